"""Reading a flight: a snapshot to decide on, its awards, and its stored clears."""

import asyncio
import hashlib
import random
import zlib
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError, NotFoundError
from upgrade_service.clearing.basics.lazy import lazy
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.contest.clears import Clear
from upgrade_service.clearing.flight.actions import Entry
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.manifests import ManifestsSoFar
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.rejections import rejected_event
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.store.core.cursors import Page, Whole, decode_cursor, encode_cursor
from upgrade_service.store.core.packing import UNPACKABLE, Unpacked, unpack_timeline
from upgrade_service.store.core.scripts import in_parts, load_script
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import BusyError, FlightDamagedError
from upgrade_service.store.flight.migration import migrate_flight

LONGEST_HOLD = 20.0
DROPPED_INPUT = b"dropped"

_SNAPSHOT, _READ_STATE = load_script("flight/snapshot"), load_script("flight/read_state")
_VERSIONS, _READ_CHANGE = load_script("flight/versions"), load_script("flight/read_change")
_awards = msgspec.json.Decoder(Award)
_clears = msgspec.json.Decoder(Clear)


class FlightMeta(Struct, frozen=True, omit_defaults=True):
    """What the service remembers about a flight besides its events and awards."""

    clears: int = 0
    overfull: dict[str, int] = {}
    """By how many passengers each cabin was overfull, when that was last logged."""
    scheduled: int | None = None
    """`minutes_before` of the latest scheduled clear that has run."""
    empty_seats: int = 0
    """The number of seats that the latest gate clear left empty."""
    empty_clears: tuple[int, ...] = ()
    """The numbers of the clears that awarded nothing and still have their input."""


class Hold(Struct, frozen=True):
    """A request that nobody else change a flight until the holder commits or time is up."""

    holder: str
    seconds: float


class StoredSummary(Struct, frozen=True, array_like=True):
    """A flight's cached summary for the flight list, valid for one version of flight and policy."""

    version: str
    policy: str
    summary: FlightSummary
    at: datetime | None = None
    until: datetime | None = datetime.min.replace(tzinfo=UTC)
    """When time alone can outdate the summary, if ever.

    Earlier releases' summaries count as stale.
    """

    def under(self, policy: Policy | None, at: datetime) -> FlightSummary | None:
        """Return the flight's cached summary, or None if it is out of date for `policy` or `at`."""
        current = policy is not None and policy.digest == self.policy
        return self.summary if current and (self.until is None or at < self.until) else None


_summaries = msgspec.json.Decoder(StoredSummary)


class Snapshot(Struct, frozen=True, dict=True):
    """A flight as read from the store at one instant, with the version that a commit must match."""

    flight_id: str
    records: Unpacked
    awards: list[bytes]
    version: bytes
    meta: FlightMeta
    summary: StoredSummary | None
    """The cached summary, if the commit that made this version stored one."""
    reply: bytes | None
    """The reply stored earlier under the idempotency key, if a key was given."""
    hold: Hold | None
    rejected: list[bytes]
    manifests: ManifestsSoFar

    @property
    def size(self) -> int:
        return self.records.size

    @lazy
    def flight(self) -> Flight:
        """The decoded flight, with its awards.

        The first use may decode every event, which on a large flight needs a thread.
        """
        return replace(
            self.records.flight().with_awards(_in_order(self.flight_id, self.awards)),
            rejected=tuple(sorted(rejected_event(key.decode()) for key in self.rejected)),
            manifests=self.manifests,
        )


async def read_flight(
    store: Store, flight: str, *, hold: Hold | None = None, idempotency_key: str | None = None
) -> Snapshot:
    """Read a flight's events, awards and version from Redis, as of one moment.

    With `hold`, also lock the flight against other writers until the caller commits a change or the
    hold's time is up.
    """
    known = store.unpacked.get(flight)
    args = (
        flight,
        hold.holder if hold else "",
        int(hold.seconds * 1000) if hold else 0,
        idempotency_field(idempotency_key) if idempotency_key else "",
        known.version if known else "",
    )
    read = partial(store.client.run, _SNAPSHOT, _keys(store, flight), args)
    # A booking system refunds on a 404, so "no such flight" must not come from a deposed master.
    found = await read() or await read(durable=True)
    if found == b"outdated":
        await migrate_flight(store, flight)
        found = await read()
    if found == b"held":
        async for _ in waits_for_hold():
            if (found := await read()) != b"held":
                break
    if found is None:
        raise _no_flight(flight)
    if found == b"damaged":
        raise _lost_keys(flight)
    (version, records_version, meta, summary, manifests), packed, awards, reply, rejected = found
    if known is None or known.version != records_version:
        known = Unpacked(flight, records_version or b"", packed, known)
        store.unpacked.keep(flight, known, known.size)
    return Snapshot(
        flight,
        known,
        awards,
        version,
        _meta(flight, meta),
        _stored_summary(summary, version),
        reply,
        hold,
        rejected,
        unpack_manifests(manifests),
    )


def unpack_manifests(packed: bytes | None) -> ManifestsSoFar:
    with suppress(*UNPACKABLE):
        return msgspec.msgpack.decode(packed or b"", type=ManifestsSoFar)
    return ManifestsSoFar()


async def waits_for_hold() -> AsyncIterator[None]:
    """Yield after each short random pause, for a caller that retries a flight locked by a clear.

    Raise `BusyError` after longer than any such lock can last.
    """
    loop = asyncio.get_running_loop()
    deadline = loop.time() + LONGEST_HOLD + 1
    while loop.time() < deadline:
        await asyncio.sleep(random.uniform(0.002, 0.02))
        yield
    raise BusyError("the flight is busy with other clears")


async def read_change(store: Store, flight: str, since: bytes) -> tuple[bytes | None, Entry | None]:
    """Return a flight's version, and the event that alone changed it after version `since`.

    The event is None unless there was just one, and it sets a status or a seat, or notes that the
    gate has told a passenger their news. The version is None for an unknown or damaged flight.
    """
    version, packed = await store.client.run(_READ_CHANGE, _keys(store, flight), (flight, since))
    return version, unpack_timeline(packed, flight)[0] if packed else None


async def read_versions(store: Store, flights: Iterable[str]) -> dict[str, bytes | None]:
    """Return each flight's version, which changes whenever the flight does; None if unknown."""
    groups = defaultdict(list)
    for flight in flights:
        groups[store.partition(flight)].append(flight)
    parts = (part for group in groups.values() for part in in_parts(group))
    states = ([store.flight_keys(flight).state for flight in part] for part in parts)
    found = await asyncio.gather(*(store.client.run(_VERSIONS, group, ()) for group in states))
    return dict(zip(chain(*groups.values()), chain(*found), strict=True))


async def read_summary(store: Store, flight: str) -> tuple[bytes | None, StoredSummary | None]:
    """Return a flight's version, and its cached summary unless the flight has changed since.

    The summary is its row in the list of departures. A change of policy, or the passing of time,
    may still have outdated it.
    """
    version, stored = await _read_state(store, flight, "summary")
    return version, _stored_summary(stored, version)


def _stored_summary(stored: bytes | None, version: bytes | None) -> StoredSummary | None:
    """Decode a flight's cached summary; None if missing, unreadable or not for this `version`."""
    try:
        summary = _summaries.decode(stored) if stored else None
    except UNPACKABLE:
        return None
    return summary if summary and summary.version.encode() == version else None


async def read_awards(store: Store, flight: str) -> list[Award]:
    """Return a flight's awards, the oldest first, revoked ones included."""
    return _in_order(flight, await _read(store, flight, "HVALS", store.flight_keys(flight).awards))


async def read_clears(store: Store, flight: str, cursor: str | None, limit: int) -> Page[Clear]:
    """Return a page of a flight's stored clears, the oldest first."""
    first = decode_cursor("clears", cursor, Whole) if cursor else 1
    fields = [f"clear:{number}" for number in range(first, first + limit + 1)]
    found = await _read(store, flight, "HMGET", store.flight_keys(flight).clears, *fields)
    more = encode_cursor("clears", first + limit) if found[limit] else None
    return Page([_clears.decode(clear) for clear in found[:limit] if clear], more)


async def read_clear(store: Store, flight: str, clear_id: str) -> Clear:
    field = f"clear:{clear_number(clear_id)}"
    found = await _read(store, flight, "HGET", store.flight_keys(flight).clears, field)
    if found is None or (clear := _clears.decode(found)).id != clear_id:
        raise NotFoundError("clear_not_found", f"flight {flight} has no such clear")
    return clear


async def read_clear_input(store: Store, flight: str, clear_id: str) -> ClearInput:
    await read_clear(store, flight, clear_id)
    return await read_numbered_input(store, flight, clear_number(clear_id))


async def read_numbered_input(store: Store, flight: str, number: str) -> ClearInput:
    """Return the stored input of the flight's clear with this number."""
    field = f"input:{number}"
    packed = await _read(store, flight, "HGET", store.flight_keys(flight).clears, field)
    if packed == DROPPED_INPUT:
        raise ConflictError(
            "clear_input_dropped",
            "the clear awarded nothing, and later ones have taken its input's place",
        )
    try:
        return msgspec.msgpack.decode(zlib.decompress(packed or b""), type=ClearInput)
    except (zlib.error, msgspec.DecodeError):
        raise ConflictError("clear_damaged", "the clear's stored input cannot be read") from None


def pack_clear_input(clear_input: ClearInput) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(clear_input), level=1)


def clear_number(clear_id: str) -> str:
    """Return a clear's number on its flight, which is the first part of its id."""
    return clear_id.partition("-")[0]


def idempotency_field(key: str) -> str:
    """Return the hash field in which the reply for an idempotency key is stored."""
    return "reply:" + hashlib.sha256(key.encode()).hexdigest()[:32]


async def _read(store: Store, flight: str, command: str, key: str, *fields: str) -> Any:
    """Run a Redis read command on one of a flight's keys, and return the reply.

    If it finds nothing, raise unless the flight exists. Money is charged from these answers, so
    they show only what the replicas hold.
    """
    found = await store.client.call(command, key, *fields, durable=True)
    if (found and any(found)) or (await _read_state(store, flight, durable=True))[0]:
        return found
    raise _no_flight(flight)


async def _read_state(
    store: Store, flight: str, *fields: str, durable: bool = False
) -> list[bytes | None]:
    """Return a flight's version and the given fields of its `state` hash in Redis.

    Raise if one of the flight's Redis keys has been lost. With `durable`, wait until the required
    replicas hold what was read.
    """
    found = await store.client.run(
        _READ_STATE, _keys(store, flight), (flight, *fields), durable=durable
    )
    if found == b"damaged":
        raise _lost_keys(flight)
    return list(found)


def _keys(store: Store, flight: str) -> list[str]:
    return [*store.flight_keys(flight), store.partition(flight).expiries]


def _meta(flight: str, stored: bytes | None) -> FlightMeta:
    try:
        return msgspec.json.decode(stored, type=FlightMeta) if stored else FlightMeta()
    except UNPACKABLE:
        raise FlightDamagedError(flight, "its state is unreadable") from None


def _in_order(flight: str, awards: list[bytes]) -> list[Award]:
    """Decode a flight's awards, and sort them by time made, then by position in their clear."""
    try:
        return sorted(map(_awards.decode, awards), key=lambda a: (a.awarded_at, a.rank, a.id))
    except UNPACKABLE:
        raise FlightDamagedError(flight, "an award is unreadable") from None


def _lost_keys(flight: str) -> FlightDamagedError:
    return FlightDamagedError(flight, "Redis has lost one of its keys, so it takes no awards")


def _no_flight(flight: str) -> NotFoundError:
    return NotFoundError("flight_not_found", f"no event has named flight {flight}")
