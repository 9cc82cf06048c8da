"""An agent's action stands against a repeat of what it replaced.

Many booking systems resend their state with fresh dates, knowing nothing of what was done at the
desk. The store keeps both, and which of them counts is worked out here, from their order alone.
"""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.flight.events import (
    PRESENT,
    CabinUpdated,
    Event,
    FlightStatus,
    GateOpened,
    PassengerStatus,
    PreferencesSet,
)
from upgrade_service.clearing.flight.records import is_later
from upgrade_service.clearing.flight.repeats import CabinNames, digest, fingerprint

INSTANT = timedelta(microseconds=1)
BY_LINK = "link-"
"""How the id of a passenger's own action begins."""


class Action(Struct, frozen=True):
    """An agent's event, and the fingerprint of what its record said until then.

    A cabin's event has no count unless the agent changed that.
    """

    event: Event
    replaced: bytes

    @property
    def flight(self) -> str:
        return self.event.flight


Entry: TypeAlias = Event | Action


def event_of(entry: Entry) -> Event:
    return entry.event if isinstance(entry, Action) else entry


def as_action(event: Event, in_force: Event | None, latest: Event | None) -> Entry:
    """Return an agent's event as an action that replaces `in_force`, dated after `latest`."""
    if latest and latest.occurred_at >= event.occurred_at:  # another system's clock is ahead
        event = replace(event, occurred_at=latest.occurred_at + INSTANT)
    if fingerprint(event) is None:
        return event
    if isinstance(event, CabinUpdated) and isinstance(in_force, CabinUpdated):
        # Dating the old count anew would hide a sale that is on its way.
        unchanged = (event.sold, event.ticketed) == (in_force.sold, in_force.ticketed)
        event = replace(event, sold=None, ticketed=None) if unchanged else event
    unset = "open" if isinstance(event, FlightStatus) else "booked"  # no other record says either
    return Action(event, (in_force and fingerprint(in_force)) or digest(unset))


def in_effect(
    timeline: Sequence[Entry], bookings: Sequence[Event], names: CabinNames
) -> tuple[list[Entry], Event | None]:
    """Return the entries of one record that no action overruled, and the event yielding now.

    `bookings` are those of the record's passenger.
    """
    says = partial(fingerprint, names=names)
    # An action knows what it replaced by the names that were used for it.
    spelled = map(event_of, timeline if names else ())
    meanings = {fingerprint(event): says(event) for event in spelled}
    effective: list[Entry] = []
    standing: Event | None = None  # the latest action, until an event ends it
    overruled: set[bytes | None] = set()
    yielding: Event | None = None
    since_cancellation: list[Event] = []  # from the latest cancellation, or from what lifted it

    for entry in timeline:
        event, before = event_of(entry), event_of(effective[-1]) if effective else None
        if standing and _checks_in_on_new_booking(event, standing, since_cancellation, bookings):
            standing = None

        if isinstance(entry, Action):
            overruled = overruled if standing else set()
            overruled.add(meanings.get(entry.replaced, entry.replaced))
            if before and _action_overrules(event, before):
                overruled.add(says(before))
            if since_cancellation:  # nobody resends what came before that
                overruled &= {fingerprint(e) for e in since_cancellation if not _by_gate(e)}
            standing, yielding = event, None
            effective.append(replace(entry, event=_with_count_of(before, event)))
        elif standing and says(event) in overruled and not _is_safer(event, standing):
            yielding = event if says(event) != says(standing) else None
            if isinstance(event, CabinUpdated) and isinstance(standing, CabinUpdated):
                seats = {"capacity": standing.capacity, "blocked": standing.blocked}
                effective.append(replace(event, **seats))  # its count of tickets still counts
            continue
        else:
            standing = yielding = None
            effective.append(event)
            if status_of(event) == "cancelled" or (since_cancellation and _lifts(event)):
                since_cancellation = [event]
                continue
        if since_cancellation:
            since_cancellation.append(event)
    return effective, yielding


def status_of(event: Event) -> str | None:
    return event.status if isinstance(event, PassengerStatus | FlightStatus) else None


def on_offer(event: Event) -> int:
    """Return how much an event lets a clear give away: a cabin's seats, or 1 for a request."""
    if isinstance(event, CabinUpdated):
        return max(0, event.capacity - (event.blocked or 0))
    return int(isinstance(event, PreferencesSet) and bool(event.choices))


def _is_safer(repeat: Event, action: Event) -> bool:
    """Return whether a repeat withdraws a request, or leaves a cabin fewer seats than the action.

    It may be a real change back. If it is not, still nobody is charged and no seat is sold.
    """
    if isinstance(repeat, PreferencesSet):
        return not repeat.choices
    return on_offer(repeat) < on_offer(action)


def _action_overrules(action: Event, earlier: Event) -> bool:
    """Return whether an action replaces an earlier event that the agent may not have seen.

    It does, unless an agent who knew of that event would have acted otherwise.
    """
    disproves = (status_of(earlier), status_of(action)) == ("boarded", "no_show")
    return not (disproves or status_of(earlier) == "cancelled")


def _checks_in_on_new_booking(
    event: Event, action: Event, since_cancellation: Sequence[Event], bookings: Sequence[Event]
) -> bool:
    """Return whether a cancelled passenger has checked in on a booking made after the action.

    The agent could not have known of that booking, so the action no longer stands.
    """
    if not since_cancellation or status_of(event) not in PRESENT:
        return False
    cancellation = since_cancellation[0]
    new_bookings = [each for each in bookings if is_later(each, cancellation)]
    return (
        status_of(cancellation) == "cancelled"
        and bool(new_bookings)
        and all(is_later(each, action) for each in new_bookings)
    )


def _lifts(event: Event) -> bool:
    """Return whether an event would lift a cancellation."""
    return status_of(event) in ("open", "booked") and not _by_gate(event)


def _by_gate(event: Event) -> bool:
    return type(event) is GateOpened


def _with_count_of(before: Event | None, action: Event) -> Event:
    """Return the action, with the cabin's earlier count of tickets if it gives none."""
    if not (isinstance(action, CabinUpdated) and isinstance(before, CabinUpdated)):
        return action
    if action.sold is None and action.ticketed is None:
        return replace(action, sold=before.sold, ticketed=before.ticketed)
    return action
