"""What an agent does outside a clear: giving a seat, or giving one back."""

from datetime import datetime

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError, InvalidError, NotFoundError
from upgrade_service.clearing.flight.awards import REPLACED, WITHDRAWN, Award
from upgrade_service.clearing.flight.events import PRESENT
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import OPERATIONAL, Cabin, Policy
from upgrade_service.clearing.standing.asking import choice_offering
from upgrade_service.clearing.standing.assessment import Standing, assess
from upgrade_service.clearing.standing.gatekeeping import (
    require_awardable,
)
from upgrade_service.clearing.standing.issuing import make_award
from upgrade_service.clearing.standing.roster import Passenger


def award_by_hand(
    flight: Flight, policy: Policy, passenger_id: str, cabin_name: str, note: str, at: datetime
) -> Award:
    """A free upgrade to an open seat, whatever the passenger's place in the queue."""
    require_awardable(flight, policy, at)
    standing = assess(flight, policy, "gate", at)
    cabin = standing.policy.cabin(cabin_name)
    if cabin is None:
        raise InvalidError("unknown_cabin", f"`cabin`: policy {policy.name} has no {cabin_name!r}")
    passenger = _fit_for(standing, passenger_id, cabin)
    return replace(make_award(standing, passenger, cabin), note=note)


def restored_award(flight: Flight, policy: Policy, lost: Award, at: datetime) -> Award:
    """A new award on the terms of one lost to a decline, a downgrade, a step-up or a no-show."""
    require_awardable(flight, policy, at)
    by_staff = lost.reason in ("declined", "downgrade") and lost.cause != WITHDRAWN
    absent = lost.reason == "passenger_left" and lost.cause != "cancelled"
    if not (by_staff or absent or lost.cause == REPLACED):
        raise ConflictError(
            "not_restorable", "only a decline, a downgrade, a step-up or a no-show can be undone"
        )
    standing = assess(flight, policy, "gate", at)
    if (cabin := standing.policy.cabin(lost.cabin)) is None:
        raise ConflictError("not_restorable", f"policy {policy.name} no longer has {lost.cabin}")
    passenger = _fit_for(standing, lost.passenger, cabin)
    if policy.gate_requires_check_in and passenger.status not in PRESENT:
        raise ConflictError("not_checked_in", f"{passenger.id} is not checked in")
    if passenger.cabin is not standing.policy.cabin(lost.from_cabin):
        raise ConflictError("not_restorable", f"{passenger.id} has since been booked elsewhere")
    request = flight.preferences.get(passenger.id)
    if lost.channel != OPERATIONAL and not (request and choice_offering(policy, request, lost)):
        raise ConflictError("not_restorable", f"{passenger.id} no longer offers that price")
    return replace(
        lost.as_issued(),
        awarded_at=at,
        replaces=lost.id,
        lifted_cancellation=flight.cancelled_at(passenger.id),
    )


def _fit_for(standing: Standing, passenger_id: str, cabin: Cabin) -> Passenger:
    """The passenger, if they could be given a seat in this cabin now."""
    passenger = next(
        (p for p in standing.roster.passengers if p.id == passenger_id and p.booking), None
    )
    if passenger is None:
        raise NotFoundError(
            "passenger_not_found",
            f"`passenger` {passenger_id} is not booked on {standing.flight.id}",
        )
    if passenger.award:
        raise ConflictError("already_awarded", f"{passenger_id} already holds an award")
    if passenger.exclusion == "passenger_left":
        raise ConflictError("passenger_left", f"{passenger_id} is marked {passenger.status}")
    if passenger.seats != 1:
        raise ConflictError("not_one_seat", f"{passenger_id} is booked on {passenger.seats} seats")
    if passenger.cabin is None or passenger.cabin.place <= cabin.place:
        raise ConflictError("not_an_upgrade", f"{passenger_id} is not booked below {cabin.name}")
    seats = standing.seating.get(cabin)
    if seats is None or seats.open <= 0:
        raise ConflictError("no_open_seat", f"{cabin.name} has no open seat")
    return passenger
