"""Assessing a flight under a policy: its passengers, their eligible choices and the open seats.

An assessment is slow to make, so the rest of the module updates one, or tells when it still holds.
"""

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
    """A flight's passengers, eligible choices and open seats, under one policy at one moment."""

    flight: Flight
    policy: Policy
    """The policy as amended by the flight's own terms, such as its prices."""
    phase: Phase
    at: datetime
    roster: Roster
    seating: Seating
    options: dict[Passenger, list[Option]]
    """Each choice's range of prices, or why it is ineligible, for every passenger with a request.

    Passengers who take no part in the clear are included.
    """
    ladders: dict[Passenger, list[Ladder]]
    """Each passenger's eligible choices, best first: `options` without the ineligible ones."""
    misfits: list[str]
    """A message for each part of the flight's terms that does not fit its policy."""


def assess(flight: Flight, policy: Policy, phase: Phase, at: datetime) -> AssessedFlight:
    """Work out who takes part in a clear, which choices are eligible and which seats are open."""
    flight = flight.with_cabin_names(policy.cabin_names)
    policy, misfits = with_terms(policy, flight)
    roster = take_roster(flight, policy, phase, at)
    seating = count_seats(flight, policy, roster, phase, at)
    eligibility = _make_eligibility(flight, policy, phase, at, seating)
    options, ladders = {}, {}
    for passenger in roster.passengers:
        if passenger.request:
            options[passenger], ladders[passenger] = eligibility.judge(passenger, passenger.request)
    return AssessedFlight(flight, policy, phase, at, roster, seating, options, ladders, misfits)


def reassess(assessed: AssessedFlight, flight: Flight, ids: Sequence[str]) -> AssessedFlight:
    """Return `assessed` with the eligibility of the passengers in `ids` worked out again.

    `flight` is the state in which they have made a request, and perhaps checked in. `ids` must be
    one passenger who is in no party, or all of one party. Seats are not counted again.
    """
    policy, phase, at = assessed.policy, assessed.phase, assessed.at
    roster = take_roster(flight, policy, phase, at, only=ids)
    eligibility = _make_eligibility(flight, policy, phase, at, assessed.seating)
    askers = {passenger.id: passenger for passenger in roster.passengers}
    passengers = [askers.get(passenger.id, passenger) for passenger in assessed.roster.passengers]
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


def _make_eligibility(
    flight: Flight, policy: Policy, phase: Phase, at: datetime, seating: Seating
) -> Eligibility:
    in_advance = phase == "advance" and flight.details
    return Eligibility(policy, seating, in_advance.departs_at - at if in_advance else None)


def can_change_assessment(event: Event, before: Flight, after: Flight) -> bool:
    """Return whether adding or removing an event could change open seats or anyone's eligibility.

    `before` and `after` are the flight on either side of that change. A seat number, a note that a
    passenger was told of an upgrade won or lost, or a move from checked in to boarded cannot: the
    clear, the waiting lists and every award stay as they were. In doubt, the answer is True.
    """
    if isinstance(event, PassengerSeated | PassengerCalled):
        return False
    if not isinstance(event, PassengerStatus) or event.passenger in after.cancellations:
        return True
    who = event.passenger
    return not {event.status, before.statuses.get(who), after.statuses.get(who)} <= PRESENT


def newly_confirmed(before: Flight, after: Flight) -> set[str] | None:
    """Return the ids of the passengers whose awards were confirmed between two states of a flight.

    Return None if the awards changed in any other way. A confirmation alone moves nobody.
    """
    if len(before.awards) != len(after.awards):
        return None
    changed = [pair for pair in zip(before.awards, after.awards, strict=True) if ne(*pair)]
    if all(
        (old.id, old.state, new.state) == (new.id, "awarded", "confirmed") for old, new in changed
    ):
        return {new.passenger for _, new in changed}
    return None


def with_gate_event(flight: Flight, event: Entry) -> Flight | None:
    """Return the flight with one more event, by a shortcut that avoids replaying all its events.

    The event must give a passenger's status or seat, or note that they were told of an upgrade won
    or lost. Return None if it does not, if it is not their latest of its type, if an agent has set
    that fact by hand, or if it could change the open seats or anyone's eligibility.
    """
    if not isinstance(event, PassengerStatus | PassengerSeated | PassengerCalled):
        return None
    who, key, records = event.passenger, record_key(event), flight.tables
    table = {PassengerStatus: "statuses", PassengerSeated: "seats"}.get(type(event), "calls")
    updated, old = flight, getattr(records, table).get(who)
    if old:
        known = flight.timelines.get(key) or Timeline([old], [old])
        if known.actions or not is_later(event, event_of(known.entries[-1])):
            return None
        changes = [] if is_repeat(event, old, flight.cabin_names) else [event]
        timeline = Timeline([*known.entries, event], [*known.changes, *changes])
        updated = replace(flight, timelines=flight.timelines | {key: timeline})
        if not changes:
            return updated
        others = (
            e for e in records.earlier if variant(e) != variant(event) or record_key(e) != key
        )
        records = replace(records, earlier=[old, *others])
    updated = replace(
        updated, tables=replace(records, **{table: getattr(records, table) | {who: event}})
    )
    if isinstance(event, PassengerStatus):
        updated = replace(updated, statuses=flight.statuses | {who: event.status})
    return None if can_change_assessment(event, flight, updated) else updated
