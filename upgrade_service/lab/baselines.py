"""Today's practice: a passenger may name one channel only, and keeps their choices within it."""

from collections import Counter
from collections.abc import Callable, Iterable
from math import log2
from random import Random
from typing import TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.lab.outcomes import Outcome
from upgrade_service.lab.trips import Trip
from upgrade_service.lab.values import Deal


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
    standing = assess(flight, policy, "gate", flight.require_open().departs_at)
    ways = {}
    for passenger, options in standing.options.items():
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


def ways_on(trip: Trip, policy: Policy) -> dict[str, Ways]:
    """Through time, those who will not come name a channel too, and can hold a seat for a while."""
    flight = trip.flight
    if trip.timeline:
        flight = replace(flight, statuses=dict.fromkeys(flight.statuses, "checked_in"))
    return ways_of(flight, policy)


def fly_naming_one(
    trip: Trip, policy: Policy, ways: dict[str, Ways], pick: Pick
) -> tuple[Outcome, list[Try]]:
    narrowed, named = name_one(trip.flight, ways, pick)
    outcome = replace(trip, flight=narrowed).under(policy)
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
