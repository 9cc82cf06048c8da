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
POLICY_LOG = "upgrade:{0}:policy-log"  # stream, like the next four: who changed a policy
POLICY_DELETIONS = "upgrade:{0}:policy-deletions"
ACCESS_LOG = "upgrade:{0}:access-log"  # refusals
STRANGER_LOG = "upgrade:{0}:stranger-log"
ERASURE_LOG = "upgrade:{0}:erasure-log"
LINK_KEY = "upgrade:{0}:link-key"  # for the checksum in links' tokens; it grants nothing
WEBHOOK = "upgrade:{0}:webhook"  # hash: its cursor, its lease, and entries delivered ahead


class PartitionKeys(NamedTuple):
    awards: str  # stream: the feed
    log: str  # stream
    departures: str  # sorted set: the flight list
    listings: str  # hash: each flight's members of it; with `expiries`, for removing a flight
    expiries: str
    unsettled: str  # sorted set: flights due for a check of their awards
    schedule: str  # sorted set: flights due for a scheduled clear
    unconfirmed: str  # sorted set: for the metrics, like the next two hashes
    counters: str
    troubles: str
    refunds_due: str  # sorted set: flights, by when their oldest unconfirmed refund fell due
    revision: str  # string: that of the policies under which a commit must have been decided
    actions: str  # stream: agents' actions
    link_endings: str  # stream
    attention: str  # set: flights that need attention, or have changed since they were looked at
    attention_due: str  # sorted set: flights, by when time alone may make them need it
    search: str  # sorted set: digests of award holders' ids, locators and payment references
    searchable: str  # hash: each flight's members of `search`


class FlightKeys(NamedTuple):
    """In the order that the scripts expect. The log is a stream, and the other five are hashes."""

    state: str
    """The version, that of the records alone, any hold, the departure, counts for the limits and
    of the keys, the marks, the last event if it came alone from the gate, what the service has
    done so far, the flight's line in the list, what its manifests last said, and links by the
    digests of their tokens."""
    records: str  # each record's timeline, as `packing.py` lays it out
    awards: str  # by id, in JSON
    clears: str  # each with its compressed input and policy; and replies for idempotency keys
    log: str  # with the events that changed something
    rejected: str  # the records for which a rejected event has had no good one after it
    format_1: str
    format_2: str
    format_3: str
    """Where older formats kept the records. A string there makes those releases' scripts fail."""


_FLIGHT_KEY_NAMES = FlightKeys(
    "state", "timelines", "awards", "clears", "log", "rejected", "records", "events", "entries"
)


def partition_of(flight: str, partitions: int) -> int:
    return crc32(flight.encode()) % partitions


def partition_keys(partition: int) -> PartitionKeys:
    return PartitionKeys(*(f"upgrade:{{{partition}}}:{name}" for name in PartitionKeys._fields))


@lru_cache(maxsize=4096)
def flight_keys(flight: str, partitions: int) -> FlightKeys:
    """They share their partition's hash tag, so one script can write both on Cluster too."""
    prefix = f"upgrade:{{{partition_of(flight, partitions)}}}:flight:{flight}"
    return FlightKeys(*(f"{prefix}:{name}" for name in _FLIGHT_KEY_NAMES))


def older_patterns(partition: int) -> list[str]:
    names = _FLIGHT_KEY_NAMES.format_1, _FLIGHT_KEY_NAMES.format_2, _FLIGHT_KEY_NAMES.format_3
    return [f"upgrade:{{{partition}}}:flight:*:{name}" for name in names]


def tally_pattern(partition: int) -> str:
    return f"upgrade:{{{partition}}}:tally:*"


def tally_beside(key: str, date: str, station: str | None = None) -> str:
    """The tally of a flight date, or of one station's share, in the same partition as `key`."""
    return f"{_beside(key)}:" + (f"station-tally:{date}:{station}" if station else f"tally:{date}")


def figures_beside(key: str, date: str) -> str:
    """Each flight's destination, empty seats and sums of awards. It expires with the tally."""
    return f"{_beside(key)}:figures:{date}"


def survey_keys(stream: str) -> tuple[str, str]:
    """How far a stream was surveyed for strays, and the runs with any. Delete both to rebuild."""
    return f"{stream}:surveyed", f"{stream}:strays"


def once_beside(key: str, token: str | None = None) -> str:
    """A scratch key in the same Cluster slot as `key`, by which a script knows a second run."""
    return f"{_beside(key)}:once:{token or secrets.token_hex(8)}"


@lru_cache(maxsize=4096)
def fence_beside(key: str) -> str:
    """A scratch key in the same Cluster slot as `key`: a write for `WAIT` to follow."""
    return f"{_beside(key)}:fence"


def _beside(key: str) -> str:
    tag = key[key.index("{") + 1 : key.index("}")] if "{" in key else key
    return f"upgrade:{{{tag}}}"
