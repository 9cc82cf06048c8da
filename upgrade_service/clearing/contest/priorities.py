"""Each block's order of priority, as one integer for each passenger, channel and price.

A priority is a number whose digits are the block's criteria, the first criterion the most
significant and the lottery the least. It is the sum of a part for the passenger and a part for the
price, and each step up in price (a rung) adds the same amount, so offers can be ranked without
listing them. What a tier is worth in a channel without a price belongs to the passenger's part.
"""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from fractions import Fraction
from functools import lru_cache
from itertools import chain, repeat
from math import gcd, lcm
from operator import add, mul
from typing import Any

from upgrade_service.clearing.policy.model import Channel, Policy, Slot
from upgrade_service.clearing.standing.roster import Passenger

_NEVER = datetime(9000, 1, 1, tzinfo=UTC)


def lottery_ticket(flight_id: str, passenger_id: str) -> bytes:
    """Return a passenger's last tie-break, a hash that anyone can recompute. The smaller wins."""
    return hashlib.sha256(f"{flight_id}|{passenger_id}".encode()).digest()


def criterion_keys(
    flight_id: str, policy: Policy, passengers: Sequence[Passenger], criterion: str
) -> list[Any]:
    """Return each passenger's sort key for one criterion, such as `tier`. The smaller is better."""
    match criterion:
        case "lottery":
            return [lottery_ticket(flight_id, p.id) for p in passengers]
        case "tier":
            return [p.tier for p in passengers]
        case "fare":
            fare_ranks = policy.fare_index
            return [fare_ranks.get(p.fare, len(fare_ranks)) for p in passengers]
        case "booked_cabin":
            return [p.cabin and p.cabin.index for p in passengers]
        case "requested_at":
            return [(p.request and p.request.requested_at) or _NEVER for p in passengers]
    name = criterion.removeprefix("attr.")
    attributes = ((p.booking and p.booking.attributes) or {} for p in passengers)
    return [-(values.get(name) or 0) for values in attributes]


class Priorities:
    """The priority of any offer by these passengers in any block, as an integer. The higher wins.

    A passenger is identified by their index in `passengers`.
    """

    def __init__(self, flight_id: str, policy: Policy, passengers: Sequence[Passenger]) -> None:
        self._flight_id = flight_id
        self._policy = policy
        self._passengers = passengers
        self._values, self._worths, top_value = _values(policy)
        slots = [slot for cabin in policy.cabins for slot in cabin.slots]
        self._last_channel_rank = max(
            (p for slot in slots for p in slot.channels.values()), default=0
        )
        # A passenger's digit is their dense rank among these passengers, from 1.
        self._base = len(passengers) + 1
        # Tight bases keep most priorities below 2 ** 30, where Python's arithmetic is quickest.
        self._bases = {
            "value": top_value + 1,
            "channel": self._last_channel_rank + 1,
            "tier": policy.no_tier + 2,
            "fare": len(policy.fare_index) + 2,
            "booked_cabin": len(policy.cabins) + 1,
        }
        self._weights = {rank: self._digit_weights(rank) for rank in {slot.rank for slot in slots}}
        self._known_digits: dict[str, list[int]] = {}
        self._sums: dict[tuple[str, ...], list[int]] = {}
        self._personal: dict[Slot, list[int]] = {}
        self._with_worth: dict[tuple[Slot, Channel], list[int]] = {}
        self.limit = max((weights["all"] for weights in self._weights.values()), default=1)
        """An upper bound that every priority is below."""

    def personal(self, slot: Slot, channel: Channel) -> list[int]:
        """Return each passenger's priority score in a block for a channel, before adding the price.

        It is so low that no offer can win, for a passenger below the block's minimum tier.
        """
        if not channel.worths or "value" not in slot.rank:
            return self._without_worth(slot)
        if (parts := self._with_worth.get((slot, channel))) is None:
            worths, weight = self._worths[channel], self._weights[slot.rank]["value"]
            parts = self._with_worth[slot, channel] = [
                part + weight * worths[passenger.tier] if passenger.tier <= slot.min_tier else part
                for part, passenger in zip(self._without_worth(slot), self._passengers, strict=True)
            ]
        return parts

    def _without_worth(self, slot: Slot) -> list[int]:
        """Return each passenger's priority score in a block from their own facts, such as tier.

        It leaves out the channel, the price, and any cash amount that the policy counts a free
        request as offering.
        """
        if (parts := self._personal.get(slot)) is None:
            parts = self._sum_digits(slot.rank, self._weights[slot.rank])
            if slot.min_tier < self._policy.no_tier:
                parts = [
                    part if passenger.tier <= slot.min_tier else -self.limit
                    for part, passenger in zip(parts, self._passengers, strict=True)
                ]
            self._personal[slot] = parts
        return parts

    def _sum_digits(self, rank: tuple[str, ...], weights: dict[str, int]) -> list[int]:
        """Return a score for each passenger that orders them by the criteria `rank`, then lottery.

        It sums their place on each criterion, such as tier, times its weight. The criteria of money
        offered and channel are skipped, since they depend on the offer. Blocks whose last criteria
        are the same share the work on those.
        """
        if not rank:
            return self._digits("lottery")
        if (parts := self._sums.get(rank)) is None:
            if rank[0] in ("value", "channel"):
                parts = self._sum_digits(rank[1:], weights)
            else:
                digits = self._digits(rank[0])
                parts = list(map(mul, digits, repeat(weights[rank[0]])))
                if len(digits) not in digits:  # some are level, so what follows can matter
                    parts = list(map(add, parts, self._sum_digits(rank[1:], weights)))
            self._sums[rank] = parts
        return parts

    def priced(self, slot: Slot, channel: Channel) -> tuple[int, int]:
        """Return two parts of an offer's priority score in a block, as (base, rise).

        The base is for using this channel at its lowest price, and the rise for each price step up.
        """
        weights = self._weights[slot.rank]
        value, step = self._values[channel]
        channel_digit = self._last_channel_rank - slot.channels[channel.name]
        per_value = weights.get("value", 0)
        return weights.get("channel", 0) * channel_digit + per_value * value, per_value * step

    def of(self, slot: Slot, passenger: int, channel: Channel, rung: int) -> int:
        """Return an offer's priority score in a block. `rung` indexes the channel's prices."""
        first, rise = self.priced(slot, channel)
        return self.personal(slot, channel)[passenger] + first + rung * rise

    def deciders(self, slot: Slot, rival: int) -> tuple[list[int], list[str]]:
        """Return a lookup table of the criterion, such as tier, on which a score loses to `rival`.

        Both are priority scores in this block. Given the result `bounds, criteria`, look up
        `criteria[bisect_right(bounds, score)]`. It works because the scores that tie with `rival`
        on more and more criteria lie in ever narrower spans around it.
        """
        weights = [self._weights[slot.rank][criterion] for criterion in slot.rank]
        starts = [rival - rival % weight for weight in weights]
        ends = list(map(add, starts, weights))
        return starts + ends[::-1], [*slot.rank, "lottery", *slot.rank[::-1]]

    def _digits(self, criterion: str) -> list[int]:
        """Return each passenger's rank on one criterion, from 1 for the worst. Ties share one."""
        if (digits := self._known_digits.get(criterion)) is None:
            # By sorting alone: hashing a time with a zone costs more than that.
            keys = criterion_keys(self._flight_id, self._policy, self._passengers, criterion)
            digits = self._known_digits[criterion] = [0] * len(keys)
            digit, previous = 0, None
            for passenger in sorted(range(len(keys)), key=keys.__getitem__, reverse=True):
                if keys[passenger] != previous:
                    digit, previous = digit + 1, keys[passenger]
                digits[passenger] = digit
        return digits

    def _digit_weights(self, rank: tuple[str, ...]) -> dict[str, int]:
        """Return the multiplier in a priority score of each criterion in `rank`, such as tier.

        Each outweighs all later ones together. The extra key "all" has an upper bound on scores.
        """
        weights, weight = {}, self._base
        for criterion in reversed(rank):
            weights[criterion] = weight
            weight *= self._bases.get(criterion, self._base)
        return weights | {"all": weight}


@lru_cache(maxsize=512)
def _values(policy: Policy) -> tuple[dict[Channel, tuple[int, int]], dict[Channel, list[int]], int]:
    """Return the amounts of cash that offers count as when ranked, scaled to whole numbers.

    The three parts are each channel's lowest price and step between prices, what a free request
    counts as in each channel by tier, and the highest amount of all.
    """
    exact = {}
    for cabin in policy.cabins:
        for channel in cabin.channels.values():
            first = policy.worth(*channel.price(0))
            second = policy.worth(*channel.price(min(1, len(channel.rungs) - 1)))
            exact[channel] = first, second - first
    exact_worths = {channel: list(map(Fraction, channel.worths)) for channel in exact}
    amounts = list(chain(*exact.values(), *exact_worths.values()))
    common = gcd(*(amount.numerator for amount in amounts)) or 1
    scale = Fraction(lcm(*(amount.denominator for amount in amounts)), common)
    values = {c: (int(first * scale), int(step * scale)) for c, (first, step) in exact.items()}
    tops = (first + step * (len(c.rungs) - 1) for c, (first, step) in values.items())
    worths = {c: [int(worth * scale) for worth in by_tier] for c, by_tier in exact_worths.items()}
    return values, worths, max(chain(tops, *worths.values()), default=0)
