"""Passengers' chances of winning a bid or a free upgrade, as learned from other flights."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import accumulate
from math import inf
from typing import NamedTuple

from upgrade_service.clearing import Policy
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.lab.flights.outcomes import Outcome, requests_of, tier_of
from upgrade_service.lab.flights.scenario import Scenario


class Price(NamedTuple):
    """A price that a passenger may bid, with its worth in cash and its chance of winning."""

    cash: float
    miles: int
    value: float
    chance: float
    """The probability that a bid of this much wins."""


class Lesson(NamedTuple):
    """What passengers learn from one flight: which free requests cleared, and which bids won."""

    waited: list[tuple[str, str, bool]]
    """The tier, cabin and success of each free choice of the passengers who paid nothing."""
    to_beat: list[tuple[str, float]]
    """The cabin of each bid, and the rival bid that stood between winning and losing."""


def lesson_of(scenario: Scenario, outcome: Outcome, bids: dict[str, dict[str, float]]) -> Lesson:
    """Return which free choices won on a flight, and the rival bid that each bid had to beat.

    Simulated passengers estimate their chances on later flights from this record. `bids` holds the
    bids' worth in cash, by cabin and then by passenger.
    """
    flight, upgrades = scenario.flight, outcome.upgrades
    paid = {passenger: u.award.cabin for passenger, u in upgrades.items() if u.award.paid}
    free = {passenger: u.deal.cabin for passenger, u in upgrades.items() if passenger not in paid}
    came = {request.passenger: request.choices for request in requests_of(flight)}
    waited = [
        (tier_of(flight, passenger), choice.cabin, free.get(passenger) == choice.cabin)
        for passenger, choices in came.items()
        for choice in choices
        if choice.up_to is None and passenger not in paid
    ]
    to_beat = []
    for cabin, cabin_bids in bids.items():
        won = [bid for passenger, bid in cabin_bids.items() if paid.get(passenger) == cabin]
        lost = [
            bid
            for passenger, bid in cabin_bids.items()
            if passenger in came and passenger not in paid
        ]
        to_beat += [(cabin, max((b for b in lost if b <= bid), default=0)) for bid in won]
        to_beat += [(cabin, min((b for b in won if b >= bid), default=inf)) for bid in lost]
    return Lesson(waited, to_beat)


class Beliefs:
    """Passengers' estimates of their chances, free or by bidding, from earlier flights."""

    def __init__(self, policy: Policy, lessons: Iterable[Lesson] = ()) -> None:
        self._policy = policy
        self._waited: Counter[tuple[str, str, bool]] = Counter()
        self._to_beat: dict[str, Counter[float]] = defaultdict(Counter)
        self._prices: dict[tuple[str, str], list[Price]] = {}
        for lesson in lessons:
            self._waited.update(lesson.waited)
            for cabin, bid in lesson.to_beat:
                self._to_beat[cabin][bid] += 1

    def free_chance(self, tier: str, cabin: str) -> float:
        """Return the share of this tier's free choices for a cabin that won on earlier flights."""
        won, lost = self._waited[tier, cabin, True], self._waited[tier, cabin, False]
        return won / (won + lost or 1)

    def prices(self, ladder: Ladder) -> list[Price]:
        """Return each price that a choice allows (`ladder`), lowest first, with its chance to win.

        The chance is about the share of rival bids on earlier flights that the price beats, with a
        tie as half. With no earlier flights, it rises evenly with the price.
        """
        channel, key = ladder.channel, (ladder.cabin.name, ladder.channel.name)
        if key not in self._prices:
            counts, self._prices[key] = self._to_beat[ladder.cabin.name], []
            rivals = sorted(counts)
            below = [0, *accumulate(counts[bid] for bid in rivals)]
            for rung in range(len(channel.rungs)):
                cash, miles = channel.price(rung)
                value = float(self._policy.worth(cash, miles))
                beaten = (
                    below[bisect_left(rivals, value)] + below[bisect_right(rivals, value)]
                ) / 2
                chance = (beaten + (rung + 1) / len(channel.rungs)) / (below[-1] + 1)
                self._prices[key].append(Price(float(cash), miles, value, chance))
        return self._prices[key][: ladder.top + 1]
