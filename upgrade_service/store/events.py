"""Applying events to their flights' records."""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import EventProblem, InvalidEventsError
from upgrade_service.clearing.flight.events import CabinUpdated, Event, FlightStatus, FlightUpdated
from upgrade_service.clearing.flight.records import record_key, without_name
from upgrade_service.store.connection.lane import Argument
from upgrade_service.store.departures import listing
from upgrade_service.store.flights import waits_for_hold
from upgrade_service.store.keys import PartitionKeys
from upgrade_service.store.packing import pack_record
from upgrade_service.store.scripts import load_script
from upgrade_service.store.store import Store, to_ms

_INGEST = load_script("ingest")
_LIMITS = {b"passengers": limits.PASSENGERS_PER_FLIGHT, b"cabins": limits.CABINS_PER_FLIGHT}
_CALL_FOR_SETTLING = {FlightUpdated, FlightStatus, CabinUpdated}

_Flights: TypeAlias = dict[str, list[int]]
"""The indexes of each flight's events."""


class Receipt(Struct, frozen=True):
    """How many events changed a record, equalled it, and lost to it."""

    applied: int
    duplicate: int
    stale: int


class _Call(Struct, frozen=True):
    flights: _Flights
    keys: list[str]
    args: list[Argument]


class EventBatch:
    """Events packed for the store, one script call for each partition. Making one does no I/O."""

    def __init__(self, store: Store, events: Sequence[Event], actor: str) -> None:
        self._store = store
        flights: _Flights = defaultdict(list)
        for index, event in enumerate(events):
            flights[event.flight].append(index)
        partitions: dict[PartitionKeys, _Flights] = defaultdict(dict)
        for flight, indexes in flights.items():
            partitions[store.partition(flight)][flight] = indexes
        self.flights = list(flights)
        self._calls = [self._pack(keys, own, events, actor) for keys, own in partitions.items()]

    async def apply(self) -> Receipt:
        """Store them all, or none if one would take its flight past a limit."""
        if len(self._calls) == 1:
            return Receipt(*await self._run("write", self._calls[0]))
        await asyncio.gather(*(self._run("check", call) for call in self._calls))
        counts = await asyncio.gather(*(self._run("write", call) for call in self._calls))
        return Receipt(*map(sum, zip(*counts, strict=True)))

    def _pack(
        self, partition: PartitionKeys, flights: _Flights, events: Sequence[Event], actor: str
    ) -> _Call:
        keys = [
            partition.unsettled,
            partition.departures,
            partition.listings,
            partition.expiries,
            partition.counters,
        ]
        args: list[Argument] = [secrets.token_hex(8), self._store.retention_ms, actor]
        args += _LIMITS.values()
        for flight, indexes in flights.items():
            keys += self._store.flight_keys(flight)
            args += _flight_args(flight, [events[index] for index in indexes])
        return _Call(flights, keys, args)

    async def _run(self, mode: str, call: _Call) -> list[int]:
        link, args = self._store.link, (mode, *call.args)
        outcome, *numbers = await link.run(_INGEST, call.keys, args, durable=True)
        if outcome == b"held":
            async for _ in waits_for_hold():
                outcome, *numbers = await link.run(_INGEST, call.keys, args, durable=True)
                if outcome != b"held":
                    break
        if outcome in _LIMITS:
            flight, indexes = list(call.flights.items())[numbers[0]]
            message = f"the limit is {_LIMITS[outcome]:,} {outcome.decode()} a flight"
            problem = EventProblem(indexes[numbers[1]], message, flight)
            raise InvalidEventsError([problem], "flight_too_large")
        return list(numbers)


def _flight_args(flight: str, events: list[Event]) -> list[Argument]:
    args: list[Argument] = []
    details, settle = [], False
    for event in events:
        if type(event) is FlightUpdated:
            details.append(event)
        settle |= type(event) in _CALL_FOR_SETTLING
        public = without_name(event)
        args += (
            record_key(event),
            pack_record(event),
            b"" if public is event else pack_record(public),
        )
    latest = max(details, key=pack_record) if details else None
    departure = (to_ms(latest.departs_at), listing(latest)) if latest else ("", "")
    return [flight, len(events), int(settle), *departure, *args]
