"""What one clear came to, for the airline and for each passenger who asked."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec import Struct

from upgrade_service.clearing import Award, Clear, Flight, Policy
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.clearing.flight.events import LEFT, PreferencesSet
from upgrade_service.lab.estimates import Tally

NO_TIER = "no tier"
TOTALS = ("open seats", "seats filled", "seats left empty", "upgrades", "cash", "miles", "value")


class Upgrade(Struct, frozen=True):
    award: Award
    wish: tuple[int, int, Decimal]
    """Its place in the passenger's own ranking: the choice, then the price. Smaller is better."""

    @property
    def channel(self) -> str:
        return fold(self.award.channel)


class Outcome(Struct, frozen=True):
    clear: Clear
    upgrades: dict[str, Upgrade]
    """By passenger."""


def clear_at_the_gate(flight: Flight, policy: Policy) -> Outcome:
    workings = work_out(flight, policy, "gate", flight.require_open().departs_at)
    passengers, options = workings.contest.passengers, workings.standing.options
    choices = {
        passengers[entrant].id: options[passengers[entrant]].index(win.ladder)
        for taken in workings.rounds
        for entrant, win in taken.wins.items()
    }
    upgrades = {
        a.passenger: Upgrade(a, (choices[a.passenger], a.miles, Decimal(a.cash)))
        for a in workings.clear.awards
    }
    return Outcome(workings.clear, upgrades)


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


def tally_of(flight: Flight, outcome: Outcome, valuer: Policy) -> Tally:
    """`flight` holds all that passengers would have asked, so that rates share their bases."""
    result = outcome.clear
    open_seats = sum(cabin.open for cabin in result.cabins if cabin.slots)
    cash = sum((Decimal(award.cash) for award in result.awards), Decimal(0))
    miles = sum(award.miles for award in result.awards)
    empty, value = result.seats_left_empty, valuer.worth(cash, miles)
    totals = (
        open_seats,
        open_seats - empty,
        empty,
        len(result.awards),
        float(cash),
        miles,
        float(value),
    )
    tally = Tally()
    for name, amount in zip(TOTALS, totals, strict=True):
        tally.add("totals", name, amount)
    for request in requests_of(flight):
        tier, upgrade = tier_of(flight, request.passenger), outcome.upgrades.get(request.passenger)
        tally.add("by_tier", tier, upgrade is not None, out_of=1)
        for channel in {fold(choice.channel) for choice in request.choices}:
            won = upgrade is not None and upgrade.channel == channel
            tally.add("by_channel", channel, won, out_of=1)
            tally.add("by_tier_and_channel", f"{tier}, {channel}", won, out_of=1)
    return tally


def reading_order(policies: Sequence[Policy]) -> list[str]:
    """The names of measures, with tiers and channels as the policies list them."""
    tiers = [*(tier for policy in policies for tier in policy.tier_places), NO_TIER]
    channels = [name for policy in policies for cabin in policy.cabins for name in cabin.channels]
    pairs = [f"{tier}, {channel}" for tier in tiers for channel in channels]
    return list(dict.fromkeys([*TOTALS, *tiers, *channels, *pairs]))
