"""The awards that a flight's records have overtaken."""

from datetime import datetime

from upgrade_service.clearing.flight.awards import Award, ServiceReason
from upgrade_service.clearing.flight.events import LEFT
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.standing.roster import awards_by_passenger, sold_cabin


def lapsed_awards(flight: Flight, policy: Policy | None, at: datetime) -> list[Award]:
    """The live awards that the flight's records have overtaken, revoked as of `at`.

    Without the policy, two names of one cabin look different, so no rebooking is inferred.
    """
    return [
        award.revoked(reason, at)
        for history in awards_by_passenger(flight).values()
        for award in history
        if award.live and (reason := _lapse(flight, policy, award, history))
    ]


def _lapse(
    flight: Flight, policy: Policy | None, award: Award, history: list[Award]
) -> ServiceReason | None:
    if flight.status == "cancelled":
        return "flight_cancelled"
    if flight.statuses.get(award.passenger) in LEFT:
        return "passenger_left"
    booking = flight.bookings.get(award.passenger)
    if policy is None or booking is None:
        return None
    home = policy.cabin(award.from_cabin)
    if home is None or policy.cabin(award.cabin) is None:
        return None  # the policy has renamed a cabin, which says nothing about the ticket
    return None if sold_cabin(policy, booking, history) is home else "rebooked"
