"""Storing an agent's actions: events that the service dates itself, so that they take effect."""

import uuid
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import PassengerConflictError
from upgrade_service.clearing.flight.decoding import decode_events
from upgrade_service.clearing.flight.events import Event, PassengerState
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.commands.ingest import mark_gate_openings, refuse_bookings
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.flight.events import Receipt


async def act(
    service: Service,
    flight: str,
    actor: str,
    actions: Sequence[Mapping[str, Any]],
    replaces: Mapping[str, str | None],
    *,
    may_book: bool,
    statuses: Mapping[str, PassengerState] | None = None,
) -> Receipt:
    """Store an agent's actions as events, and commit whatever they do to the flight's awards.

    `replaces` and `statuses` have passengers' request ids and statuses as the agent saw them. If
    any has changed since, nothing is stored. Without `may_book`, events that only the booking
    system may send are refused.
    """
    events = read_permitted_actions(actions, flight, service.now(), may_book=may_book)

    def decide(draft: Draft) -> Receipt:
        draft_actions(draft, actor, events, replaces, statuses or {})
        return Receipt(len(events), 0, 0, [], [] if draft.flight.details else [flight])

    return await change_flight(service, flight, decide)


def draft_actions(
    draft: Draft,
    actor: str,
    events: Sequence[Event],
    replaces: Mapping[str, str | None],
    statuses: Mapping[str, PassengerState],
) -> None:
    """Add a staff member's events to a flight's uncommitted change.

    Raise if a passenger's request id or status is no longer what they saw, as given in `replaces`
    and `statuses`.
    """
    for who, seen in replaces.items():
        request = draft.flight.preferences.get(who)
        if (request.id if request else None) != seen:
            raise PassengerConflictError(
                "request_changed", "somebody else has just changed the request of {}", who
            )
    for who, status in statuses.items():
        if (now := draft.flight.statuses.get(who, "booked")) != status:
            raise PassengerConflictError(
                "status_changed", f"{{}} is now {now}, and no longer {status}", who
            )
    draft.act(draft.flight.as_actions(replace(e, occurred_at=draft.at) for e in events), actor)


def read_permitted_actions(
    actions: Sequence[Mapping[str, Any]], flight: str, now: datetime, *, may_book: bool
) -> list[Event]:
    """Decode a staff member's actions into events, and raise for any that they may not send.

    Without `may_book`, those are the booking system's, such as a booking or a cancelled flight.
    """
    events = read_actions(actions, flight, now)
    if may_book:
        return events
    refuse_bookings(events)
    return mark_gate_openings(events)


def read_actions(actions: Sequence[Mapping[str, Any]], flight: str, now: datetime) -> list[Event]:
    """Decode actions into events, giving each a new id, this flight and the time `now`."""
    return decode_events(
        [msgspec.json.encode({**action, **envelope(flight, now)}) for action in actions], now
    )


def envelope(flight: str, now: datetime) -> dict[str, Any]:
    """Return the fields that every event needs: a new id, the flight and the time."""
    return {"id": str(uuid.uuid4()), "flight": flight, "occurred_at": now}
