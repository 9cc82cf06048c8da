"""A flight read under a policy: who is there, what they may ask for, and which seats are open."""

from collections.abc import Sequence
from datetime import datetime
from operator import ne

from msgspec import Struct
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
from upgrade_service.clearing.policy.model import Phase, Policy
from upgrade_service.clearing.standing.eligibility import Eligibility, Ladder, Option
from upgrade_service.clearing.standing.roster import Passenger, Roster, take_roster
from upgrade_service.clearing.standing.seats import Seating, count_seats
from upgrade_service.clearing.standing.terms import with_terms


class AssessedFlight(Struct, frozen=True):
    flight: Flight
    policy: Policy
    """With the flight's own terms."""
    phase: Phase
    at: datetime
    roster: Roster
    seating: Seating
    options: dict[Passenger, list[Option]]
    """For everyone with a request, whether or not they take part."""
    ladders: dict[Passenger, list[Ladder]]
    """The eligible options alone."""
    misfits: list[str]
    """The parts of the flight's terms that do not fit its policy."""


def assess(flight: Flight, policy: Policy, phase: Phase, at: datetime) -> AssessedFlight:
    flight = flight.with_cabin_names(policy.cabin_names)
    policy, misfits = with_terms(policy, flight)
    roster = take_roster(flight, policy, phase, at)
    seating = count_seats(flight, policy, roster, phase, at)
    eligibility = _eligibility(flight, policy, phase, at, seating)
    options, ladders = {}, {}
    for passenger in roster.passengers:
        if passenger.request:
            options[passenger], ladders[passenger] = eligibility.judge(passenger, passenger.request)
    return AssessedFlight(flight, policy, phase, at, roster, seating, options, ladders, misfits)


def reassess(assessed: AssessedFlight, flight: Flight, ids: Sequence[str]) -> AssessedFlight:
    """Return the standing once some passengers have made a request, or checked in too.

    They must be one passenger who is in no party, or all of one party.
    """
    policy, phase, at = assessed.policy, assessed.phase, assessed.at
    roster = take_roster(flight, policy, phase, at, only=ids)
    eligibility = _eligibility(flight, policy, phase, at, assessed.seating)
    askers = {each.id: each for each in roster.passengers}
    passengers = [askers.get(each.id, each) for each in assessed.roster.passengers]
    options, ladders = dict(assessed.options), dict(assessed.ladders)
    for asker in roster.passengers:
        assert asker.request is not None
        options[asker], ladders[asker] = eligibility.judge(asker, asker.request)
    return replace(
        assessed,
        flight=flight,
        roster=Roster(passengers, assessed.roster.parties | roster.parties),
        options={p: options[p] for p in passengers if p.request},
        ladders={p: ladders[p] for p in passengers if p.request},
    )


def _eligibility(
    flight: Flight, policy: Policy, phase: Phase, at: datetime, seating: Seating
) -> Eligibility:
    in_advance = phase == "advance" and flight.details
    return Eligibility(policy, seating, in_advance.departs_at - at if in_advance else None)


def can_change_assessment(event: Event, before: Flight, after: Flight) -> bool:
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
    return None if can_change_assessment(event, flight, later) else later
