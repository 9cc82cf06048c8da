"""The awards that a flight's records have overtaken."""

from datetime import datetime

from upgrade_service.clearing.flight.awards import WITHDRAWN, Award, RevocationReason
from upgrade_service.clearing.flight.events import ABSENT, LEFT, PRESENT, Event, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import OPERATIONAL, Policy
from upgrade_service.clearing.standing.asking import place_in_list
from upgrade_service.clearing.standing.tickets import bought_cabin


def lapsed_awards(flight: Flight, policy: Policy | None, at: datetime) -> list[Award]:
    """The live awards that the flight's records have overtaken, revoked as of `at`."""
    if flight.rules == 1:
        return []  # only a stored clear is read by these, and its input is already settled
    return [
        award.revoked(lapse[0], at, cause=lapse[1], forfeit=policy.forfeit if policy else ())
        for history in flight.awards_by_passenger().values()
        for award in history
        if award.live and (lapse := _lapse(flight, policy, award, history))
    ]


def mistaken_forfeits(flight: Flight, policy: Policy) -> list[Award]:
    """Of those who came after all, or who had lost the award earlier in a refunded way."""

    def is_mistaken(award: Award) -> bool:
        if award.cause in ABSENT and flight.statuses.get(award.passenger) in PRESENT:
            return True
        cancelled: list[Event | None] = [flight.cancellation]
        if "cancelled" not in policy.forfeit:
            cancelled.append(flight.cancellations.get(award.passenger))
        return _withdrawn(policy, flight.preferences.get(award.passenger), award) or any(
            each and award.revoked_at and award.awarded_at < each.occurred_at <= award.revoked_at
            for each in cancelled
        )

    return [a.refunded() for a in flight.awards if a.refund is False and is_mistaken(a)]


def _lapse(
    flight: Flight, policy: Policy | None, award: Award, history: list[Award]
) -> tuple[RevocationReason, str | None] | None:
    """The reason and the cause."""
    who = award.passenger
    if flight.status == "cancelled" or _is_after(flight.cancellation, award):
        return "flight_cancelled", None
    # Where the policy lacks a cabin's name, two names of one cabin would look different.
    if policy and None in (policy.cabin(award.from_cabin), policy.cabin(award.cabin)):
        policy = None
    # Before the ways of leaving, so that nobody forfeits what they never asked for.
    if policy and _withdrawn(policy, flight.preferences.get(who), award):
        return "declined", WITHDRAWN
    if _is_after(flight.cancellations.get(who), award):
        return "passenger_left", "cancelled"
    if (status := flight.statuses.get(who)) in LEFT:
        return "passenger_left", status
    if policy and (booking := flight.bookings.get(who)):
        bought = bought_cabin(flight, policy, booking, history)
        if bought not in (None, policy.cabin(award.from_cabin)):
            return "rebooked", None
    return None


def _withdrawn(policy: Policy, request: PreferencesSet | None, award: Award) -> bool:
    if request is None or award.channel == OPERATIONAL or _is_after(request, award):
        return False
    return place_in_list(policy, request, award) is None


def _is_after(event: Event | None, award: Award) -> bool:
    return event is not None and event.occurred_at > award.awarded_at
