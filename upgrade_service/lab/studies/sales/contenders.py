"""The contenders of a study, our clear or a rival sale, and policies with other prices to try.

A *floor* is a channel's lowest price, a *ceiling* its highest, and a *rung* any of its prices.
"""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from math import ceil

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Policy
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.policy.model import Cabin, Channel, Slot
from upgrade_service.lab.flights.demand import Demand
from upgrade_service.lab.flights.outcomes import Outcome
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.studies.sales.beliefs import Beliefs, Lesson, lesson_of
from upgrade_service.lab.studies.sales.selling import Method, Sale, is_on_sale

FLOOR_SHARES = (0.4, 0.55, 0.7, 0.85, 1, 1.2, 1.45, 1.75)
"""The lowest prices to try beside the policy's own, as shares of a cabin's typical worth."""


class Contender(Struct, frozen=True):
    """A policy and a way to run it: our clear or, with `sale`, a fixed price or pay as bid."""

    policy: Policy
    sale: tuple[Method, Beliefs] | None = None

    def fly(self, scenario: Scenario) -> Outcome:
        """Simulate a flight under the policy, and return who is upgraded at what price.

        Seats go by the service's own clear or, if `self.sale` is set, at a fixed price or by
        auction.
        """
        return self.fly_and_learn(scenario)[0]

    def fly_and_learn(self, scenario: Scenario) -> tuple[Outcome, Lesson]:
        """Simulate a flight, and return its upgrades and a record of which requests and bids won.

        Simulated bidders on later flights estimate their chances from the record. It is empty if
        seats go by the service's own clear, and not at a fixed price or by auction.
        """
        if self.sale is None:
            return scenario.under(self.policy), Lesson([], [])
        sale = Sale(*self.sale, scenario.worths or {})
        outcome = scenario.under(self.policy, sale.clear)
        return outcome, lesson_of(scenario, outcome, sale.bids)


def floor_variants(policy: Policy, demand: Demand) -> list[Policy]:
    """Return the policy as written, and copies of it with a range of other lowest prices.

    In each copy, they are one fixed multiple, from 0.4 to 1.75, of the cabin's typical cash offer.
    """
    return [policy, *(with_floors(policy, demand, share) for share in FLOOR_SHARES)]


def split_variants(policy: Policy, demand: Demand) -> Iterator[Policy]:
    """Yield copies of the policy that divide seats differently between payers and free upgrades.

    The share for payers moves in all cabins at once, and then in each cabin alone. Each division is
    yielded three times, with different lowest prices.
    """
    cabins = [cabin for cabin in policy.cabins if any(_is_split(cabin, s) for s in cabin.slots)]
    splits = [dict.fromkeys(cabins, Fraction(percent, 100)) for percent in (35, 60, 75, 100)]
    if len(cabins) > 1:
        splits += [{cabin: Fraction(n, 4)} for cabin in cabins for n in (1, 3)]
    for split in splits if cabins else ():
        for share in (0.85, 1.2, 1.75):
            yield with_floors(_with_split(policy, split), demand, share)


def with_floors(policy: Policy, demand: Demand, share: float) -> Policy:
    """Return the policy with each cabin's lowest prices at `share` of its typical cash offer."""
    worths = {policy.cabin(cabin.name): Decimal(cabin.cash * share) for cabin in demand.cabins}

    def move_floor(cabin: Cabin, channel: Channel) -> range:
        count = len(channel.rungs)
        if not (floor := worths.get(cabin)):
            return range(count)
        first = max(nearest_step(policy, channel, floor), count - limits.RUNGS_PER_CHANNEL)
        return range(first, max(first + 1, count))

    return _with_rungs(policy, move_floor)


def with_ceilings(policy: Policy, ceilings: Mapping[str, Decimal]) -> Policy:
    """Return the policy with each cabin's highest prices raised to its amount in `ceilings`."""
    by_cabin = {policy.cabin(name): ceiling for name, ceiling in ceilings.items()}

    def raise_ceiling(cabin: Cabin, channel: Channel) -> range:
        count = ceil(_steps_to(policy, channel, by_cabin.get(cabin, Decimal(0)))) + 1
        return range(min(max(count, len(channel.rungs)), limits.RUNGS_PER_CHANNEL))

    return _with_rungs(policy, raise_ceiling)


def ceilings_of(policy: Policy) -> dict[str, Decimal]:
    """Return the highest price, with miles valued in cash, of each cabin with a range of prices."""
    return {
        cabin.name: max(rung_value(policy, channel, -1) for channel in channels)
        for cabin in policy.cabins
        if (channels := ranged_channels(policy, cabin))
    }


def ranged_channels(policy: Policy, cabin: Cabin) -> list[Channel]:
    """Return the cabin's channels with several prices, except in miles if miles count as 0."""
    return [
        channel
        for channel in cabin.channels.values()
        if len(channel.rungs) > 1 and (channel.unit == "cash" or policy.mile_value)
    ]


def rung_value(policy: Policy, channel: Channel, rung: int) -> Decimal:
    """Return the worth in the policy's currency of the channel's price at index `rung`."""
    cash, miles = channel.price(rung)
    return cash + miles * policy.mile_value


def nearest_step(policy: Policy, channel: Channel, value: Decimal) -> int:
    """Return the whole steps from a channel's lowest price to its price nearest this cash value.

    The result is negative for a lower price, but never so low that the price is 0 or less.
    """
    floor, step = channel.rungs[0], channel.rungs[1] - channel.rungs[0]
    return max(round(_steps_to(policy, channel, value)), 1 - ceil(floor / step))


def _steps_to(policy: Policy, channel: Channel, value: Decimal) -> Decimal:
    """Return how many price steps above the channel's lowest price this value lies."""
    floor = rung_value(policy, channel, 0)
    return (value - floor) / (rung_value(policy, channel, 1) - floor)


def _with_rungs(policy: Policy, steps: Callable[[Cabin, Channel], range]) -> Policy:
    """Return the policy with new prices in every channel that has a range of them.

    `steps` gives a channel's new prices, as numbers of steps from its old lowest price.
    """

    def reprice(cabin: Cabin, channel: Channel) -> Channel:
        if channel not in ranged_channels(policy, cabin):
            return channel
        floor, step = channel.rungs[0], channel.rungs[1] - channel.rungs[0]
        return replace(channel, rungs=tuple(floor + n * step for n in steps(cabin, channel)))

    cabins = (
        replace(cabin, channels={name: reprice(cabin, c) for name, c in cabin.channels.items()})
        for cabin in policy.cabins
    )
    return replace(policy, cabins=tuple(cabins))


def _with_split(policy: Policy, shares: Mapping[Cabin, Fraction]) -> Policy:
    """Return the policy with blocks resized so that payers get these shares of these cabins."""

    def resize(cabin: Cabin, share: Fraction) -> Cabin:
        slot = next(slot for slot in cabin.slots if _is_split(cabin, slot))
        resized = replace(slot, seats=share if is_on_sale(cabin, slot) else 1 - share)
        return replace(cabin, slots=tuple(resized if s is slot else s for s in cabin.slots))

    cabins = (resize(cabin, shares[cabin]) if cabin in shares else cabin for cabin in policy.cabins)
    return replace(policy, cabins=tuple(cabins))


def _is_split(cabin: Cabin, slot: Slot) -> bool:
    """Return whether resizing this block shifts seats between payers and free upgrades.

    It does if it puts payers first and the block that takes the cabin's remaining seats does not,
    or the other way round.
    """
    rest = cabin.rest
    return rest is not None and is_on_sale(cabin, slot) != is_on_sale(cabin, rest)
