"""The awards that a flight's records have overtaken."""

from datetime import datetime

from upgrade_service.clearing.flight.awards import WITHDRAWN, Award, RevocationReason
from upgrade_service.clearing.flight.events import LEFT
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.standing.asking import was_withdrawn
from upgrade_service.clearing.standing.forfeits import forfeit_stands, ways_of_leaving
from upgrade_service.clearing.standing.tickets import is_rebooked


def lapsed_awards(flight: Flight, policy: Policy | None, at: datetime) -> list[Award]:
    """The live awards that the flight's records have overtaken, revoked as of `at`."""
    if flight.rules < 3:
        return []  # only a stored clear is read by those, and its input is already settled
    return [
        revoked(flight, policy, award, lapse[0], at, cause=lapse[1])
        for history in flight.awards_by_passenger().values()
        for award in history
        if award.live and (lapse := _lapse(flight, policy, award, history))
    ]


def revoked(
    flight: Flight,
    policy: Policy | None,
    award: Award,
    reason: RevocationReason,
    at: datetime,
    note: str | None = None,
    cause: str | None = None,
) -> Award:
    """Refunded, unless the records and the award's own terms say that it is forfeited."""
    lost = award.revoked(reason, at, note, cause=cause, forfeit=award.forfeit or ())
    return lost if lost.refund or forfeit_stands(flight, policy, lost) else lost.refunded()


def _lapse(
    flight: Flight, policy: Policy | None, award: Award, history: list[Award]
) -> tuple[RevocationReason, str | None] | None:
    """The reason and the cause."""
    who = award.passenger
    if flight.cancelled_since(award):
        return "flight_cancelled", None
    # Where the policy lacks a cabin's name, two names of one cabin would look different.
    if policy and None in (policy.cabin(award.from_cabin), policy.cabin(award.cabin)):
        policy = None
    # Before the ways of leaving, so that nobody forfeits what they never asked for.
    if policy and was_withdrawn(flight, policy, award):
        return "declined", WITHDRAWN
    cancelled_at = flight.cancelled_at(who)
    left = flight.statuses.get(who) in LEFT or (cancelled_at and cancelled_at > award.awarded_at)
    if not (left or (policy and is_rebooked(flight, policy, award, history))):
        return None
    # A cancellation ends an award even if it has been lifted since.
    ways = ways_of_leaving(flight, policy, award)
    ending = (
        way.how
        for way in ways
        if not way.corrections or (way.how == "cancelled" and way.at > award.awarded_at)
    )
    how = next(ending, "cancelled")
    return ("rebooked", None) if how == "rebooked" else ("passenger_left", how)
