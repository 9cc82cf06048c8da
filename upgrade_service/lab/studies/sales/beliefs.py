"""What passengers expect of the sale and of the status list, from other flights."""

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
    cash: float
    miles: int
    value: float
    chance: float
    """That a bid of this much wins."""


class Lesson(NamedTuple):
    """What one flight showed."""

    waited: list[tuple[str, str, bool]]
    """For each free request of those who paid nothing: tier, cabin, and whether it cleared."""
    to_beat: list[tuple[str, float]]
    """For each bid: its cabin, and the rival bid that stood between winning and losing."""


def lesson_of(scenario: Scenario, outcome: Outcome, bids: dict[str, dict[str, float]]) -> Lesson:
    """`bids` are by cabin and passenger."""
    flight, upgrades = scenario.flight, outcome.upgrades
    paid = {who: u.award.cabin for who, u in upgrades.items() if u.award.paid}
    free = {who: u.deal.cabin for who, u in upgrades.items() if who not in paid}
    came = {request.passenger: request.choices for request in requests_of(flight)}
    waited = [
        (tier_of(flight, who), choice.cabin, free.get(who) == choice.cabin)
        for who, choices in came.items()
        for choice in choices
        if choice.up_to is None and who not in paid
    ]
    to_beat = []
    for cabin, own in bids.items():
        won = [bid for who, bid in own.items() if paid.get(who) == cabin]
        lost = [bid for who, bid in own.items() if who in came and who not in paid]
        to_beat += [(cabin, max((b for b in lost if b <= bid), default=0)) for bid in won]
        to_beat += [(cabin, min((b for b in won if b >= bid), default=inf)) for bid in lost]
    return Lesson(waited, to_beat)


class Beliefs:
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
        won, lost = self._waited[tier, cabin, True], self._waited[tier, cabin, False]
        return won / (won + lost or 1)

    def prices(self, ladder: Ladder) -> list[Price]:
        """By rung. A tie wins half the time; with nothing to go on, the chance rises evenly."""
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
