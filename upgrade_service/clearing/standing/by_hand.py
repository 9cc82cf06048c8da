"""What an agent does outside a clear: giving a seat, and choosing whom to downgrade."""

from datetime import datetime
from decimal import Decimal

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError, InvalidError, NotFoundError
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Policy
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.gatekeeping import (
    require_awardable,
)
from upgrade_service.clearing.standing.issuing import make_award


def award_by_hand(
    flight: Flight, policy: Policy, passenger_id: str, cabin_name: str, note: str, at: datetime
) -> Award:
    """A free upgrade to an open seat, whatever the passenger's place in the queue."""
    require_awardable(flight, policy, at)
    standing = assess(flight, policy, "gate", at)
    cabin = standing.policy.cabin(cabin_name)
    if cabin is None:
        raise InvalidError("unknown_cabin", f"`cabin`: policy {policy.name} has no {cabin_name!r}")
    passenger = next(
        (p for p in standing.roster.passengers if p.id == passenger_id and p.booking), None
    )
    if passenger is None:
        raise NotFoundError(
            "passenger_not_found", f"`passenger` {passenger_id} is not booked on {flight.id}"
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
    return replace(make_award(standing, passenger, cabin), note=note)


def downgrade_order(flight: Flight, policy: Policy, cabin: Cabin) -> list[Award]:
    """A cabin's live awards, the first to give up first.

    The unconfirmed come first, then the least paid, the latest awarded and the lowest priority.
    """
    return sorted(
        (a for a in flight.awards if a.live and policy.cabin(a.cabin) is cabin),
        key=lambda award: (
            award.state == "confirmed",
            policy.worth(Decimal(award.policy_cash or award.cash), award.miles),
            -award.awarded_at.timestamp(),
            -award.rank,
        ),
    )
