"""What one clear came to, for the airline and for each passenger who asked."""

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


class Upgrade(Struct, frozen=True):
    award: Award
    wish: tuple[int, int, Decimal]
    """Its place in the passenger's own ranking: the choice, then the price. Smaller is better."""
    deal: Deal

    @property
    def channel(self) -> str:
        return fold(self.award.channel)


class Lived(Struct, frozen=True):
    """Of a flight that lived through time. Losses are against upgrading nobody before the gate."""

    seats_filled: int
    early_upgrades: int
    buyers_lost: int
    fares_lost: float


class Outcome(Struct, frozen=True):
    clear: Clear
    upgrades: dict[str, Upgrade]
    """By passenger."""
    lived: Lived | None = None

    @property
    def cash(self) -> Decimal:
        return sum((Decimal(award.cash) for award in self.clear.awards), Decimal(0))

    @property
    def miles(self) -> int:
        return sum(award.miles for award in self.clear.awards)

    def value(self, valuer: Policy) -> float:
        lost = self.lived.fares_lost if self.lived else 0
        return float(valuer.worth(self.cash, self.miles)) - lost


Clearer: TypeAlias = Callable[[Flight, Policy, Phase, datetime], Outcome]


def clear_once(flight: Flight, policy: Policy, phase: Phase, at: datetime) -> Outcome:
    trace = work_out(flight, policy, phase, at)
    passengers, options = trace.contest.passengers, trace.assessed.options
    choices = {
        passengers[entrant].id: options[passengers[entrant]].index(win.ladder)
        for taken in trace.rounds
        for entrant, win in taken.wins.items()
    }
    upgrades = {}
    for award in trace.clear.awards:
        place = choices[award.passenger]
        deal = Deal.of(flight.preferences[award.passenger].choices[place], award)
        upgrades[award.passenger] = Upgrade(award, (place, award.miles, Decimal(award.cash)), deal)
    return Outcome(trace.clear, upgrades)


def requests_of(flight: Flight) -> list[PreferencesSet]:
    """Of the booked passengers who asked for an upgrade and have not left."""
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
    """`flight` holds all that passengers would have asked, so that rates share their bases."""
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
    """The names of measures, with tiers and channels as the policies list them."""
    tiers = [*(tier for policy in policies for tier in policy.tier_index), NO_TIER]
    channels = [name for policy in policies for cabin in policy.cabins for name in cabin.channels]
    pairs = [f"{tier}, {channel}" for tier in tiers for channel in channels]
    return list(dict.fromkeys([*TOTALS, GAIN, *LIVED, *tiers, *channels, *pairs]))
