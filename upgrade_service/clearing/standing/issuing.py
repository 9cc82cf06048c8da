"""Whether a flight may take new awards, and how an award is made."""

from datetime import datetime, timedelta
from decimal import Decimal

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import OPERATIONAL, Cabin, Policy, Slot
from upgrade_service.clearing.policy.tariffs import Tariff
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.roster import Passenger


def why_no_awards(flight: Flight, policy: Policy, at: datetime) -> ConflictError | None:
    try:
        departs_at = flight.require_open().departs_at
    except ConflictError as refusal:
        return refusal
    if not flight.rules.checks_flight_before_awarding:
        return None
    if flight.cancellation and flight.cancellation.occurred_at > at:
        message = f"flight {flight.id} has a cancellation dated after now, which would revoke them"
        return ConflictError("flight_cancelled", f"no awards yet: {message}")
    minutes = policy.close_after_minutes
    if minutes is not None and at > departs_at + timedelta(minutes=minutes):
        return ConflictError(
            "flight_departed",
            f"flight {flight.id} was due to leave more than {minutes} minutes ago; "
            "if it is delayed, send its new `departs_at`",
        )
    if orphaned := orphaned_cabins(flight, policy):
        return ConflictError(
            "policy_mismatch",
            f"flight {flight.id} has live awards in {', '.join(orphaned)}, which policy "
            f"{policy.name} does not know; add the old name to that cabin's `codes`",
        )
    return None


def require_awardable(flight: Flight, policy: Policy, at: datetime) -> None:
    if refusal := why_no_awards(flight, policy, at):
        raise refusal


def orphaned_cabins(flight: Flight, policy: Policy) -> list[str]:
    """The cabins of live awards that the policy has no name for, and so cannot count."""
    named = {name for a in flight.awards if a.live for name in (a.cabin, a.from_cabin)}
    return sorted(name for name in named if policy.cabin(name) is None)


def names_lost(award: Award, old: Policy, new: Policy) -> list[str]:
    """The cabins and the block of an award that one policy knows and the next would not."""
    lost = [
        f"cabin {n!r}" for n in (award.cabin, award.from_cabin) if old.cabin(n) and not new.cabin(n)
    ]
    before, after = old.cabin(award.cabin), new.cabin(award.cabin)
    if before and after and award.slot in _blocks(before) - _blocks(after):
        lost.append(f"block {award.slot!r}")
    return lost


def drops_names(old: Policy, new: Policy) -> bool:
    """Whether any award at all could lose a name."""
    kept = ((old.cabin(name), new.cabin(name)) for name in old.cabin_index)
    return any(after is None or _blocks(before) - _blocks(after) for before, after in kept)


def _blocks(cabin: Cabin | None) -> set[str]:
    return {slot.name for slot in cabin.slots} if cabin else set()


def make_award(
    assessed: AssessedFlight,
    passenger: Passenger,
    cabin: Cabin,
    *,
    slot: Slot | None = None,
    price: tuple[Tariff, int] | None = None,
    rank: int = 0,
) -> Award:
    """At a tariff's rung. Without one it is free and operational, and takes a seat of the rest."""
    flight, policy, request = assessed.flight, assessed.policy, passenger.request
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
        awarded_at=assessed.at,
        requested_at=request.requested_at if request else None,
        rank=rank,
        copay=copay,
        certificate=price is not None and price[0].channel.certificate,
        lifted_cancellation=flight.cancelled_at(passenger.id),
        policy_cash=policy_cash,
        policy_currency=policy.currency,
        party=preferences.party if preferences else None,
        forfeit=tuple(sorted(policy.forfeit)) if flight.rules.records_forfeit_terms else None,
        replaces=passenger.award.id if passenger.award else None,
    )
    if not flight.rules.records_award_details:
        return replace(award, copay=None, policy_cash=None, policy_currency=None, party=None)
    return award
