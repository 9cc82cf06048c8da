"""Agents' changes (actions), and how they survive a booking system that resends old data.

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
"""The smallest step between two times."""
BY_LINK = "link-"
"""The prefix of the id of an event that a passenger saved on their own page."""


class Action(Struct, frozen=True):
    """A change by an agent: the event, and a fingerprint of the value that it replaced.

    A cabin's event has no count of tickets unless the agent changed that count.
    """

    event: Event
    replaced: bytes

    @property
    def flight(self) -> str:
        return self.event.flight


Entry: TypeAlias = Event | Action
"""An item in a flight's history: a system's event, or an agent's action."""


def event_of(entry: Entry) -> Event:
    return entry.event if isinstance(entry, Action) else entry


def as_action(event: Event, in_force: Event | None, latest: Event | None) -> Entry:
    """Mark an event as an agent's change, so that the booking system's resent data cannot undo it.

    `in_force` is the event that it replaces, whose value is remembered to spot such resends. It is
    dated after `latest`, the newest event about the same fact. An event of a kind that only the
    booking system sends is returned unmarked.
    """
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
    """Drop the events that only resend a value which an agent has since changed.

    `timeline` is the history of one fact, such as a passenger's seat, and `bookings` are that
    passenger's bookings. Return the remaining entries, and the latest dropped event if it still
    contradicts the agent.
    """
    fingerprint_of = partial(fingerprint, names=names)
    # An action's fingerprint ignores cabin codes, so map it to the fingerprint that resolves them.
    spelled = map(event_of, timeline if names else ())
    meanings = {fingerprint(event): fingerprint_of(event) for event in spelled}
    effective: list[Entry] = []
    action: Event | None = None  # the latest action, until an event ends it
    overruled: set[bytes | None] = set()
    yielding: Event | None = None
    since_cancellation: list[Event] = []  # from the latest cancellation, or from what lifted it

    for entry in timeline:
        event, before = event_of(entry), event_of(effective[-1]) if effective else None
        if action and _checks_in_on_new_booking(event, action, since_cancellation, bookings):
            action = None

        if isinstance(entry, Action):
            overruled = overruled if action else set()
            overruled.add(meanings.get(entry.replaced, entry.replaced))
            if before and _action_overrules(event, before):
                overruled.add(fingerprint_of(before))
            if since_cancellation:  # nobody resends what came before the cancellation
                overruled &= {fingerprint(e) for e in since_cancellation if not _is_gate_opening(e)}
            action, yielding = event, None
            effective.append(replace(entry, event=_with_count_of(before, event)))
        elif action and fingerprint_of(event) in overruled and not _is_safer(event, action):
            yielding = event if fingerprint_of(event) != fingerprint_of(action) else None
            if isinstance(event, CabinUpdated) and isinstance(action, CabinUpdated):
                seats = {"capacity": action.capacity, "blocked": action.blocked}
                effective.append(replace(event, **seats))  # its count of tickets still counts
            continue
        else:
            action = yielding = None
            effective.append(event)
            if status_of(event) == "cancelled" or (
                since_cancellation and _lifts_cancellation(event)
            ):
                since_cancellation = [event]
                continue
        if since_cancellation:
            since_cancellation.append(event)
    return effective, yielding


def status_of(event: Event) -> str | None:
    return event.status if isinstance(event, PassengerStatus | FlightStatus) else None


def on_offer(event: Event) -> int:
    """Return a number by which to compare how much two events make available for upgrading.

    It is a cabin's capacity less blocked seats, 1 for a request with choices, and otherwise 0.
    """
    if isinstance(event, CabinUpdated):
        return max(0, event.capacity - (event.blocked or 0))
    return int(isinstance(event, PreferencesSet) and bool(event.choices))


def _is_safer(repeat: Event, action: Event) -> bool:
    """Return whether a resent event withdraws a request, or leaves a cabin fewer usable seats.

    Fewer, that is, than the agent's change, `action`. Such an event beats that change, since it may
    be a real change back. If it is not, still nobody is charged and no seat is sold.
    """
    if isinstance(repeat, PreferencesSet):
        return not repeat.choices
    return on_offer(repeat) < on_offer(action)


def _action_overrules(action: Event, earlier: Event) -> bool:
    """Return whether an agent's change, `action`, stands if the event `earlier` is sent again.

    It does, except against a cancellation, or the boarding of somebody whom the agent marked a
    no-show. The agent may not have seen those, and would have acted otherwise.
    """
    disproves = (status_of(earlier), status_of(action)) == ("boarded", "no_show")
    return not (disproves or status_of(earlier) == "cancelled")


def _checks_in_on_new_booking(
    event: Event, action: Event, since_cancellation: Sequence[Event], bookings: Sequence[Event]
) -> bool:
    """Return whether `event` checks in a cancelled passenger, rebooked after an agent's change.

    The agent could not have known of that booking, so their change, `action`, no longer stands.
    `since_cancellation` is the passenger's status events from the cancellation on.
    """
    if not since_cancellation or status_of(event) not in PRESENT:
        return False
    cancellation = since_cancellation[0]
    new_bookings = [booking for booking in bookings if is_later(booking, cancellation)]
    return (
        status_of(cancellation) == "cancelled"
        and bool(new_bookings)
        and all(is_later(booking, action) for booking in new_bookings)
    )


def _lifts_cancellation(event: Event) -> bool:
    """Return whether an event would reinstate a cancelled flight or passenger."""
    return status_of(event) in ("open", "booked") and not _is_gate_opening(event)


def _is_gate_opening(event: Event) -> bool:
    return type(event) is GateOpened


def _with_count_of(before: Event | None, action: Event) -> Event:
    """Return an agent's update of a cabin, with the number of tickets sold filled in if missing.

    The number comes from `before`, the cabin's previous event. Any other kind of event is returned
    as it is.
    """
    if not (isinstance(action, CabinUpdated) and isinstance(before, CabinUpdated)):
        return action
    if action.sold is None and action.ticketed is None:
        return replace(action, sold=before.sold, ticketed=before.ticketed)
    return action
