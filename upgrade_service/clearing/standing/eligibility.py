"""Which of a passenger's choices the policy allows, and at which prices."""

from bisect import bisect_right
from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.policy.model import Cabin, Channel, Policy
from upgrade_service.clearing.policy.tariffs import Tariff, tariff_of
from upgrade_service.clearing.standing.roster import Passenger, seated_in
from upgrade_service.clearing.standing.seats import Seating

Ineligibility: TypeAlias = Literal[
    "unknown_cabin",
    "unknown_channel",
    "cabin_not_reported",
    "not_from_booked_cabin",
    "fare_excluded",
    "tier_too_low",
    "party_too_large",
    "amount_missing",
    "below_minimum",
    "copay_too_low",
    "wrong_currency",
    "payment_failed",
    "not_open_yet",
    "channel_closed",
    "already_awarded",
]
"""The reason why a choice cannot take part in a clear."""


class Ladder(Struct, frozen=True, eq=False, gc=False):
    """An eligible choice, with the range of prices that the passenger would pay for it.

    A *rung* is an index into the tariff's prices, the cheapest first. The range is `low` to `top`,
    inclusive. A fixed bid or a channel with no amount to offer has a single rung.
    """

    cabin: Cabin
    channel: Channel
    tariff: Tariff
    low: int
    top: int


Option: TypeAlias = Ladder | Ineligibility
"""The verdict on one choice: its range of prices if it is eligible, or else the reason why not."""

_Way: TypeAlias = tuple[Cabin, Tariff, Ineligibility | None]
"""A cabin and its prices in one channel, with any reason to refuse even a sufficient offer."""


class Eligibility:
    """The judge of which choices are eligible under one policy, on one flight, at one moment.

    Only the amounts differ much between passengers, so all else is judged once for each kind of
    passenger.
    """

    def __init__(self, policy: Policy, seating: Seating, until_departure: timedelta | None) -> None:
        """Prepare to check which choices are eligible.

        `until_departure` is None at the gate, where every channel has opened to every tier.
        """
        self._policy = policy
        self._seating = seating
        self._hours_left = (
            None
            if until_departure is None
            else Decimal(until_departure // timedelta(microseconds=1)) / 3_600_000_000
        )
        channels = (channel for cabin in policy.cabins for channel in cabin.channels.values())
        self._barred_fares = {fare for channel in channels for fare in channel.exclude_fares}
        self._ways: dict[object, dict[tuple[str, str], _Way | Option]] = defaultdict(dict)

    def judge(
        self, passenger: Passenger, request: PreferencesSet
    ) -> tuple[list[Option], list[Ladder]]:
        """Return two lists: a verdict on each of a request's choices, and the eligible ones alone.

        A verdict is the range of prices that the passenger would pay, or the reason why the choice
        is ineligible. Both lists are in the request's order.
        """
        ways = self._ways[
            passenger.cabin,
            passenger.tier,
            passenger.fare if passenger.fare in self._barred_fares else None,
            passenger.party_size,
            passenger.failed_channels,
            request.currency,
        ]
        options: list[Option] = []
        ladders = []
        wanted = passenger.still_wanted and self._without_overfull_cabin(
            passenger, request, passenger.still_wanted
        )
        for choice in request.choices:
            if wanted is not None and len(options) not in wanted:
                options.append("already_awarded")
                continue
            try:
                way = ways[choice.cabin, choice.channel]
            except KeyError:
                way = ways[choice.cabin, choice.channel] = self._judge_way(
                    passenger, request, choice
                )
            option = _judge_amount(way, choice) if isinstance(way, tuple) else way
            options.append(option)
            if type(option) is Ladder:
                ladders.append(option)
        return options, ladders

    def _without_overfull_cabin(
        self, holder: Passenger, request: PreferencesSet, wanted: frozenset[int]
    ) -> frozenset[int]:
        """Return the choice indexes in `wanted`, less those for the passenger's cabin if overfull.

        `holder` has an award in that cabin. Their seat there is not really spare, so they cannot
        compete to keep it on better terms.
        """
        home = seated_in(self._policy, holder)
        if home not in self._seating or self._seating[home].open >= 0:
            return wanted
        return frozenset(n for n in wanted if self._policy.cabin(request.choices[n].cabin) != home)

    def _judge_way(
        self, passenger: Passenger, request: PreferencesSet, choice: Choice
    ) -> _Way | Option:
        """Check a choice against every rule that does not depend on the amount offered.

        If no amount could change the outcome, return it: the reason why the choice is ineligible,
        or else its price. Otherwise return the cabin, its price list, and any reason to refuse even
        a sufficient amount.
        """
        if (cabin := self._policy.cabin(choice.cabin)) is None:
            return "unknown_cabin"
        if (channel := cabin.channels.get(self._policy.fold(choice.channel))) is None:
            return "unknown_channel"
        if cabin not in self._seating:
            return "cabin_not_reported"
        if passenger.cabin is None or passenger.cabin.index not in cabin.sources:
            return "not_from_booked_cabin"
        if channel.closed:
            return "channel_closed"
        if passenger.fare in channel.exclude_fares:
            return "fare_excluded"
        if passenger.tier > channel.min_tier:
            return "tier_too_low"
        if channel.max_party is not None and passenger.party_size > channel.max_party:
            return "party_too_large"
        currency = (request.currency or "").upper()
        tariff = tariff_of(self._policy, channel, currency)
        way = cabin, tariff, self._refusal_despite_amount(passenger, currency, channel)
        return way if channel.unit or tariff.copay else _judge_amount(way, choice)

    def _refusal_despite_amount(
        self, passenger: Passenger, currency: str, channel: Channel
    ) -> Ineligibility | None:
        """Return why even a sufficient offer is refused, such as a failed payment, or None."""
        if channel.costs_cash and not self._policy.takes(currency):
            return "wrong_currency"
        if self._policy.fold(channel.name) in passenger.failed_channels:
            return "payment_failed"
        if self._hours_left is not None and channel.opens_hours is not None:
            opens = channel.opens_hours.get(passenger.tier)
            if opens is None or self._hours_left > opens:
                return "not_open_yet"
        return None


def _judge_amount(way: _Way, choice: Choice) -> Option:
    """Return the range of prices that a choice's amount covers, or why the choice is ineligible.

    `way` holds the cabin, its price list, and any reason to refuse even a sufficient amount.
    """
    cabin, tariff, late_refusal = way
    channel, low, top = tariff.channel, 0, 0
    if channel.unit is not None:
        amount = choice.up_to if choice.bid is None else choice.bid
        if amount is None:
            return "amount_missing"
        # Comparison is exact where arithmetic would round, so no offer is rounded up.
        top = bisect_right(tariff.rungs, amount) - 1
        if top < 0:
            return "below_minimum"
        low = 0 if choice.bid is None else top
    if tariff.copay and (choice.copay or 0) < tariff.copay:
        return "copay_too_low"
    return late_refusal or Ladder(cabin, channel, tariff, low, top)
