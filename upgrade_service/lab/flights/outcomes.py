"""The outcome of a flight's clears, for the airline and for each passenger who asked."""

from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing import Award, Clear, Flight, Policy
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.clearing.flight.events import LEFT, PreferencesSet
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.lab.estimates import Observation
from upgrade_service.lab.flights.values import Deal

NO_TIER = "no tier"
TOTALS = ("open seats", "seats filled", "seats left empty", "upgrades", "cash", "miles", "value")
GAIN, FARES_LOST = "passengers' gain", "late fares lost"
LIVED = ("upgrades before the gate", "late buyers lost", FARES_LOST)
"""The names of the totals that only a flight simulated over its last days has."""


class Upgrade(Struct, frozen=True):
    """An award, with how much its passenger likes it and what it costs them."""

    award: Award
    wish: tuple[int, int, Decimal]
    """A sort key for how much the passenger likes it: choice index, miles, cash. Less is better."""
    deal: Deal

    @property
    def channel(self) -> str:
        return fold(self.award.channel)


class TimelineTotals(Struct, frozen=True):
    """The extra totals of a flight that was simulated over its last days, with late sales.

    Buyers and fares are counted as lost against upgrading nobody before the gate.
    """

    seats_filled: int
    early_upgrades: int
    buyers_lost: int
    fares_lost: float


class Outcome(Struct, frozen=True):
    """The result of a flight under one policy: its last clear and the upgrades that stand."""

    clear: Clear
    upgrades: dict[str, Upgrade]
    """The upgrades, by passenger id."""
    lived: TimelineTotals | None = None

    @property
    def cash(self) -> Decimal:
        return sum((Decimal(award.cash) for award in self.clear.awards), Decimal(0))

    @property
    def miles(self) -> int:
        return sum(award.miles for award in self.clear.awards)

    def value(self, valuer: Policy) -> float:
        """Return the upgrade revenue: cash plus miles, less fares lost for want of a seat to sell.

        Miles are valued at `valuer`'s `mile_value`.
        """
        lost = self.lived.fares_lost if self.lived else 0
        return float(valuer.worth(self.cash, self.miles)) - lost


Clearer: TypeAlias = Callable[[Flight, Policy, Phase, datetime], Outcome]
"""A function that runs one clear: `clear_once`, or a rival way to sell upgrades."""


def clear_once(flight: Flight, policy: Policy, phase: Phase, at: datetime) -> Outcome:
    """Run one clear by the service's own rules, and note which choice each winner got."""
    trace = work_out(flight, policy, phase, at)
    passengers, options = trace.contest.passengers, trace.assessed.options
    choices = {
        passengers[entrant].id: options[passengers[entrant]].index(win.ladder)
        for round_ in trace.rounds
        for entrant, win in round_.wins.items()
    }
    upgrades = {}
    for award in trace.clear.awards:
        choice_index = choices[award.passenger]
        deal = Deal.of(flight.preferences[award.passenger].choices[choice_index], award)
        upgrades[award.passenger] = Upgrade(
            award, (choice_index, award.miles, Decimal(award.cash)), deal
        )
    return Outcome(trace.clear, upgrades)


def requests_of(flight: Flight) -> list[PreferencesSet]:
    """Return the requests of the booked passengers who ask for an upgrade and have not left."""
    return [
        request
        for passenger, request in flight.preferences.items()
        if request.choices
        and passenger in flight.bookings
        and flight.statuses.get(passenger) not in LEFT
    ]


def tier_of(flight: Flight, passenger: str) -> str:
    return fold(flight.bookings[passenger].tier or "") or NO_TIER


def observation_of(flight: Flight, outcome: Outcome, valuer: Policy) -> Observation:
    """Return one flight's totals, such as seats and cash, and upgrade rates by tier and channel.

    `flight` must hold the full requests, even if the clear saw them cut to one channel, so that
    rates have the same denominators in every outcome. The policy `valuer` puts a value on miles.
    """
    result, lived = outcome.clear, outcome.lived
    empty = result.seats_left_empty
    open_seats = (
        lived.seats_filled + empty
        if lived
        else sum(cabin.open for cabin in result.cabins if cabin.slots)
    )
    totals = (
        open_seats,
        open_seats - empty,
        empty,
        len(result.awards),
        float(outcome.cash),
        outcome.miles,
        outcome.value(valuer),
    )
    observation = Observation()
    for name, amount in zip(TOTALS, totals, strict=True):
        observation.add("totals", name, amount)
    if lived:
        amounts = lived.early_upgrades, lived.buyers_lost, lived.fares_lost
        for name, amount in zip(LIVED, amounts, strict=True):
            observation.add("totals", name, amount)
    for request in requests_of(flight):
        tier, upgrade = tier_of(flight, request.passenger), outcome.upgrades.get(request.passenger)
        observation.add("by_tier", tier, upgrade is not None, out_of=1)
        for channel in {fold(choice.channel) for choice in request.choices}:
            won = upgrade is not None and upgrade.channel == channel
            observation.add("by_channel", channel, won, out_of=1)
            observation.add("by_tier_and_channel", f"{tier}, {channel}", won, out_of=1)
    return observation


def reading_order(policies: Sequence[Policy]) -> list[str]:
    """Return a report's row names in order: totals, tiers, channels, then tier-channel pairs.

    Tiers and channels come as the policies list them.
    """
    tiers = [*(tier for policy in policies for tier in policy.tier_index), NO_TIER]
    channels = [name for policy in policies for cabin in policy.cabins for name in cabin.channels]
    pairs = [f"{tier}, {channel}" for tier in tiers for channel in channels]
    return list(dict.fromkeys([*TOTALS, GAIN, *LIVED, *tiers, *channels, *pairs]))
