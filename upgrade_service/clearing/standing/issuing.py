"""The making of an award, whoever or whatever decides on it."""

from decimal import Decimal

from msgspec.structs import replace

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.policy.model import OPERATIONAL, Cabin, Slot
from upgrade_service.clearing.policy.tariffs import Tariff
from upgrade_service.clearing.standing.assessment import Standing
from upgrade_service.clearing.standing.roster import Passenger


def make_award(
    standing: Standing,
    passenger: Passenger,
    cabin: Cabin,
    *,
    slot: Slot | None = None,
    price: tuple[Tariff, int] | None = None,
    rank: int = 0,
) -> Award:
    """At a tariff's rung. Without one it is free and operational, and takes a seat of the rest."""
    flight, policy, request = standing.flight, standing.policy, passenger.request
    assert passenger.cabin is not None
    if price:
        tariff, rung = price
        channel, currency, copay = (
            tariff.channel.name,
            tariff.currency,
            tariff.format_cash(tariff.copay),
        )
        cash, miles = tariff.price(rung)
        policy_cash = policy.format_cash(tariff.channel.price(rung)[0])
    else:
        channel, currency, miles = OPERATIONAL, policy.currency, 0
        cash = copay = policy_cash = policy.format_cash(Decimal(0))
    block, preferences = slot or cabin.rest, flight.preferences.get(passenger.id)
    award = Award(
        id=None,
        flight=flight.id,
        clear=None,
        passenger=passenger.id,
        from_cabin=passenger.cabin.name,
        cabin=cabin.name,
        channel=channel,
        cash=cash,
        miles=miles,
        currency=currency,
        slot=block.name if block else "rest",
        awarded_at=standing.at,
        requested_at=request.requested_at if request else None,
        rank=rank,
        copay=copay,
        certificate=price is not None and price[0].channel.certificate,
        lifted_cancellation=flight.cancelled_at(passenger.id),
        policy_cash=policy_cash,
        policy_currency=policy.currency,
        party=preferences.party if preferences else None,
        forfeit=tuple(sorted(policy.forfeit)) if flight.rules > 2 else None,
        replaces=passenger.award.id if passenger.award else None,
    )
    if flight.rules == 1:
        return replace(award, copay=None, policy_cash=None, policy_currency=None, party=None)
    return award
