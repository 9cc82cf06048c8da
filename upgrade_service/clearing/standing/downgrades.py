"""Whose awards go when a cabin has too many people."""

from datetime import datetime
from decimal import Decimal

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Policy
from upgrade_service.clearing.standing.assessment import Standing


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


def downgrades(standing: Standing, at: datetime) -> list[Award]:
    """The awards to revoke so that none overfills its cabin.

    From the front of the aircraft, since each passenger goes back to a cabin further down.
    """
    open_seats = {cabin: seats.open for cabin, seats in standing.seating.items()}
    lost = []
    for cabin in open_seats:
        order = downgrade_order(standing.flight, standing.policy, cabin)
        for award in order[: max(0, -open_seats[cabin])]:
            lost.append(award.revoked("downgrade", at))
            if (home := standing.policy.cabin(award.from_cabin)) in open_seats:
                open_seats[home] -= 1
    return lost
