"""Applying a flight's own *terms* (prices, block sizes, held-back seats) on top of its policy."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Literal

import msgspec
from msgspec.structs import asdict, replace

from upgrade_service.clearing.basics.errors import PolicyError
from upgrade_service.clearing.basics.hold_back import read_hold_back
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import PriceRange, TermsSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import event_order
from upgrade_service.clearing.policy.file import read_rungs, read_seats, with_worths
from upgrade_service.clearing.policy.model import Cabin, Channel, Policy, Slot
from upgrade_service.clearing.policy.schema import PriceTable


def with_terms(policy: Policy, flight: Flight) -> tuple[Policy, list[str]]:
    """Return the policy with one flight's overrides applied, such as prices or block sizes.

    Also return a message for each override that cannot apply.
    """
    if not flight.terms:
        return policy, []
    withdrawn = flight.withdrawn_cabins
    terms = [t for t in flight.terms if policy.cabin(t.cabin) or fold(t.cabin) not in withdrawn]
    # Sorted so that, between two names of one cabin, the winning event comes last.
    return _with_terms(policy, msgspec.msgpack.encode(sorted(terms, key=event_order)))


@lru_cache(maxsize=512)
def _with_terms(policy: Policy, packed: bytes) -> tuple[Policy, list[str]]:
    """Return the policy with a flight's overrides applied, and a message for each that fails.

    `packed` holds the overrides as MessagePack. The cache gives the same object for the same
    overrides, since other caches go by a policy's identity.
    """
    records = msgspec.msgpack.decode(packed, type=list[TermsSet])
    faults = [
        f"{t.cabin!r} is no cabin of the policy" for t in records if not policy.cabin(t.cabin)
    ]
    terms = {policy.cabin(record.cabin): record for record in records}
    cabins = tuple(
        _amend_cabin(policy, cabin, terms[cabin], faults) if cabin in terms else cabin
        for cabin in policy.cabins
    )
    return replace(policy, cabins=cabins), faults


def _amend_cabin(policy: Policy, cabin: Cabin, terms: TermsSet, faults: list[str]) -> Cabin:
    """Return a cabin with a flight's overrides of the policy. Add to `faults` any that fail."""
    channels = dict(cabin.channels)
    for name, prices in sorted((terms.prices or {}).items()):
        if (channel := channels.get(policy.fold(name))) is None:
            faults.append(f"{cabin.name} has no channel {name!r}")
            continue
        try:
            channels[policy.fold(name)] = _reprice_channel(policy, channel, prices)
        except PolicyError as error:
            faults.append(f"{cabin.name}, {error}; that channel is closed")
            channels[policy.fold(name)] = replace(channel, closed=True)
    for name, worths in sorted((terms.worth or {}).items()):
        if (channel := channels.get(policy.fold(name))) is None:
            faults.append(f"{cabin.name} has no channel {name!r}")
            continue
        try:
            channels[policy.fold(name)] = _revalue_channel(policy, channel, worths)
        except PolicyError as error:
            faults.append(f"{cabin.name}, {error}; that channel keeps the policy's worth")
    return replace(
        cabin,
        channels=channels,
        slots=tuple(_resize_blocks(policy, cabin, terms, faults)),
        hold_back=cabin.hold_back if terms.hold_back is None else read_hold_back(terms.hold_back),
    )


def _reprice_channel(
    policy: Policy, channel: Channel, prices: PriceRange | Literal[False]
) -> Channel:
    """Return a channel with a flight's own prices, or closed if `prices` is False."""
    if prices is False:
        return replace(channel, closed=True)
    if channel.unit is None:
        raise PolicyError(f"{channel.name}: it has no price to replace")
    decimals = policy.decimals if channel.unit == "cash" else 0
    return replace(channel, rungs=read_rungs(PriceTable(**asdict(prices)), decimals, channel.name))


def _revalue_channel(policy: Policy, channel: Channel, worths: dict[str, Decimal]) -> Channel:
    """Return a channel with a flight's own cash value for each tier's free request.

    `worths` gives, by tier name, the cash offer with which such a request ranks equally.
    """
    key, by_tier = f"{channel.name}.worth", {}
    for tier, worth in sorted(worths.items()):
        if (tier_index := policy.tier_index.get(policy.fold(tier))) is None:
            raise PolicyError(f"{key}: unknown tier {tier!r}")
        if tier_index in by_tier:
            raise PolicyError(f"{key}: {tier!r} is listed twice")
        by_tier[tier_index] = worth
    return with_worths(channel, by_tier, policy.tiers, policy.decimals, key)


def _resize_blocks(
    policy: Policy, cabin: Cabin, terms: TermsSet, faults: list[str]
) -> Iterator[Slot]:
    """Yield a cabin's blocks with a flight's own sizes. Add to `faults` any that cannot apply."""
    asked = {policy.fold(name): seats for name, seats in sorted((terms.seats or {}).items())}
    unknown = sorted(asked.keys() - {policy.fold(slot.name) for slot in cabin.slots})
    faults += [f"{cabin.name} has no block {name!r}" for name in unknown]
    for slot in cabin.slots:
        try:
            seats = (
                read_seats(asked[slot_name], slot.name)
                if (slot_name := policy.fold(slot.name)) in asked
                else slot.seats
            )
            if (seats is None) != (slot.seats is None):
                raise PolicyError(f'{slot.name}: which block takes the "rest" cannot change')
        except PolicyError as error:
            faults.append(f"{cabin.name}, {error}; that block keeps its seats")
            seats = slot.seats
        yield replace(slot, seats=seats)
