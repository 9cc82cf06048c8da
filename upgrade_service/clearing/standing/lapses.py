"""Revoking the awards that later events have made void, and deciding who gets a refund.

An award *lapses* when, for example, its passenger leaves or is rebooked. The policy may then keep
the payment as a forfeit, which becomes a refund if later events show it to be a mistake.
"""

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
    """One occasion on which a passenger gave up their seat, such as a no-show or a decline.

    `how` is the word for it in a policy's `forfeit`. `corrections` are the later statuses that
    contradict it.
    """

    at: datetime
    how: str
    corrections: frozenset[str] = frozenset()


def lapsed_awards(flight: Flight, policy: Policy | None, at: datetime) -> list[Award]:
    """Return copies, revoked as of `at`, of the live awards that later events have made void."""
    if not flight.rules.lapses_before_clearing:
        return []  # void awards were revoked before such a clear's input was stored
    return [
        revoked(flight, policy, award, lapse[0], at, cause=lapse[1])
        for history in flight.awards_by_passenger().values()
        for award in history
        if award.live and (lapse := _why_void(flight, policy, award, history))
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
    """Return a revoked copy of an award, marked for a refund unless its payment is forfeited."""
    lost = award.revoked(reason, at, note, cause=cause, forfeit=award.forfeit or ())
    return lost if lost.refund or forfeit_stands(flight, policy, lost) else lost.refunded()


def _why_void(
    flight: Flight, policy: Policy | None, award: Award, history: list[Award]
) -> tuple[RevocationReason, str | None] | None:
    """Return the reason to revoke an award and any finer cause, or None if it still stands.

    An example is `passenger_left` with `no_show`. `history` is the passenger's awards.
    """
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


def forfeit_stands(flight: Flight, policy: Policy | None, award: Award) -> bool:
    """Return whether the airline may keep the payment for a revoked award.

    The passenger must have given up the seat after the award was made, in a way that the award's
    `forfeit` field lists, such as a no-show. The answer goes by the events known now, whatever the
    order in which they came.
    """
    if flight.cancelled_since(award) or (policy and was_withdrawn(flight, policy, award)):
        return False
    terms = set(award.forfeit or ())
    if not (ways := ways_of_leaving(flight, policy, award)):
        return False
    first = ways[0]
    return first.at > award.awarded_at and first.how in terms and first.corrections <= terms


def mistaken_forfeits(flight: Flight, policy: Policy) -> list[Award]:
    """Return copies, marked for a refund, of the awards whose payment should no longer be kept.

    These were forfeited, but the events known now do not justify it.
    """
    forfeits = (award for award in flight.awards if award.refund is False)
    return [award.refunded() for award in forfeits if not forfeit_stands(flight, policy, award)]


def refund_forfeits_of_winners(flight: Flight, awards: list[Award]) -> list[Award]:
    """Return refunded copies of the awards forfeited earlier by the winners of these new awards.

    Nobody pays for two upgrades on one flight, unless they declined the first.
    """
    winners = {award.passenger for award in awards}
    return [
        lost.refunded()
        for lost in flight.awards
        if lost.refund is False and lost.passenger in winners and lost.reason != "declined"
    ]


def ways_of_leaving(flight: Flight, policy: Policy | None, award: Award) -> list[Leaving]:
    """Return each time that an award's passenger left, was rebooked or declined, earliest first.

    An absence from before the award counts only if it was still in force when the award was made.
    """
    ways = _leavings_by_status(flight, award)
    if policy and is_rebooked(flight, policy, award, flight.awards_by_passenger()[award.passenger]):
        ways.append(Leaving(_rebooked_at(flight, policy, award.passenger), "rebooked"))
    if award.reason == "declined" and award.cause is None and award.revoked_at:
        ways.append(Leaving(award.revoked_at, "declined"))
    return sorted(ways, key=lambda way: way.at)


def _leavings_by_status(flight: Flight, award: Award) -> list[Leaving]:
    """Return each cancellation, no-show and offload in force when an award was made, or since."""

    def leaving(at: datetime, how: str, later: list[PassengerStatus]) -> Leaving:
        later_statuses = {event.status for event in later}
        if how in ABSENT:  # to cancel a no-show's booking is no correction
            return Leaving(at, how, frozenset(later_statuses - {how, "cancelled"}))
        lifted = "booked" in later_statuses or flight.statuses[award.passenger] != "cancelled"
        return Leaving(at, how, frozenset({"booked"} if lifted else ()))

    history = cast(list[PassengerStatus], flight.history(f"s:{award.passenger}"))
    before = [event for event in reversed(history) if event.occurred_at <= award.awarded_at]
    after = history[len(before) :]
    ways = [
        leaving(event.occurred_at, event.status, after[n:])
        for n, event in enumerate(after, 1)
        if event.status in LEFT
    ]
    if before:
        cancelled = cancellation_in(before)
        lifted = cancelled is not None and cancelled.occurred_at == award.lifted_cancellation
        if (status_then := before[0].status if lifted else passenger_state(before, None)) in LEFT:
            ways.insert(0, leaving(before[0].occurred_at, status_then, after))
    return ways


def _rebooked_at(flight: Flight, policy: Policy, passenger: str) -> datetime:
    """Return the time at which a passenger's ticketed or bought cabin last changed."""

    def cabins(booking: PassengerBooked) -> list[str]:
        return [cabin_name(n or "", policy.cabin_names) for n in (booking.cabin, booking.bought)]

    present, *earlier = cast(list[PassengerBooked], flight.history(f"b:{passenger}"))[::-1]
    alike = takewhile(lambda booking: cabins(booking) == cabins(present), earlier)
    return [present, *alike][-1].occurred_at
