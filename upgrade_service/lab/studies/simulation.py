"""Measure a policy on synthetic flights, beside simpler ways to give upgrades on the same ones."""

from functools import partial
from random import Random
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.lab.estimates import Figures, Observation, Sample
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.outcomes import reading_order
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.studies.baselines import (
    ExpectedGains,
    Experience,
    Pick,
    Try,
    Way,
    at_random,
    favourite,
    fly_naming_one,
    ways_on,
)
from upgrade_service.lab.studies.free_upgrades import PreferredFree, misses
from upgrade_service.lab.studies.sales import today
from upgrade_service.lab.studies.sales.contenders import Contender
from upgrade_service.lab.studies.sales.today import Today
from upgrade_service.lab.studies.sales.training import most_flights

_Sales: TypeAlias = tuple[str, dict[str, Observation]]
"""A flight's aircraft layout, and its measures under our policy and each rival way to sell."""

PILOT_FLIGHTS = 200
"""The number of extra flights on which baseline passengers learn which channel wins most."""

_ROUNDS = 2
"""The rounds, of `PILOT_FLIGHTS` each, in which gain-seeking passengers adapt to each other."""
_EXPLORING = 0.2
"""The share of passengers who pick a channel at random while adapting, so that all are tried."""

_BEST_GAIN = (
    "Best gain: they name the channel from which they expect to gain most, by the cabins and "
    f"prices that like offers won on other flights, after {_ROUNDS} rounds of adapting to others."
)
_BASELINES = [
    "Where a passenger names one channel, it is among those that they are eligible for, and "
    "they keep their choices within it. The same policy then clears the same flights, so those "
    "baselines do not suffer from separate lists, as today's practice also does.",
    "First choice: they name the channel of their first choice.",
    "Likeliest: they name the channel that cleared most often for the same tier, cabins and size "
    f"of offer on {PILOT_FLIGHTS} other flights, where everyone named one at random.",
]


class Simulation(Struct, frozen=True, kw_only=True):
    """The results of a policy on synthetic flights, and of the baselines on the same flights.

    Totals are means for each flight. A rate is the share upgraded of those who asked.
    """

    policy: str
    currency: str
    flights: int
    seed: int
    assumptions: list[str]
    notes: list[str]
    ranked: Figures
    baselines: dict[str, Figures]
    ranked_minus: dict[str, Figures]
    """The policy's figures less each baseline's, paired flight by flight."""
    preferred_free: PreferredFree | None
    """The counts of payers who preferred a free upgrade. Null where a flight has one clear."""
    today: Today | None = None
    """The comparison with a fixed price and pay as bid. Null where the demand has no `values`."""


def flights_flown(generator: FlightGenerator) -> int:
    """Return the most synthetic flights that a simulation of one policy may run.

    That is the flights reported on, plus those on which simulated passengers learn their chances.
    """
    with_values = PILOT_FLIGHTS * _ROUNDS + most_flights(generator)
    return generator.flights + PILOT_FLIGHTS + with_values * bool(generator.demand.values)


def simulate(
    policy: Policy, generator: FlightGenerator, cores: Cores, against: Policy | None = None
) -> Simulation:
    """Measure the policy on synthetic flights, beside simpler ways of giving upgrades.

    Those allow each passenger one channel only, or sell at a fixed price or by pay-as-bid auction.
    The two sales run under `against`, or else under the policy itself.
    """
    notes = generator.misfits(policy) + (today.check_against(against, generator) if against else [])
    tries = list(cores.map(partial(_pilot, policy, generator, None), range(-PILOT_FLIGHTS, 0)))
    picks: dict[str, Pick] = {"first_choice": favourite, "likeliest": Experience(tries).likeliest}
    gains = _adapt(policy, generator, cores, tries) if generator.demand.values else None
    names = [*picks, *(["best_gain"] if gains else [])]
    contenders, training = (
        today.train_contenders(policy, against, generator, cores) if gains else ({}, None)
    )
    ranked = Sample()
    baselines, gaps = {name: Sample() for name in names}, {name: Sample() for name in names}
    fly = partial(_fly, policy, generator, picks, gains, contenders)
    missed: list[bool] = []
    sales_samples = today.TodaySamples()
    for observation, others, payers, sales in cores.map(fly, range(generator.flights)):
        ranked.add(observation)
        sales_samples.add(*sales)
        missed += payers.values()
        for name, other in others.items():
            baselines[name].add(other)
            gaps[name].add(observation - other)
    order = reading_order([policy])
    assumptions = [*generator.assumptions(), *_BASELINES]
    if training:
        assumptions += [_BEST_GAIN, *today.assumptions(against, training)]
        notes += today.caveats(against or policy, training)
    return Simulation(
        policy=policy.name,
        currency=policy.currency,
        flights=generator.flights,
        seed=generator.seed,
        assumptions=assumptions,
        notes=notes,
        ranked=ranked.figures(order),
        baselines={name: sample.figures(order) for name, sample in baselines.items()},
        ranked_minus={name: sample.figures(order) for name, sample in gaps.items()},
        preferred_free=PreferredFree(len(missed), sum(missed))
        if _several_clears(policy, generator)
        else None,
        today=sales_samples.today(contenders, against, training, order) if training else None,
    )


def _several_clears(policy: Policy, generator: FlightGenerator) -> bool:
    return bool(policy.schedule and generator.demand.time)


def _adapt(
    policy: Policy, generator: FlightGenerator, cores: Cores, first: list[list[Try]]
) -> ExpectedGains:
    """Return each channel's expected upgrade worth less price when passengers may use only one.

    Passengers learn which pays best over several batches of flights, starting from `first`: the
    channels tried and upgrades won when all picked at random. Batches are pooled, lest everyone
    swing together from one channel to another.
    """
    tries: list[list[Try]] = []
    for done in range(1, _ROUNDS + 1):
        numbers = range(-PILOT_FLIGHTS * (done + 1), -PILOT_FLIGHTS * done)
        gains = ExpectedGains(tries or first)
        tries += cores.map(partial(_pilot, policy, generator, gains), numbers)
    return ExpectedGains(tries)


def _pilot(
    policy: Policy, generator: FlightGenerator, gains: ExpectedGains | None, number: int
) -> list[Try]:
    """Simulate flight `number` with one channel per passenger, and return what each tried and won.

    Passengers pick their channel at random. Given `gains`, the estimates from earlier flights, most
    pick the one with the highest expected upgrade worth less price instead.
    """
    scenario = generator.scenario(number)
    chance = at_random(scenario.flight)
    best = gains.pick_on(scenario) if gains else None

    def pick(party_or_id: str, ways: list[Way]) -> Way:
        if best and Random(f"{number}/{party_or_id}").random() >= _EXPLORING:
            return best(party_or_id, ways)
        return chance(party_or_id, ways)

    return fly_naming_one(scenario, policy, ways_on(scenario, policy), pick)[1]


def _fly(
    policy: Policy,
    generator: FlightGenerator,
    picks: dict[str, Pick],
    gains: ExpectedGains | None,
    contenders: dict[str, Contender],
    number: int,
) -> tuple[Observation, dict[str, Observation], dict[str, bool], _Sales]:
    """Simulate flight `number` under the policy and under each simpler way of giving upgrades.

    Return four things: the policy's results; the results with one channel per passenger, picked by
    each rule in `picks` or by the best estimate in `gains`; whether each payer missed a free
    upgrade; and the aircraft layout with the results of `contenders`, such as an auction.
    """
    scenario = generator.scenario(number)
    ways = ways_on(scenario, policy)
    if gains:
        picks = picks | {"best_gain": gains.pick_on(scenario)}
    outcome = scenario.under(policy)
    others = {
        name: scenario.observe(fly_naming_one(scenario, policy, ways, pick)[0], policy)
        for name, pick in picks.items()
    }
    payers = dict(misses(scenario, policy, outcome)) if _several_clears(policy, generator) else {}
    sales = today.observe(scenario, policy, outcome, contenders) if contenders else {}
    return scenario.observe(outcome, policy), others, payers, (scenario.aircraft, sales)
