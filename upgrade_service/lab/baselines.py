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
from upgrade_service.lab.outcomes import clear_at_the_gate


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
    return Way(last.channel, tier, tuple(choice.cabin for choice in choices), offer)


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


def try_at_random(flight: Flight, policy: Policy) -> list[tuple[Way, bool]]:
    """The way that each passenger named by chance, and whether it cleared."""
    narrowed, named = name_one(
        flight, ways_of(flight, policy), lambda who, ways: Random(flight.id + who).choice(ways)
    )
    upgrades = clear_at_the_gate(narrowed, policy).upgrades
    return [(way, passenger in upgrades) for passenger, way in named.items()]


class Experience:
    """How often each way cleared on other flights."""

    def __init__(self, flights: Iterable[list[tuple[Way, bool]]]) -> None:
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
