"""What an agent does outside a clear: awarding a seat, restoring an award, and downgrading."""

from datetime import datetime
from decimal import Decimal

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import (
    ConflictError,
    InvalidError,
    NotFoundError,
    PassengerConflictError,
)
from upgrade_service.clearing.flight.awards import REPLACED, WITHDRAWN, Award
from upgrade_service.clearing.flight.events import PRESENT
from upgrade_service.clearing.flight.manifests import BY_MANIFEST
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import OPERATIONAL, Cabin, Policy
from upgrade_service.clearing.standing.asking import choice_offering
from upgrade_service.clearing.standing.assessment import AssessedFlight, assess
from upgrade_service.clearing.standing.issuing import make_award, require_awardable
from upgrade_service.clearing.standing.roster import Passenger


def award_by_hand(
    flight: Flight, policy: Policy, passenger_id: str, cabin_name: str, note: str, at: datetime
) -> Award:
    """Return a free award of an open seat to a passenger chosen by an agent, out of turn."""
    require_awardable(flight, policy, at)
    assessed = assess(flight, policy, "gate", at)
    cabin = assessed.policy.cabin(cabin_name)
    if cabin is None:
        raise InvalidError("unknown_cabin", f"`cabin`: policy {policy.name} has no {cabin_name!r}")
    passenger = _find_upgradable_passenger(assessed, passenger_id, cabin)
    return replace(make_award(assessed, passenger, cabin), note=note)


def can_be_undone(flight: Flight, lost: Award) -> bool:
    """Return whether a revoked award is of a kind that an agent may restore.

    It must have been lost to a decline, a downgrade, a no-show, an offload or a better award (a
    step-up). A manifest's cancellation counts too, since a faulty export is enough to make one.
    """
    cancellation = flight.cancellations.get(lost.passenger)
    by_manifest = cancellation is not None and cancellation.id.startswith(BY_MANIFEST)
    by_staff = lost.reason in ("declined", "downgrade") and lost.cause != WITHDRAWN
    absent = lost.reason == "passenger_left" and (lost.cause != "cancelled" or by_manifest)
    return by_staff or absent or lost.cause == REPLACED


def restoration_of(flight: Flight, award_id: str | None) -> Award | None:
    """Return the new award that an agent made to undo the revocation of `award_id`, or None.

    A clear's better award also names the earlier one in its `replaces` field, but does not count.
    """
    return next((a for a in flight.awards if a.replaces == award_id and a.clear is None), None)


def restored_award(flight: Flight, policy: Policy, lost: Award, at: datetime) -> Award:
    """Return a new award with the cabin and price of a revoked one, or raise if not allowed."""
    require_awardable(flight, policy, at)
    if not can_be_undone(flight, lost):
        raise ConflictError(
            "not_restorable", "only a decline, a downgrade, a step-up or a no-show can be undone"
        )
    if lost.id and restoration_of(flight, lost.id):
        raise ConflictError("not_restorable", "that upgrade has been restored once already")
    assessed = assess(flight, policy, "gate", at)
    if (cabin := assessed.policy.cabin(lost.cabin)) is None:
        raise ConflictError("not_restorable", f"policy {policy.name} no longer has {lost.cabin}")
    passenger = _find_upgradable_passenger(assessed, lost.passenger, cabin)
    if policy.gate_requires_check_in and passenger.status not in PRESENT:
        raise PassengerConflictError("not_checked_in", "{} is not checked in", passenger.id)
    if passenger.cabin is not assessed.policy.cabin(lost.from_cabin):
        raise PassengerConflictError(
            "not_restorable", "{} has since been booked elsewhere", passenger.id
        )
    request = flight.preferences.get(passenger.id)
    if lost.channel != OPERATIONAL and not (request and choice_offering(policy, request, lost)):
        raise PassengerConflictError(
            "not_restorable", "{} no longer offers that price", passenger.id
        )
    return replace(
        lost.as_issued(),
        awarded_at=at,
        replaces=lost.id,
        lifted_cancellation=flight.cancelled_at(passenger.id),
    )


def _find_upgradable_passenger(
    assessed: AssessedFlight, passenger_id: str, cabin: Cabin
) -> Passenger:
    """Return the passenger with this id, or raise unless they could get a seat in the cabin now."""
    passenger = next(
        (p for p in assessed.roster.passengers if p.id == passenger_id and p.booking), None
    )
    if passenger is None:
        raise NotFoundError(
            "passenger_not_found",
            f"`passenger` {passenger_id} is not booked on {assessed.flight.id}",
        )
    require_fit(assessed, passenger, cabin)
    return passenger


def require_fit(assessed: AssessedFlight, passenger: Passenger, cabin: Cabin) -> None:
    """Raise `ConflictError` unless a booked passenger could be upgraded to this cabin now."""
    if passenger.award:
        raise PassengerConflictError("already_awarded", "{} already holds an award", passenger.id)
    if passenger.exclusion == "passenger_left":
        status = passenger.status.replace("_", "-")
        raise PassengerConflictError("passenger_left", f"{{}} is marked {status}", passenger.id)
    if passenger.seats != 1:
        raise PassengerConflictError(
            "not_one_seat", f"{{}} is booked on {passenger.seats} seats", passenger.id
        )
    if passenger.cabin is None or passenger.cabin.index <= cabin.index:
        raise PassengerConflictError(
            "not_an_upgrade", f"{{}} is not booked below {cabin.name}", passenger.id
        )
    seats = assessed.seating.get(cabin)
    if seats is None or seats.open <= 0:
        raise ConflictError("no_open_seat", f"{cabin.name} has no open seat")


def downgrade_order(flight: Flight, policy: Policy, cabin: Cabin) -> list[Award]:
    """Return a cabin's live awards in the order in which to take them back.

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


def downgrades(assessed: AssessedFlight, at: datetime) -> list[Award]:
    """Return revoked copies of the awards that must be taken back because a cabin is overfull.

    The best cabin is handled first, since each passenger goes back to a lower one and may overfill
    it.
    """
    open_seats = {cabin: seats.open for cabin, seats in assessed.seating.items()}
    lost = []
    for cabin in open_seats:
        order = downgrade_order(assessed.flight, assessed.policy, cabin)
        for award in order[: max(0, -open_seats[cabin])]:
            lost.append(award.revoked("downgrade", at))
            if (home := assessed.policy.cabin(award.from_cabin)) in open_seats:
                open_seats[home] -= 1
    return lost
