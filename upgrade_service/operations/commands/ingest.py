"""Checking and storing the events that callers send."""

import asyncio
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from functools import partial

from msgspec import Raw
from msgspec.structs import asdict, replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import EventProblem, ForbiddenError, InvalidEventsError
from upgrade_service.clearing.basics.stations import Stations, require_flight
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.decoding import decode_events, split_events
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Event,
    FlightStatus,
    FlightUpdated,
    GateOpened,
    PassengerBooked,
    PreferencesSet,
    TermsSet,
)
from upgrade_service.clearing.flight.rejections import redacted_message, rejection_of
from upgrade_service.clearing.flight.repeats import CabinNames
from upgrade_service.operations.runtime.priority import in_thread
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.connection.pipeline import Turn
from upgrade_service.store.core.scripts import in_parts
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.flight.events import (
    EventBatch,
    Pace,
    note_rejections,
)
from upgrade_service.store.flight.events import Receipt as Receipt
from upgrade_service.store.policies import policy_named_by
from upgrade_service.store.streams.logs import LogEntry, log_rejection

_FEW_EVENTS_BODY, _SMALL_BODY = 4 * 1024, 32 * 1024
_PROBLEMS_LOGGED = 10
_FLIGHTS_AT_ONCE = 100
_NAME_A_CABIN = {CabinUpdated, PassengerBooked, PreferencesSet, TermsSet}


async def ingest(
    service: Service, body: bytes, actor: str, *, may_book: bool, stations: Stations = None
) -> tuple[Receipt, list[str]]:
    """Store all the events in `body` or none, and return a receipt and their flights' ids.

    Without `may_book`, events that only the booking system may send are refused. `stations` are the
    airports to which the caller is limited, if any.
    """

    def decode(pace: Pace = iter) -> list[Event]:
        pieces.extend(split_events(body, limit=limits.EVENTS_PER_REQUEST))
        events = decode_events(pace(pieces), service.now())
        if stations is not None:
            for event in events:
                require_flight(stations, event.flight)
        if not may_book:
            refuse_bookings(events)
            events = mark_gate_openings(events)
        return events

    pieces: list[Raw | bytes] = []
    try:
        if len(body) <= _FEW_EVENTS_BODY:
            batch = await _pack(service, decode(), actor)
            return await batch.apply(), batch.flights
        step = service.priority.steps("events")
        if len(body) <= _SMALL_BODY:  # which need not wait for the whole of a large one
            async with step():
                batch = await _pack(service, decode(), actor)
            return await batch.apply(step), batch.flights
        async with service.priority.bulk():
            events = await in_thread(partial(decode, service.priority.pace()))
            names = await _cabin_names(service, events, step)
            pack = partial(EventBatch, service.store, events, actor, names, service.priority.pace())
            batch = await in_thread(pack)
            return await batch.apply(step), batch.flights
    except InvalidEventsError as error:
        for problem in error.problems:  # or even its rejection would be noted on that flight
            require_flight(stations, problem.flight)
        at_fault = [pieces[problem.index] for problem in error.problems] if pieces else []
        with suppress(StoreUnavailableError):  # the sender needs the refusal more than the log does
            await log_rejected(service, error.problems, at_fault, actor)
        raise


async def store_events(service: Service, events: Sequence[Event], actor: str) -> Receipt:
    return await (await _pack(service, events, actor)).apply()


async def _pack(service: Service, events: Sequence[Event], actor: str) -> EventBatch:
    return EventBatch(service.store, events, actor, await _cabin_names(service, events))


async def _cabin_names(
    service: Service, events: Sequence[Event], turn: Turn = nullcontext
) -> dict[str, CabinNames]:
    """Return, by flight id, the cabin names and codes that the flight's policy defines.

    Only flights with an event that names a cabin or a policy are looked up. Each batch of reads
    runs inside `turn()`, which can let urgent work go first.
    """
    policies: dict[str, str | None] = {
        event.flight: fold(event.policy) for event in events if type(event) is FlightUpdated
    }
    unknown = {event.flight for event in events if type(event) in _NAME_A_CABIN} - policies.keys()
    for flights in in_parts(list(unknown), _FLIGHTS_AT_ONCE):
        async with turn():
            named = await asyncio.gather(*(policy_named_by(service.store, f) for f in flights))
        policies.update(zip(flights, named, strict=True))
    return {
        flight: policy.cabin_names
        for flight, name in policies.items()
        if (policy := service.policies.by_name.get(name or ""))
    }


async def log_rejected(
    service: Service,
    problems: list[EventProblem],
    pieces: Sequence[Raw | bytes],
    actor: str,
    token: str | None = None,
) -> None:
    """Record rejected events: a warning for each passenger named, and a log entry per flight.

    Only the first few flights get an entry. `pieces` are the rejected events' JSON. A repeat with
    the same `token` is not logged again.
    """
    await note_rejections(
        service.store, filter(None, (rejection_of(p, service.now()) for p in pieces))
    )
    flights: dict[str | None, list[EventProblem]] = {}
    for problem in problems:
        message = redacted_message(problem.message)
        flights.setdefault(problem.flight, []).append(replace(problem, message=message))
    for flight, flight_problems in list(flights.items())[:_PROBLEMS_LOGGED]:
        entry = LogEntry(
            type="event.rejected",
            at=service.now(),
            flight=flight,
            actor=actor,
            errors=flight_problems[:_PROBLEMS_LOGGED],
        )
        await log_rejection(service.store, entry, len(flight_problems), token)


def mark_gate_openings(events: Sequence[Event]) -> list[Event]:
    """Return the events with each `open` flight status marked as sent by the gate (`GateOpened`).

    So marked, it reopens a closed flight but not a cancelled one, since a gate agent may not undo a
    cancellation.
    """
    return [
        GateOpened(**asdict(e)) if type(e) is FlightStatus and e.status == "open" else e
        for e in events
    ]


def refuse_bookings(events: Sequence[Event]) -> None:
    """Raise if any event is one that only the booking system may send, such as a booking."""
    for index, event in enumerate(events):
        if isinstance(event, FlightUpdated | PassengerBooked | TermsSet):
            act = f"`{event.__struct_config__.tag}`"
        elif isinstance(event, FlightStatus) and event.status == "cancelled":
            act = "cancelling a flight"
        else:
            continue
        raise ForbiddenError("forbidden", f"event {index}: {act} needs the booking role")
