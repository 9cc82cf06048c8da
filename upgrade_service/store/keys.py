"""Every key that the service uses, and what it holds. `docs/store.md` names the public ones."""

import secrets
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

FORMAT = "upgrade:format"
INTAKE = "upgrade:events"
REJECTED = "upgrade:rejected"
PROVIDERS = "upgrade:providers"  # the sign-on provider's public keys
# In the first partition's slot, so that one script can change a policy and log it.
POLICIES = "upgrade:{0}:policies"  # hash: each policy's current version
POLICY_LOG = "upgrade:{0}:policy-log"  # stream: who changed a policy
POLICY_DELETIONS = "upgrade:{0}:policy-deletions"  # stream: who deleted a policy
ACCESS_LOG = "upgrade:{0}:access-log"  # stream: refused requests of known callers
STRANGER_LOG = "upgrade:{0}:stranger-log"  # stream: refused requests of unknown callers
ERASURE_LOG = "upgrade:{0}:erasure-log"  # stream: erasures of passengers
LINK_KEY = "upgrade:{0}:link-key"  # for the checksum in links' tokens; it grants nothing
WEBHOOK = "upgrade:{0}:webhook"  # hash: the webhook's cursor, lease and entries delivered ahead


class PartitionKeys(NamedTuple):
    """The Redis keys that all flights of one partition share: feed, logs, queues and indexes."""

    awards: str  # stream: the feed
    log: str  # stream: clears, changes to awards, overfull cabins and rejections
    departures: str  # sorted set: the flight list
    listings: str  # hash: each flight's members of `departures`, so that they can be removed
    expiries: str  # sorted set: flights, by when their keys expire
    unsettled: str  # sorted set: flights due for a check of their awards
    schedule: str  # sorted set: flights due for a scheduled clear
    unconfirmed: str  # sorted set: unconfirmed awards, by when they were made
    counters: str  # hash: running totals for the metrics
    troubles: str  # hash: flights that are `damaged` or have an `unknown_policy`
    refunds_due: str  # sorted set: flights, by when their oldest unconfirmed refund fell due
    revision: str  # string: the policies' revision; a commit based on an older one is refused
    actions: str  # stream: agents' actions
    link_endings: str  # stream: passengers' links that were ended
    attention: str  # set: flights that need attention, or have changed since they were looked at
    attention_due: str  # sorted set: flights, by when time alone may make them need attention
    search: str  # sorted set: digests of award holders' ids, locators and payment references
    searchable: str  # hash: each flight's members of `search`


class FlightKeys(NamedTuple):
    """The Redis keys of one flight, in the order that the Lua scripts expect.

    The log is a stream, and the other five keys of today's format are hashes. A *record* is one
    subject of a flight's events, such as a passenger's status, and its *timeline* is its history.
    """

    state: str
    """A hash of the flight's bookkeeping.

    The fields hold its version and its records' version, any hold, its departure, counts for the
    limits and of its keys, the times of its awards and actions (`marks:`), the last event if that
    came alone from the gate, its `FlightMeta`, its summary for the flight list, what its manifests
    last said, and passengers' links by the digests of their tokens.
    """
    records: str  # each record's timeline, as `packing.py` lays it out
    awards: str  # each award's JSON, by id
    clears: str  # each clear, its compressed input and policy; and replies for idempotency keys
    log: str  # the flight's log, including the events that changed something
    rejected: str  # the records whose last event was rejected, with no valid one since
    format_1: str
    format_2: str
    format_3: str
    """The keys of the records in formats 1 to 3.

    A string there makes old releases' scripts fail.
    """


_FLIGHT_KEY_NAMES = FlightKeys(
    "state", "timelines", "awards", "clears", "log", "rejected", "records", "events", "entries"
)


def partition_of(flight: str, partitions: int) -> int:
    """Return the number of a flight's partition: a group of flights that share a Redis master."""
    return crc32(flight.encode()) % partitions


def partition_keys(partition: int) -> PartitionKeys:
    return PartitionKeys(*(f"upgrade:{{{partition}}}:{name}" for name in PartitionKeys._fields))


@lru_cache(maxsize=4096)
def flight_keys(flight: str, partitions: int) -> FlightKeys:
    """Return a flight's Redis keys.

    They share their partition's hash tag, so that one script can write a flight and its partition
    on a Cluster too.
    """
    prefix = f"upgrade:{{{partition_of(flight, partitions)}}}:flight:{flight}"
    return FlightKeys(*(f"{prefix}:{name}" for name in _FLIGHT_KEY_NAMES))


def older_patterns(partition: int) -> list[str]:
    """Return the `SCAN` patterns that find one partition's flights in older storage formats."""
    names = _FLIGHT_KEY_NAMES.format_1, _FLIGHT_KEY_NAMES.format_2, _FLIGHT_KEY_NAMES.format_3
    return [f"upgrade:{{{partition}}}:flight:*:{name}" for name in names]


def date_totals_pattern(partition: int) -> str:
    """Return the `SCAN` pattern for one partition's daily totals of clears, seats and awards."""
    return f"upgrade:{{{partition}}}:tally:*"


def date_totals_beside(key: str, date: str, station: str | None = None) -> str:
    """Return the Redis key of a flight date's counts of clears, empty seats and awards.

    It is in the same Cluster slot as `key`. With `station`, it counts only flights from there.
    """
    return f"{_beside(key)}:" + (f"station-tally:{date}:{station}" if station else f"tally:{date}")


def figures_beside(key: str, date: str) -> str:
    """Return the Redis key of the hash of each flight's empty seats and award sums on a date.

    It is in the same Cluster slot as `key`, and expires with that date's totals.
    """
    return f"{_beside(key)}:figures:{date}"


def survey_keys(stream: str) -> tuple[str, str]:
    """Return the two Redis keys that track a stream's entries whose ids misstate their times.

    An id is a timestamp, which is wrong if Redis's clock has run ahead. The first key holds the
    last id checked, and the second the ranges of ids with such entries. Delete both to rebuild
    them.
    """
    return f"{stream}:surveyed", f"{stream}:strays"


def once_beside(key: str, token: str | None = None) -> str:
    """Return a marker key that a Lua script sets, so that a retry does not repeat its writes.

    It is in the same Cluster slot as `key`, and is random unless a `token` is given.
    """
    return f"{_beside(key)}:once:{token or secrets.token_hex(8)}"


@lru_cache(maxsize=4096)
def fence_beside(key: str) -> str:
    """Return a key for dummy writes, in the same Cluster slot as `key`.

    Redis's `WAIT` for replicas covers only a connection's own writes, so it needs one to wait for.
    """
    return f"{_beside(key)}:fence"


def _beside(key: str) -> str:
    """Return the prefix that puts a new key in the same Cluster slot as `key`."""
    tag = key[key.index("{") + 1 : key.index("}")] if "{" in key else key
    return f"upgrade:{{{tag}}}"
