"""Baselines in which a passenger names one channel only, and keeps their choices within it."""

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
    """What a passenger can know of their chance through one channel."""

    channel: str
    tier: int
    cabins: tuple[str, ...]
    offer: int
    """The size of the offer, in steps of about 40%."""


Ways: TypeAlias = dict[Way, tuple[Choice, ...]]
"""A passenger's eligible choices by channel, their favourite first."""

Pick: TypeAlias = Callable[[str, list[Way]], Way]
"""Which way a passenger names. Its first argument is the same for all members of a party."""

Try: TypeAlias = tuple[Way, Deal | None]
"""A way that somebody named, and what it won."""


def ways_of(flight: Flight, policy: Policy) -> dict[str, Ways]:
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
    last = choices[-1]
    offer = round(2 * log2(last.up_to or last.bid or 1))
    cabins = tuple(dict.fromkeys(choice.cabin for choice in choices))
    return Way(last.channel, tier, cabins, offer)


def name_one(flight: Flight, ways: dict[str, Ways], pick: Pick) -> tuple[Flight, dict[str, Way]]:
    """The flight once everyone has named one channel, and the way that each named."""
    requests, named = dict(flight.preferences), {}
    for passenger, own in ways.items():
        request = requests[passenger]
        named[passenger] = pick(request.party or passenger, list(own))
        requests[passenger] = replace(request, choices=own[named[passenger]])
    return replace(flight, preferences=requests), named


def favourite(_: str, ways: list[Way]) -> Way:
    return ways[0]


def ways_on(scenario: Scenario, policy: Policy) -> dict[str, Ways]:
    """Through time, those who will not come name a channel too, and can hold a seat for a while."""
    flight = scenario.flight
    if scenario.timeline:
        flight = replace(flight, statuses=dict.fromkeys(flight.statuses, "checked_in"))
    return ways_of(flight, policy)


def fly_naming_one(
    scenario: Scenario, policy: Policy, ways: dict[str, Ways], pick: Pick
) -> tuple[Outcome, list[Try]]:
    narrowed, named = name_one(scenario.flight, ways, pick)
    outcome = replace(scenario, flight=narrowed).under(policy)
    deals = {passenger: upgrade.deal for passenger, upgrade in outcome.upgrades.items()}
    return outcome, [(way, deals.get(passenger)) for passenger, way in named.items()]


def at_random(flight: Flight) -> Pick:
    return lambda who, ways: Random(flight.id + who).choice(ways)


class Experience:
    """How often each way cleared on other flights."""

    def __init__(self, flights: Iterable[list[Try]]) -> None:
        self._tried: Counter[Way | str] = Counter()
        self._cleared: Counter[Way | str] = Counter()
        for tries in flights:
            for way, cleared in tries:
                self._tried.update((way, way.channel))
                self._cleared.update((way, way.channel) if cleared else ())

    def likeliest(self, _: str, ways: list[Way]) -> Way:
        return max(ways, key=self._chance)

    def _chance(self, way: Way) -> float:
        """A way that few have tried leans on its channel's rate."""
        usual = self._cleared[way.channel] / (self._tried[way.channel] or 1)
        return (self._cleared[way] + usual) / (self._tried[way] + 1)


class _Record(Struct):
    tries: int = 0
    cabins: Counter[str] = field(default_factory=Counter)
    cash: float = 0
    miles: int = 0

    def gain(self, worth: Worth) -> float:
        """In all, had this passenger made every try."""
        seats = sum(worth.cabins.get(cabin, 0) * won for cabin, won in self.cabins.items())
        return seats - self.cash - self.miles * worth.mile


class ExpectedGains:
    """What each way won on other flights, and at what price."""

    def __init__(self, flights: Iterable[list[Try]]) -> None:
        self._records: dict[Way, _Record] = defaultdict(_Record)
        for tries in flights:
            for way, deal in tries:
                for record in (self._records[way], self._records[replace(way, tier=_ANY_TIER)]):
                    record.tries += 1
                    if deal:
                        record.cabins[deal.cabin] += 1
                        record.cash += deal.cash
                        record.miles += deal.miles

    def expected_gain(self, way: Way, worth: Worth) -> float:
        """A way that few of a tier have tried leans on what it gave all tiers."""
        own = self._records.get(way, _Record())
        everyone = self._records.get(replace(way, tier=_ANY_TIER), _Record())
        usual = everyone.gain(worth) / (everyone.tries or 1)
        return (own.gain(worth) + usual) / (own.tries + 1)

    def pick_on(self, scenario: Scenario) -> Pick:
        requests = scenario.flight.preferences
        worths = {
            requests[who].party or who: worth for who, worth in (scenario.worths or {}).items()
        }
        return lambda who, ways: max(ways, key=lambda way: self.expected_gain(way, worths[who]))
