"""Revoking the awards that a flight's records have overtaken, and what the passenger forfeits."""

from datetime import datetime
from itertools import takewhile
from typing import cast

from msgspec import Struct

from upgrade_service.clearing.flight.awards import WITHDRAWN, Award, RevocationReason
from upgrade_service.clearing.flight.events import ABSENT, LEFT, PassengerBooked, PassengerStatus
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import cancellation_in, passenger_state
from upgrade_service.clearing.flight.repeats import cabin_name
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.standing.asking import was_withdrawn
from upgrade_service.clearing.standing.tickets import is_rebooked


class Leaving(Struct, frozen=True):
    """`how` is a word of a policy's `forfeit`. `corrections` are later statuses that deny it."""

    at: datetime
    how: str
    corrections: frozenset[str] = frozenset()


def forfeit_stands(flight: Flight, policy: Policy | None, award: Award) -> bool:
    """By today's records, whatever the order in which they came."""
    if flight.cancelled_since(award) or (policy and was_withdrawn(flight, policy, award)):
        return False
    terms = set(award.forfeit or ())
    if not (ways := ways_of_leaving(flight, policy, award)):
        return False
    first = ways[0]
    return first.at > award.awarded_at and first.how in terms and first.corrections <= terms


def mistaken_forfeits(flight: Flight, policy: Policy) -> list[Award]:
    forfeits = (award for award in flight.awards if award.refund is False)
    return [award.refunded() for award in forfeits if not forfeit_stands(flight, policy, award)]


def forfeits_made_good(flight: Flight, awards: list[Award]) -> list[Award]:
    """Nobody pays for two upgrades on one flight, unless they turned the first down."""
    winners = {award.passenger for award in awards}
    return [
        lost.refunded()
        for lost in flight.awards
        if lost.refund is False and lost.passenger in winners and lost.reason != "declined"
    ]


def ways_of_leaving(flight: Flight, policy: Policy | None, award: Award) -> list[Leaving]:
    """The earliest first, from the one that was in force when the award was made."""
    ways = _by_status(flight, award)
    if policy and is_rebooked(flight, policy, award, flight.awards_by_passenger()[award.passenger]):
        ways.append(Leaving(_rebooked_at(flight, policy, award.passenger), "rebooked"))
    if award.reason == "declined" and award.cause is None and award.revoked_at:
        ways.append(Leaving(award.revoked_at, "declined"))
    return sorted(ways, key=lambda way: way.at)


def _by_status(flight: Flight, award: Award) -> list[Leaving]:
    def leaving(at: datetime, how: str, later: list[PassengerStatus]) -> Leaving:
        said = {each.status for each in later}
        if how in ABSENT:  # to cancel a no-show's booking is no correction
            return Leaving(at, how, frozenset(said - {how, "cancelled"}))
        lifted = "booked" in said or flight.statuses[award.passenger] != "cancelled"
        return Leaving(at, how, frozenset({"booked"} if lifted else ()))

    history = cast(list[PassengerStatus], flight.history(f"s:{award.passenger}"))
    before = [each for each in reversed(history) if each.occurred_at <= award.awarded_at]
    after = history[len(before) :]
    ways = [
        leaving(each.occurred_at, each.status, after[n:])
        for n, each in enumerate(after, 1)
        if each.status in LEFT
    ]
    if before:
        cancelled = cancellation_in(before)
        lifted = cancelled is not None and cancelled.occurred_at == award.lifted_cancellation
        if (then := before[0].status if lifted else passenger_state(before, None)) in LEFT:
            ways.insert(0, leaving(before[0].occurred_at, then, after))
    return ways


def _rebooked_at(flight: Flight, policy: Policy, passenger: str) -> datetime:
    """Return the date since which their bookings have named the present one's cabins."""

    def cabins(booking: PassengerBooked) -> list[str]:
        return [cabin_name(n or "", policy.cabin_names) for n in (booking.cabin, booking.bought)]

    present, *earlier = cast(list[PassengerBooked], flight.history(f"b:{passenger}"))[::-1]
    alike = takewhile(lambda booking: cabins(booking) == cabins(present), earlier)
    return [present, *alike][-1].occurred_at


def lapsed_awards(flight: Flight, policy: Policy | None, at: datetime) -> list[Award]:
    """The live awards that the flight's records have overtaken, revoked as of `at`."""
    if not flight.rules.lapses_before_clearing:
        return []  # a stored clear's input was already settled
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
