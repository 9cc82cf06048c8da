"""A flight read under a policy: who is there, what they may ask for, and which seats are open."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Phase, Policy
from upgrade_service.clearing.standing.eligibility import Eligibility, Ladder, Option
from upgrade_service.clearing.standing.roster import Passenger, Roster, take_roster
from upgrade_service.clearing.standing.seats import Seating, count_seats
from upgrade_service.clearing.standing.terms import with_terms


class Standing(Struct, frozen=True):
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


def assess(flight: Flight, policy: Policy, phase: Phase, at: datetime) -> Standing:
    flight = flight.with_cabin_names(policy.cabin_names)
    policy, misfits = with_terms(policy, flight)
    roster = take_roster(flight, policy, phase, at)
    seating = count_seats(flight, policy, roster, phase, at)
    eligibility = _eligibility(flight, policy, phase, at, seating)
    options, ladders = {}, {}
    for passenger in roster.passengers:
        if passenger.request:
            options[passenger], ladders[passenger] = eligibility.judge(passenger, passenger.request)
    return Standing(flight, policy, phase, at, roster, seating, options, ladders, misfits)


def reassess(standing: Standing, flight: Flight, ids: Sequence[str]) -> Standing:
    """Return the standing once some passengers have made a request, or checked in too.

    They must be one passenger who is in no party, or all of one party.
    """
    policy, phase, at = standing.policy, standing.phase, standing.at
    roster = take_roster(flight, policy, phase, at, only=ids)
    eligibility = _eligibility(flight, policy, phase, at, standing.seating)
    askers = {each.id: each for each in roster.passengers}
    passengers = [askers.get(each.id, each) for each in standing.roster.passengers]
    options, ladders = dict(standing.options), dict(standing.ladders)
    for asker in roster.passengers:
        assert asker.request is not None
        options[asker], ladders[asker] = eligibility.judge(asker, asker.request)
    return replace(
        standing,
        flight=flight,
        roster=Roster(passengers, standing.roster.parties | roster.parties),
        options={p: options[p] for p in passengers if p.request},
        ladders={p: ladders[p] for p in passengers if p.request},
    )


def _eligibility(
    flight: Flight, policy: Policy, phase: Phase, at: datetime, seating: Seating
) -> Eligibility:
    in_advance = phase == "advance" and flight.details
    return Eligibility(policy, seating, in_advance.departs_at - at if in_advance else None)
