"""What an agent does at the desk: events that the service dates, so that they take effect."""

import uuid
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.flight.decoding import decode_events
from upgrade_service.clearing.flight.events import Event, PassengerState
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.commands.ingest import from_a_gate, refuse_bookings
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
    """`replaces` and `statuses` have passengers' request ids and statuses as the agent saw them."""

    def decide(draft: Draft) -> Receipt:
        for who, seen in replaces.items():
            request = draft.flight.preferences.get(who)
            if (request.id if request else None) != seen:
                raise ConflictError(
                    "request_changed", f"somebody else has just changed the request of {who}"
                )
        for who, status in (statuses or {}).items():
            if (now := draft.flight.statuses.get(who, "booked")) != status:
                raise ConflictError("status_changed", f"{who} is now {now}, and no longer {status}")
        draft.act(draft.flight.as_actions(replace(e, occurred_at=draft.at) for e in events), actor)
        return Receipt(len(events), 0, 0, [], [] if draft.flight.details else [flight])

    events = read_actions(actions, flight, service.now())
    if not may_book:
        refuse_bookings(events)
        events = from_a_gate(events)
    return await change_flight(service, flight, decide)


def read_actions(actions: Sequence[Mapping[str, Any]], flight: str, now: datetime) -> list[Event]:
    return decode_events(
        [msgspec.json.encode({**each, **envelope(flight, now)}) for each in actions], now
    )


def envelope(flight: str, now: datetime) -> dict[str, Any]:
    return {"id": str(uuid.uuid4()), "flight": flight, "occurred_at": now}
