"""Storing incoming events in their flights, and noting events that were rejected."""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import chain, count
from typing import Any, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import EventProblem, InvalidEventsError
from upgrade_service.clearing.flight.actions import Entry, event_of
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Event,
    FlightStatus,
    FlightUpdated,
    GateOpened,
    TermsSet,
)
from upgrade_service.clearing.flight.records import record_key, without_name
from upgrade_service.clearing.flight.rejections import Rejection
from upgrade_service.clearing.flight.repeats import NO_CODES, CabinNames, cabin_name
from upgrade_service.store.connection.pipeline import Argument, Turn
from upgrade_service.store.core.packing import pack_entry, pack_record, pack_time
from upgrade_service.store.core.scripts import bundle, load_script
from upgrade_service.store.core.store import Store, to_ms
from upgrade_service.store.flight.departures import listing
from upgrade_service.store.flight.migration import migrate_flight
from upgrade_service.store.flight.snapshots import waits_for_hold
from upgrade_service.store.keys import PartitionKeys

_INGEST = load_script("flight/ingest")
_NOTE_REJECTIONS = load_script("flight/note_rejections")
_LIMITS = {
    b"passengers": limits.PASSENGERS_PER_FLIGHT,
    b"cabins": limits.CABINS_PER_FLIGHT,
    b"terms": limits.CABINS_PER_FLIGHT,
    b"changes": limits.CHANGES_PER_FLIGHT,
}
LIMIT_ARGS = limits.PASSENGERS_PER_FLIGHT, limits.CABINS_PER_FLIGHT, limits.CHANGES_PER_FLIGHT
_CALL_FOR_SETTLING = {FlightUpdated, FlightStatus, GateOpened, CabinUpdated}
_FLIGHTS_PER_CALL, _EVENTS_PER_CALL = 25, 250
"""The size of one script call, which takes a few milliseconds.

Redis serves nobody else meanwhile.
"""

Pace: TypeAlias = Callable[[Iterable[Any]], Iterable[Any]]
"""A wrapper of an iterable that yields the same items, and may pause between two for other work."""
_Flights: TypeAlias = dict[str, list[int]]
"""The indexes in the request of each flight's events, by flight id."""


class Receipt(Struct, frozen=True, omit_defaults=True):
    """How many of the events were applied, were duplicates, or were older than one already stored.

    `stale_indexes` gives the positions of those older events in the request, from 0.
    `incomplete_flights` have had no `flight.updated`, and so may be misspelled. Each is left out
    when it is empty.
    """

    applied: int
    duplicate: int
    stale: int
    stale_indexes: list[int] = []
    incomplete_flights: list[str] = []


class _ScriptCall(Struct, frozen=True):
    flights: _Flights
    keys: list[str]
    args: list[Argument]


class EventBatch:
    """A request's events, encoded and divided into short script calls, ready to `apply`.

    Making a batch does no I/O. `cabin_names` has the cabin codes of each flight's policy, so that
    an event resent under another name for its cabin is known as a repeat.
    """

    def __init__(
        self,
        store: Store,
        events: Sequence[Event],
        actor: str,
        cabin_names: Mapping[str, CabinNames],
        pace: Pace = iter,
    ) -> None:
        self._store, self._cabin_names, self._pace = store, cabin_names, pace
        # Drawn once: each draw drops the GIL for an instant, which starves a thread that awaits it.
        token = secrets.token_hex(8)
        self._versions = (f"{token}{n:x}" for n in count())
        flights: _Flights = defaultdict(list)
        for index, event in enumerate(pace(events)):
            flights[event.flight].append(index)
        partitions: dict[PartitionKeys, _Flights] = defaultdict(dict)
        for flight, indexes in flights.items():
            partitions[store.partition(flight)][flight] = indexes
        self.flights = list(flights)
        self._calls = [
            [
                self._pack(keys, group, events, actor)
                for group in _groups_per_call(partition_flights)
            ]
            for keys, partition_flights in partitions.items()
        ]

    async def apply(self, turn: Turn = nullcontext) -> Receipt:
        """Store all the events, or none if any would take its flight past a size limit.

        Return how many were applied, duplicate or out of date. Each call that sends events to Redis
        is made inside `turn()`, which lets clears go in between.
        """

        async def run_all(mode: str) -> Iterable[list[Any]]:
            async def in_order(partition_calls: list[_ScriptCall]) -> list[list[Any]]:
                return [await self._run(mode, call, turn) for call in partition_calls]

            return chain(*await asyncio.gather(*map(in_order, self._calls)))

        calls = list(chain(*self._calls))
        replies: Iterable[list[Any]]
        if len(calls) == 1:
            replies = [await self._run("write", calls[0], turn)]
        else:
            await run_all("check")
            replies = await run_all("write")
        applied, duplicate, stale, incomplete = 0, 0, [], []
        for call, reply in zip(calls, replies, strict=True):
            flights = list(call.flights)
            applied, duplicate = applied + reply[0], duplicate + reply[1]
            stale += [call.flights[flights[flight]][event] for flight, event in reply[2]]
            incomplete += [flights[flight] for flight in reply[3]]
        return Receipt(applied, duplicate, len(stale), sorted(stale), sorted(incomplete))

    def _pack(
        self, partition: PartitionKeys, flights: _Flights, events: Sequence[Event], actor: str
    ) -> _ScriptCall:
        keys = ingest_keys(partition)
        args: list[Argument] = [next(self._versions), self._store.retention_ms, actor]
        args += LIMIT_ARGS
        for flight, indexes in flights.items():
            keys += self._store.flight_keys(flight)
            names = self._cabin_names.get(flight, NO_CODES)
            args += batch_args(flight, self._pace(events[index] for index in indexes), names)
        return _ScriptCall(flights, keys, args)

    async def _run(self, mode: str, call: _ScriptCall, turn: Turn) -> list[Any]:
        """Run the Lua script that stores events, and return how many were applied, and the like.

        If `mode` is "check" instead of "write", it only tests the size limits. Wait while a clear
        has locked one of the flights, and convert any flight that is stored in an older format.
        """
        client, args, waits = self._store.client, bundle((mode, *call.args)), waits_for_hold()
        while True:
            async with turn():
                outcome, *numbers = await client.run(_INGEST, call.keys, args, durable=True)
            if outcome == b"held":
                await anext(waits)
            elif outcome == b"outdated":
                await migrate_flight(self._store, list(call.flights)[numbers[0]])
            else:
                break
        if outcome in _LIMITS:
            flight, indexes = list(call.flights.items())[numbers[0]]
            raise past_limit(outcome, flight, indexes[numbers[1]])
        return list(numbers)


def ingest_keys(keys: PartitionKeys) -> list[str]:
    """Return the Redis keys of the shared indexes, queue and counters that new events update.

    They are in the order in which `ingest.lua` and `put_manifest.lua` take them.
    """
    return [
        keys.unsettled,
        keys.departures,
        keys.listings,
        keys.expiries,
        keys.counters,
        keys.attention,
    ]


def _groups_per_call(flights: _Flights) -> Iterator[_Flights]:
    """Divide flights into groups small enough for one script call. A flight is never split."""
    group: _Flights = {}
    events = 0
    for flight, indexes in flights.items():
        events += len(indexes)
        if group and (len(group) == _FLIGHTS_PER_CALL or events > _EVENTS_PER_CALL):
            yield group
            group, events = {}, len(indexes)
        group[flight] = indexes
    yield group


async def note_rejections(store: Store, rejections: Iterable[Rejection]) -> None:
    """Note on each flight which of its events were rejected, so that it can show a warning.

    A note stays until a valid event about the same thing, such as that passenger's status, comes
    with a date no earlier.
    """
    flights: dict[str, list[Argument]] = defaultdict(list)
    for rejection in rejections:
        flights[rejection.flight] += (
            rejection.record,
            pack_time(rejection.occurred_at) if rejection.occurred_at else "",
        )
    head = secrets.token_hex(8), store.retention_ms, limits.PASSENGERS_PER_FLIGHT

    async def note(flight: str) -> None:
        keys = *store.flight_keys(flight), store.partition(flight).attention
        await store.client.run(_NOTE_REJECTIONS, keys, (flight, *head, *flights[flight]))

    await asyncio.gather(*map(note, flights))


def past_limit(kind: bytes, flight: str, index: int) -> InvalidEventsError:
    """Return the error for the event at `index`, which would take its flight past a size limit.

    `kind` is what the flight would have too many of, such as passengers or cabins.
    """
    message = f"the limit is {_LIMITS[kind]:,} {kind.decode()} a flight"
    if kind == b"changes":
        message += "; statuses, counts of tickets, withdrawals and actions are still taken"
    return InvalidEventsError([EventProblem(index, message, flight)], "flight_too_large")


def batch_args(flight: str, entries: Iterable[Entry], names: CabinNames) -> list[Argument]:
    """Encode one flight's events and agents' changes as arguments for Lua scripts that store them.

    `batch.lua` reads them. `names` maps cabin codes to cabin names.
    """
    args: list[Argument] = []
    details, settle = [], False
    for entry in entries:
        event = event_of(entry)
        if type(event) is FlightUpdated:
            details.append(event)
        settle |= type(event) in _CALL_FOR_SETTLING
        public = without_name(event)
        args += (
            record_key(event),
            _other_keys(event, names),
            pack_entry(entry, names),
            b"" if public is event else pack_entry(public, names),
            pack_record(public),
        )
    latest = max(details, key=pack_record) if details else None
    departure = (to_ms(latest.departs_at), listing(latest)) if latest else ("", "")
    return [flight, len(args) // 5, int(settle), *departure, *args]


def _other_keys(event: Event, names: CabinNames) -> str:
    """Return the Redis hash fields that an event about a cabin would have under its other names.

    A cabin goes by its name and by the codes, such as `j`, that `names` maps to it. Each field ends
    in a zero byte. An event that is about no cabin gives "".
    """
    if not isinstance(event, CabinUpdated | TermsSet):
        return ""
    key, cabin = record_key(event), cabin_name(event.cabin, names)
    keys = (key[:2] + name for name in (cabin, *names) if cabin_name(name, names) == cabin)
    return "".join(f"{other}\0" for other in keys if other != key)
