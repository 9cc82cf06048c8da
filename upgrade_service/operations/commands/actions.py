"""What an agent does at the desk: events that the service dates, so that they take effect."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import msgspec
from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.flight.decoding import decode_events
from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.flight.records import record_key
from upgrade_service.operations.commands.ingest import from_a_gate, refuse_bookings
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.events import EventBatch, FlightMovedError, Receipt
from upgrade_service.store.flight.snapshots import Snapshot, read_flight

_ATTEMPTS = 20
_LAST_SEQUENCE = 2**63 - 1


async def act(
    service: Service,
    flight_id: str,
    actor: str,
    actions: Sequence[Mapping[str, Any]],
    replaces: Mapping[str, str | None],
    *,
    may_book: bool,
) -> Receipt:
    """`replaces` has the id of each passenger's request as the agent saw it."""

    def unless_changed(flight: Flight) -> Sequence[Event]:
        for who, seen in replaces.items():
            request = flight.preferences.get(who)
            if (request.id if request else None) != seen:
                raise ConflictError(
                    "request_changed", f"somebody else has just changed the request of {who}"
                )
        return events

    now = service.now()
    events = decode_events(
        [msgspec.json.encode({**each, **envelope(flight_id, now)}) for each in actions], now
    )
    if not may_book:
        refuse_bookings(events)
        events = from_a_gate(events)
    return await store_last(service, flight_id, actor, unless_changed)


def envelope(flight: str, now: datetime) -> dict[str, Any]:
    return {"id": str(uuid.uuid4()), "flight": flight, "occurred_at": now}


async def store_last(
    service: Service, flight_id: str, actor: str, make: Callable[[Flight], Sequence[Event]]
) -> Receipt:
    """Store what `make` gives for the flight as it stands, each after the record it replaces."""

    def made(snapshot: Snapshot) -> list[Event]:
        return placed_last(snapshot.flight, make(snapshot.flight))

    async with reporting_damage(service.store), service.priority.urgent():
        for _ in range(_ATTEMPTS):
            snapshot = await read_flight(service.store, flight_id)
            events = await service.threads.run(partial(made, snapshot))
            try:
                return await EventBatch(service.store, events, actor, snapshot.version).apply()
            except FlightMovedError:
                continue
    raise StoreUnavailableError("the flight kept changing")


def placed_last(flight: Flight, events: Sequence[Event]) -> list[Event]:
    """Another system's clock may be ahead, and its record would then win in silence."""
    records = {record_key(record): record for record in flight.records}
    placed = []
    for event in events:
        rival = records.get(key := record_key(event))
        if rival and rival.occurred_at >= event.occurred_at:
            sequence = min((rival.sequence or 0) + 1, _LAST_SEQUENCE)
            event = replace(event, occurred_at=rival.occurred_at, sequence=sequence)
        records[key] = event
        placed.append(event)
    return placed
