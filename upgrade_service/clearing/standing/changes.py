"""Whether an event can change who wins. Nine in ten at a gate cannot."""

from operator import ne

from msgspec.structs import replace

from upgrade_service.clearing.flight.actions import Entry, event_of
from upgrade_service.clearing.flight.events import (
    PRESENT,
    Event,
    PassengerCalled,
    PassengerSeated,
    PassengerStatus,
)
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import is_later, record_key, variant
from upgrade_service.clearing.flight.timelines import Timeline, is_repeat


def can_change_standing(event: Event, before: Flight, after: Flight) -> bool:
    """For an event that one of the two has and the other lacks. In doubt, it can.

    One that cannot leaves the seats, the clear, the waiting lists and every award as they were.
    """
    if isinstance(event, PassengerSeated | PassengerCalled):
        return False
    if not isinstance(event, PassengerStatus) or event.passenger in after.cancellations:
        return True
    who = event.passenger
    return not {event.status, before.statuses.get(who), after.statuses.get(who)} <= PRESENT


def newly_confirmed(before: Flight, after: Flight) -> set[str] | None:
    """Whose awards have been confirmed, which moves nobody. None if there is any other change."""
    if len(before.awards) != len(after.awards):
        return None
    changed = [pair for pair in zip(before.awards, after.awards, strict=True) if ne(*pair)]
    if all(
        (old.id, old.state, new.state) == (new.id, "awarded", "confirmed") for old, new in changed
    ):
        return {new.passenger for _, new in changed}
    return None


def with_gate_event(flight: Flight, event: Entry) -> Flight | None:
    """Return the flight with one more status, seat or call, more quickly than `with_events`.

    Returns None unless the event is its record's latest, and cannot change the standing.
    """
    if not isinstance(event, PassengerStatus | PassengerSeated | PassengerCalled):
        return None
    who, key, kept = event.passenger, record_key(event), flight.kept
    table = {PassengerStatus: "statuses", PassengerSeated: "seats"}.get(type(event), "calls")
    later, old = flight, getattr(kept, table).get(who)
    if old:
        known = flight.timelines.get(key) or Timeline([old], [old])
        if known.actions or not is_later(event, event_of(known.entries[-1])):
            return None
        changes = [] if is_repeat(event, old, flight.cabin_names) else [event]
        timeline = Timeline([*known.entries, event], [*known.changes, *changes])
        later = replace(flight, timelines=flight.timelines | {key: timeline})
        if not changes:
            return later
        others = (e for e in kept.earlier if variant(e) != variant(event) or record_key(e) != key)
        kept = replace(kept, earlier=[old, *others])
    later = replace(later, kept=replace(kept, **{table: getattr(kept, table) | {who: event}}))
    if isinstance(event, PassengerStatus):
        later = replace(later, statuses=flight.statuses | {who: event.status})
    return None if can_change_standing(event, flight, later) else later
