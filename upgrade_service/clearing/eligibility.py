"""From a passenger's choices to the contracts that they may offer."""

from bisect import bisect_right
from collections.abc import Container
from datetime import timedelta
from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.events import Choice
from upgrade_service.clearing.policy import Cabin, Channel, Policy
from upgrade_service.clearing.roster import Passenger
from upgrade_service.clearing.text import fold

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
]


class Ladder(Struct, frozen=True, eq=False, gc=False):
    """An eligible choice: a contract for each rung from `low` to `top`, the cheapest first."""

    cabin: Cabin
    channel: Channel
    low: int
    top: int


Option: TypeAlias = Ladder | Ineligibility


class Eligibility:
    """Judges choices under one policy, on one flight, at one moment."""

    def __init__(
        self, policy: Policy, reported: Container[Cabin], until_departure: timedelta | None
    ) -> None:
        """`until_departure` is None at the gate, where every window is open."""
        self._policy = policy
        self._reported = reported
        self._hours_left = (
            None
            if until_departure is None
            else Decimal(until_departure // timedelta(microseconds=1)) / 3_600_000_000
        )
        self._found: dict[tuple[str, str], tuple[Cabin | None, Channel | None]] = {}

    def find(self, choice: Choice) -> tuple[Cabin | None, Channel | None]:
        """The cabin and channel that a choice names."""
        names = choice.cabin, choice.channel
        if (found := self._found.get(names)) is None:
            cabin = self._policy.cabin(choice.cabin)
            channel = cabin.channels.get(fold(choice.channel)) if cabin else None
            found = self._found[names] = cabin, channel
        return found

    def options(self, passenger: Passenger) -> list[Option]:
        """One for each choice, in the passenger's order."""
        if passenger.request is None:
            return []
        same_currency = (passenger.request.currency or "").upper() == self._policy.currency
        return [self._judge(passenger, c, same_currency) for c in passenger.request.choices]

    def _judge(self, passenger: Passenger, choice: Choice, same_currency: bool) -> Option:
        cabin, channel = self.find(choice)
        if cabin is None:
            return "unknown_cabin"
        if channel is None:
            return "unknown_channel"
        if cabin not in self._reported:
            return "cabin_not_reported"
        if passenger.cabin is None or passenger.cabin.place not in cabin.sources:
            return "not_from_booked_cabin"
        if passenger.fare in channel.exclude_fares:
            return "fare_excluded"
        if passenger.tier > channel.min_tier:
            return "tier_too_low"
        if channel.max_party is not None and passenger.party_size > channel.max_party:
            return "party_too_large"

        low = top = 0
        if channel.unit is not None:
            amount = choice.up_to if choice.bid is None else choice.bid
            if amount is None:
                return "amount_missing"
            # Comparison is exact where arithmetic would round, so no offer is rounded up.
            top = bisect_right(channel.rungs, amount) - 1
            if top < 0:
                return "below_minimum"
            low = 0 if choice.bid is None else top
        if channel.copay and (choice.copay or 0) < channel.copay:
            return "copay_too_low"
        if not same_currency and channel.costs_cash:
            return "wrong_currency"

        if passenger.failed_channels and fold(channel.name) in passenger.failed_channels:
            return "payment_failed"
        if self._hours_left is not None and channel.opens_hours is not None:
            opens = channel.opens_hours.get(passenger.tier)
            if opens is None or self._hours_left > opens:
                return "not_open_yet"
        return Ladder(cabin, channel, low, top)
