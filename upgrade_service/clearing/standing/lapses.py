"""The awards that a flight's records have overtaken."""

from datetime import datetime
from decimal import Decimal

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.awards import WITHDRAWN, Award, RevocationReason
from upgrade_service.clearing.flight.events import LEFT, Choice, Event, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import OPERATIONAL, Policy
from upgrade_service.clearing.standing.tickets import bought_cabin


def lapsed_awards(flight: Flight, policy: Policy | None, at: datetime) -> list[Award]:
    """The live awards that the flight's records have overtaken, revoked as of `at`."""
    if flight.rules == 1:
        return []  # only a stored clear is read by these, and its input is already settled
    return [
        award.revoked(lapse[0], at, cause=lapse[1])
        for history in flight.awards_by_passenger().values()
        for award in history
        if award.live and (lapse := _lapse(flight, policy, award, history))
    ]


def _lapse(
    flight: Flight, policy: Policy | None, award: Award, history: list[Award]
) -> tuple[RevocationReason, str | None] | None:
    """The reason and the cause."""
    who = award.passenger
    if flight.status == "cancelled" or _is_after(flight.cancellation, award):
        return "flight_cancelled", None
    if _is_after(flight.cancellations.get(who), award):
        return "passenger_left", "cancelled"
    if (status := flight.statuses.get(who)) in LEFT:
        return "passenger_left", status
    # Where the policy lacks a cabin's name, two names of one cabin would look different.
    if policy is None or None in (
        home := policy.cabin(award.from_cabin),
        policy.cabin(award.cabin),
    ):
        return None
    booking = flight.bookings.get(who)
    if booking and bought_cabin(flight, policy, booking, history) not in (None, home):
        return "rebooked", None
    request = flight.preferences.get(who)
    asked_before = request and award.channel != OPERATIONAL and not _is_after(request, award)
    if request and asked_before and not _offers(policy, request, award):
        return "declined", WITHDRAWN
    return None


def _is_after(event: Event | None, award: Award) -> bool:
    return event is not None and event.occurred_at > award.awarded_at


def _offers(policy: Policy, request: PreferencesSet, award: Award) -> bool:
    """Judged by the award's own terms, so that a change of prices revokes nothing."""
    if Decimal(award.cash) and (request.currency or "").upper() != award.currency:
        return False
    way = policy.cabin(award.cabin), fold(award.channel)
    return any(
        (policy.cabin(choice.cabin), fold(choice.channel)) == way and _covers(choice, award)
        for choice in request.choices
    )


def _covers(choice: Choice, award: Award) -> bool:
    cash, amount, agreed = Decimal(award.cash), choice.bid or choice.up_to or 0, choice.copay or 0
    if award.miles:
        return amount >= award.miles and agreed >= cash
    # An award of rules 1 does not say how much of its cash is copay.
    copay = min(agreed, cash) if award.copay is None else Decimal(award.copay)
    return agreed >= copay and amount >= cash - copay
