"""Making awards: whether a flight may take any, and how one is built.

An award names its cabins and block, so this also checks that a policy still knows those names.
"""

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
    """Return the error that says why a flight can take no new award now, or None if it can."""
    try:
        departs_at = flight.require_open().departs_at
    except ConflictError as refusal:
        return refusal
    if not flight.rules.open_flight_may_refuse_awards:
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


def make_award(
    assessed: AssessedFlight,
    passenger: Passenger,
    cabin: Cabin,
    *,
    slot: Slot | None = None,
    price: tuple[Tariff, int] | None = None,
    rank: int = 0,
) -> Award:
    """Return a new award of a seat in a cabin, which has no id until it is stored.

    `price` is a channel's list of prices and the index of the one to charge. Without it the award
    is free, and its channel is `operational`. Without `slot` the seat comes from the block that
    takes whatever seats the cabin's other blocks leave. `rank` is the award's position in its
    clear.
    """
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


def orphaned_cabins(flight: Flight, policy: Policy) -> list[str]:
    """Return the cabin names in live awards that the policy does not know, and so cannot count."""
    named = {name for a in flight.awards if a.live for name in (a.cabin, a.from_cabin)}
    return sorted(name for name in named if policy.cabin(name) is None)


def names_lost(award: Award, old: Policy, new: Policy) -> list[str]:
    """Return an award's cabin and block names that the old policy knows and the new one lacks."""
    lost = [
        f"cabin {n!r}" for n in (award.cabin, award.from_cabin) if old.cabin(n) and not new.cabin(n)
    ]
    before, after = old.cabin(award.cabin), new.cabin(award.cabin)
    if before and after and award.slot in _block_names(before) - _block_names(after):
        lost.append(f"block {award.slot!r}")
    return lost


def drops_names(old: Policy, new: Policy) -> bool:
    """Return whether the new policy lacks any cabin name or block name that the old one has."""
    cabin_pairs = ((old.cabin(name), new.cabin(name)) for name in old.cabin_index)
    return any(
        after is None or _block_names(before) - _block_names(after) for before, after in cabin_pairs
    )


def _block_names(cabin: Cabin | None) -> set[str]:
    return {slot.name for slot in cabin.slots} if cabin else set()
