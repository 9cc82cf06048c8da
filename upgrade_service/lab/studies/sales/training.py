"""Train the passengers of today's sales, and pick each contender's best terms, on other flights.

All variants fly the same flights in rounds, and their passengers learn after each round. A first
heat leaves a few finalists. Their training then doubles until pay as bid's value has settled.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from math import ceil

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Policy
from upgrade_service.lab.estimates import Observation, Sample
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.measures import (
    RATE_TOLERANCE,
    Measures,
    mean_measures,
    measure,
    member_changes,
)
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.studies.sales.beliefs import Beliefs, Lesson
from upgrade_service.lab.studies.sales.contenders import Contender
from upgrade_service.lab.studies.sales.selling import Method

BIDS, SPLIT = "pay_as_bid", "pay_as_bid_tuned_split"
SETTLED = 0.01
"""The largest relative change in pay as bid's value at which its training counts as finished."""

_MOST_IN_HEAT, _FINALISTS = 400, 3
_FEWEST_DOUBLINGS, _MOST_DOUBLINGS = 2, 3
_BATCH = 10
"""The number of flights in one job for a core. Sending the contenders costs as much as one."""


class Training(Struct, frozen=True):
    """The number of flights on which bidders learned, and how far from settled they were.

    `drift` is the share by which the last doubling of the flights changed pay as bid's value.
    """

    flights: int
    drift: float

    @property
    def settled(self) -> bool:
        return abs(self.drift) <= SETTLED


class _Trainee:
    """One variant of a contender, with a lesson and an observation from each flight so far."""

    def __init__(self, contender: Contender, *, learns: bool = True) -> None:
        self.contender, self.learns = contender, learns
        self.lessons: list[Lesson] = []
        self.observations: list[Observation] = []

    def learn(self) -> None:
        """Rebuild simulated bidders' chances of winning from the later half of the flights so far.

        The earlier half is left out because bidders knew less then.
        """
        if self.learns and self.contender.sale:
            beliefs = Beliefs(self.contender.policy, self.lessons[len(self.lessons) // 2 :])
            self.contender = replace(self.contender, sale=(self.contender.sale[0], beliefs))


class _Race:
    """A training run, in which variants of the contenders are measured on the same flights.

    It uses the generator's flights numbered below 0, which no study reports on.
    """

    def __init__(self, generator: FlightGenerator, valuer: Policy, cores: Cores) -> None:
        self._generator, self._valuer, self._cores = generator, valuer, cores
        self.flown = 0

    def fly_until(self, flights: int, trainees: Sequence[_Trainee]) -> None:
        """Simulate flights under each candidate way of selling, until `flights` are done in all.

        After each batch, the candidates' simulated bidders estimate their chances of winning again.
        """
        while self.flown < flights:
            size = max(ceil(flights / 20), self.flown // 4)
            numbers = range(self.flown, min(self.flown + size, flights))
            batches = [numbers[n : n + _BATCH] for n in range(0, len(numbers), _BATCH)]
            contenders = [trainee.contender for trainee in trainees]
            fly = partial(_fly_batch, self._generator, self._valuer, contenders)
            for batch in self._cores.map(fly, batches, size=len):
                for trainee, results in zip(trainees, zip(*batch, strict=True), strict=True):
                    for observation, lesson in results:
                        trainee.observations.append(observation)
                        trainee.lessons.append(lesson)
            self.flown = numbers.stop
            for trainee in trainees:
                trainee.learn()

    def measures(self, trainee: _Trainee, less: _Trainee | None = None) -> Measures:
        """Return a way of selling's mean revenue and results by tier on the training flights.

        Only the later half of the flights so far counts. With `less`, return the difference from
        that other way of selling.
        """
        sample = Sample()
        for number in range(-ceil(self.flown / 2), 0):
            observation = trainee.observations[number]
            sample.add(observation - less.observations[number] if less else observation)
        return mean_measures(sample, self._valuer)

    def by_value(self, trainees: Iterable[_Trainee]) -> list[_Trainee]:
        """Return the candidate ways of selling, sorted by mean revenue, highest first."""
        return sorted(trainees, key=lambda trainee: -self.measures(trainee).value.value)

    def best_split(self, splits: Iterable[_Trainee], bids: _Trainee, leniency: int) -> _Trainee:
        """Return the top earner among the auction `bids` and its variants that harm no tier.

        The variants, `splits`, put other shares of seats on sale. One harms a member tier if,
        against `bids`, the tier's upgrade rate or its upgrades' worth less price falls by more than
        `leniency` times a fixed allowance for chance.
        """
        baseline, least = self.measures(bids), -leniency * RATE_TOLERANCE

        def is_fair(split: _Trainee) -> bool:
            changes = member_changes(baseline, self.measures(split, bids))
            return all(change.value >= least for change in changes)

        return self.by_value([bids, *filter(is_fair, splits)])[0]


def most_flights(generator: FlightGenerator) -> int:
    """Return the most flights simulated to tune rival sales' prices and train their bidders."""
    return _flights_in_heat(generator) << _MOST_DOUBLINGS


def train(
    variants: dict[str, tuple[Method | None, Sequence[Policy]]],
    generator: FlightGenerator,
    valuer: Policy,
    cores: Cores,
) -> tuple[dict[str, Contender], Training]:
    """Try each way of selling under several policies, and return each with its best policy.

    `variants` gives, by name, a method (fixed price, auction, or None for the service's own clear)
    and its policies to try. It must name the auction, `BIDS`. Simulated bidders learn their chances
    meanwhile. The best policy earns most, but for `SPLIT` (the auction with other shares of seats
    on sale) it must also leave every member tier as well off.
    """
    race = _Race(generator, valuer, cores)
    groups = {
        name: [_Trainee(Contender(p, method and (method, Beliefs(p)))) for p in policies]
        for name, (method, policies) in variants.items()
    }
    race.fly_until(_flights_in_heat(generator), [t for group in groups.values() for t in group])
    splits = groups.pop(SPLIT, [])
    groups = {name: race.by_value(group)[:_FINALISTS] for name, group in groups.items()}
    # The heat measures a small tier roughly, so some splits go on that seem to cost it.
    finalists: list[_Trainee] = []
    for leniency in (1, 2, 4, 8):
        others = (split for split in splits if split not in finalists)
        if (best := race.best_split(others, groups[BIDS][0], leniency)) in splits:
            finalists.append(best)

    for doublings in range(1, _MOST_DOUBLINGS + 1):
        leader = race.by_value(groups[BIDS])[0]
        stale = _Trainee(leader.contender, learns=False)
        trainees = [stale, *finalists, *(t for group in groups.values() for t in group)]
        race.fly_until(2 * race.flown, trainees)
        drift = race.measures(leader, stale).value.value / (race.measures(stale).value.value or 1)
        training = Training(race.flown, round(drift, 6))
        if training.settled and doublings >= _FEWEST_DOUBLINGS:
            break
    cores.skip(most_flights(generator) - race.flown)

    winners = {name: race.by_value(group)[0] for name, group in groups.items()}
    if splits:
        winners[SPLIT] = race.best_split(finalists, winners[BIDS], 1)
    return {name: winner.contender for name, winner in winners.items()}, training


def _flights_in_heat(generator: FlightGenerator) -> int:
    """Return on how many flights all candidate policies are tried before the weaker are dropped."""
    return min(_MOST_IN_HEAT, max(4, ceil(generator.flights * 0.4)))


def _fly_batch(
    generator: FlightGenerator, valuer: Policy, contenders: Sequence[Contender], numbers: range
) -> list[list[tuple[Observation, Lesson]]]:
    """Simulate these training flights under each way of selling, and return a list per flight.

    Each item holds one way's revenue and tier results, and the record of which bids won.
    """
    results = []
    for number in numbers:
        scenario = generator.scenario(-1 - number).without_bystanders()
        tiers = scenario.askers()
        flown = (contender.fly_and_learn(scenario) for contender in contenders)
        results.append([(measure(scenario, tiers, o, valuer), lesson) for o, lesson in flown])
    return results
