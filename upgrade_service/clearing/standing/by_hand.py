"""What an agent does outside a clear: giving a seat, and choosing whom to downgrade."""

from datetime import datetime
from decimal import Decimal

from upgrade_service.clearing.basics.errors import ConflictError, InvalidError, NotFoundError
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import OPERATIONAL, Cabin, Policy
from upgrade_service.clearing.standing.gatekeeping import (
    require_awardable,
)
from upgrade_service.clearing.standing.roster import take_roster
from upgrade_service.clearing.standing.seats import count_seats


def award_by_hand(
    flight: Flight, policy: Policy, passenger_id: str, cabin_name: str, note: str, at: datetime
) -> Award:
    """A free upgrade to an open seat, whatever the passenger's place in the queue."""
    require_awardable(flight, policy, at)
    cabin = policy.cabin(cabin_name)
    if cabin is None:
        raise InvalidError("unknown_cabin", f"`cabin`: policy {policy.name} has no {cabin_name!r}")
    roster = take_roster(flight, policy, "gate", at)
    passenger = next((p for p in roster.passengers if p.id == passenger_id and p.booking), None)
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
    seats = count_seats(flight, policy, roster, "gate").get(cabin)
    if seats is None or seats.open <= 0:
        raise ConflictError("no_open_seat", f"{cabin.name} has no open seat")
    return Award(
        id=None,
        flight=flight.id,
        clear=None,
        passenger=passenger.id,
        from_cabin=passenger.cabin.name,
        cabin=cabin.name,
        channel=OPERATIONAL,
        cash=policy.format_cash(Decimal(0)),
        miles=0,
        currency=policy.currency,
        slot=cabin.rest.name if cabin.rest else "rest",
        awarded_at=at,
        requested_at=passenger.request.requested_at if passenger.request else None,
        note=note,
        lifted_cancellation=flight.cancelled_at(passenger.id),
        copay=policy.format_cash(Decimal(0)),
    )


def downgrade_order(flight: Flight, policy: Policy, cabin: Cabin) -> list[Award]:
    """A cabin's live awards, the first to give up first.

    The unconfirmed come first, then the least paid, the latest awarded and the lowest priority.
    """
    return sorted(
        (a for a in flight.awards if a.live and policy.cabin(a.cabin) is cabin),
        key=lambda award: (
            award.state == "confirmed",
            policy.worth(Decimal(award.cash), award.miles),
            -award.awarded_at.timestamp(),
            -award.rank,
        ),
    )
