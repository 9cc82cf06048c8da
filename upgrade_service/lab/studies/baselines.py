"""Baselines in which each passenger may ask through one channel only, and how they pick it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from math import log2
from random import Random
from typing import TypeAlias

from msgspec import Struct, field
from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.lab.flights.outcomes import Outcome
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.flights.values import Deal, Worth

_ANY_TIER = -1


class Way(Struct, frozen=True):
    """A passenger's use of one channel, described by what decides their chance of an upgrade."""

    channel: str
    tier: int
    cabins: tuple[str, ...]
    offer: int
    """The size of the offer, in steps of about 40%."""


Ways: TypeAlias = dict[Way, tuple[Choice, ...]]
"""A passenger's eligible choices, grouped by channel, with their favourite channel first."""

Pick: TypeAlias = Callable[[str, list[Way]], Way]
"""A strategy that picks a passenger's one channel, given their party or id and their options."""

Try: TypeAlias = tuple[Way, Deal | None]
"""The channel through which one passenger asked, and the upgrade that they won, if any."""


def ways_of(flight: Flight, policy: Policy) -> dict[str, Ways]:
    """Return each passenger's eligible choices at the gate, grouped by channel."""
    assessed = assess(flight, policy, "gate", flight.require_open().departs_at)
    ways = {}
    for passenger, options in assessed.options.items():
        if passenger.request is None or passenger.exclusion:
            continue
        channels: dict[str, list[Choice]] = {}
        for choice, option in zip(passenger.request.choices, options, strict=True):
            if isinstance(option, Ladder):
                channels.setdefault(choice.channel, []).append(choice)
        if channels:
            ways[passenger.id] = {_way(passenger.tier, c): tuple(c) for c in channels.values()}
    return ways


def _way(tier: int, choices: list[Choice]) -> Way:
    """Summarise a passenger's choices in one channel, so that similar requests can be grouped.

    The summary is the channel, the tier, the cabins, and the last offer in steps of about 40%.
    """
    last = choices[-1]
    offer = round(2 * log2(last.up_to or last.bid or 1))
    cabins = tuple(dict.fromkeys(choice.cabin for choice in choices))
    return Way(last.channel, tier, cabins, offer)


def name_one(flight: Flight, ways: dict[str, Ways], pick: Pick) -> tuple[Flight, dict[str, Way]]:
    """Limit each passenger's request to one channel, which the function `pick` selects.

    `ways` holds each passenger's eligible choices by channel. Return the flight with the shortened
    requests, and the channel picked for each passenger.
    """
    requests, named = dict(flight.preferences), {}
    for passenger, by_channel in ways.items():
        request = requests[passenger]
        named[passenger] = pick(request.party or passenger, list(by_channel))
        requests[passenger] = replace(request, choices=by_channel[named[passenger]])
    return replace(flight, preferences=requests), named


def favourite(_: str, ways: list[Way]) -> Way:
    """Return the first of a passenger's channels (`ways`), that of their best eligible choice."""
    return ways[0]


def ways_on(scenario: Scenario, policy: Policy) -> dict[str, Ways]:
    """Return each passenger's eligible choices in a scenario, grouped by channel.

    If the flight is simulated over time, later no-shows are included, since they can hold a seat
    for a while.
    """
    flight = scenario.flight
    if scenario.timeline:
        flight = replace(flight, statuses=dict.fromkeys(flight.statuses, "checked_in"))
    return ways_of(flight, policy)


def fly_naming_one(
    scenario: Scenario, policy: Policy, ways: dict[str, Ways], pick: Pick
) -> tuple[Outcome, list[Try]]:
    """Clear the flight with each passenger limited to the one channel that `pick` selects.

    `ways` holds each passenger's eligible choices by channel. Return the outcome, and for each
    passenger the channel used and the upgrade won, if any.
    """
    narrowed, named = name_one(scenario.flight, ways, pick)
    outcome = replace(scenario, flight=narrowed).under(policy)
    deals = {passenger: upgrade.deal for passenger, upgrade in outcome.upgrades.items()}
    return outcome, [(way, deals.get(passenger)) for passenger, way in named.items()]


def at_random(flight: Flight) -> Pick:
    """Return a function that takes a party's or passenger's id and channels, and picks one.

    The pick is random, but always the same for that id on this flight.
    """
    return lambda party_or_id, ways: Random(flight.id + party_or_id).choice(ways)


class Experience:
    """Counts of how often requests through each channel won an upgrade on other flights."""

    def __init__(self, flights: Iterable[list[Try]]) -> None:
        self._tried: Counter[Way | str] = Counter()
        self._cleared: Counter[Way | str] = Counter()
        for tries in flights:
            for way, cleared in tries:
                self._tried.update((way, way.channel))
                self._cleared.update((way, way.channel) if cleared else ())

    def likeliest(self, _: str, ways: list[Way]) -> Way:
        """Return the passenger's channel, of `ways`, that won most often on other flights.

        It goes by requests with the same tier and cabins, and an offer of similar size.
        """
        return max(ways, key=self._chance)

    def _chance(self, way: Way) -> float:
        """Return a request's chance to win: the share of similar ones that won on other flights.

        Where those are few, it is pulled towards the share for all requests in the channel.
        """
        usual = self._cleared[way.channel] / (self._tried[way.channel] or 1)
        return (self._cleared[way] + usual) / (self._tried[way] + 1)


class _Winnings(Struct):
    """The totals of a group of similar requests: their number, cabins won and prices paid."""

    tries: int = 0
    cabins: Counter[str] = field(default_factory=Counter)
    cash: float = 0
    miles: int = 0

    def gain(self, worth: Worth) -> float:
        """Return the total worth of the cabins that these requests won, less the prices paid.

        Cabins and miles are valued as one passenger values them, by `worth`.
        """
        seats = sum(worth.cabins.get(cabin, 0) * won for cabin, won in self.cabins.items())
        return seats - self.cash - self.miles * worth.mile


class ExpectedGains:
    """Estimates of what asking through a channel gains, from wins and prices on other flights."""

    def __init__(self, flights: Iterable[list[Try]]) -> None:
        self._winnings: dict[Way, _Winnings] = defaultdict(_Winnings)
        for tries in flights:
            for way, deal in tries:
                for winnings in (self._winnings[way], self._winnings[replace(way, tier=_ANY_TIER)]):
                    winnings.tries += 1
                    if deal:
                        winnings.cabins[deal.cabin] += 1
                        winnings.cash += deal.cash
                        winnings.miles += deal.miles

    def expected_gain(self, way: Way, worth: Worth) -> float:
        """Return a passenger's expected upgrade worth less price if they ask through one channel.

        It is the mean over requests like `way` (same channel, tier, cabins and size of offer) on
        other flights, pulled towards the mean of all tiers where there are few.
        """
        same_tier = self._winnings.get(way, _Winnings())
        everyone = self._winnings.get(replace(way, tier=_ANY_TIER), _Winnings())
        usual = everyone.gain(worth) / (everyone.tries or 1)
        return (same_tier.gain(worth) + usual) / (same_tier.tries + 1)

    def pick_on(self, scenario: Scenario) -> Pick:
        """Return a function that takes a party's or passenger's id and channels, and picks one.

        It picks the highest expected upgrade worth less price for that passenger of `scenario`.
        """
        requests = scenario.flight.preferences
        worths = {
            requests[passenger].party or passenger: worth
            for passenger, worth in (scenario.worths or {}).items()
        }
        return lambda party_or_id, ways: max(
            ways, key=lambda way: self.expected_gain(way, worths[party_or_id])
        )
