"""A policy on synthetic flights, beside today's practice on the same flights."""

from functools import partial
from random import Random

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.lab.baselines import (
    Experience,
    Pick,
    Try,
    Way,
    at_random,
    favourite,
    fly_naming_one,
    ways_on,
)
from upgrade_service.lab.estimates import Figures, Sample, Tally
from upgrade_service.lab.interest import Prospects
from upgrade_service.lab.outcomes import reading_order
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.season import Season

PILOT_FLIGHTS = 200
"""Other flights, from which baseline passengers learn what is likeliest to clear."""

_ROUNDS = 2
"""Of as many flights again, in which self-interested passengers adapt to each other."""
_EXPLORING = 0.2
"""The share who still name a channel at random in those rounds, so that every way is tried."""

_BEST_GAIN = (
    "Best gain: they name the channel from which they expect to gain most, by the cabins and "
    f"prices that like offers won on other flights, after {_ROUNDS} rounds of adapting to others."
)
_BASELINES = [
    "In each baseline a passenger names one channel, among those that they are eligible for, and "
    "keeps their choices within it. The same policy then clears the same flights, so the "
    "baselines do not suffer from separate lists, as today's practice also does.",
    "First choice: they name the channel of their first choice.",
    "Likeliest: they name the channel that cleared most often for the same tier, cabins and size "
    f"of offer on {PILOT_FLIGHTS} other flights, where everyone named one at random.",
]


class Simulation(Struct, frozen=True, kw_only=True):
    """Totals are means for each flight. A rate is the share of those who asked who got it."""

    policy: str
    currency: str
    flights: int
    seed: int
    assumptions: list[str]
    notes: list[str]
    ranked: Figures
    baselines: dict[str, Figures]
    ranked_minus: dict[str, Figures]
    """By baseline, paired flight by flight."""


def flights_flown(season: Season) -> int:
    """By `simulate`, with those from which the baselines learn."""
    return season.flights + PILOT_FLIGHTS * (1 + _ROUNDS * bool(season.demand.values))


def simulate(policy: Policy, season: Season, cores: Cores) -> Simulation:
    notes = season.misfits(policy)
    tries = list(cores.map(partial(_pilot, policy, season, None), range(-PILOT_FLIGHTS, 0)))
    picks: dict[str, Pick] = {"first_choice": favourite, "likeliest": Experience(tries).likeliest}
    prospects = _adapt(policy, season, cores, Prospects(tries)) if season.demand.values else None
    names = [*picks, *(["best_gain"] if prospects else [])]
    ranked = Sample()
    baselines, gaps = {name: Sample() for name in names}, {name: Sample() for name in names}
    fly = partial(_fly, policy, season, picks, prospects)
    for own, others in cores.map(fly, range(season.flights)):
        ranked.add(own)
        for name, other in others.items():
            baselines[name].add(other)
            gaps[name].add(own - other)
    order = reading_order([policy])
    return Simulation(
        policy=policy.name,
        currency=policy.currency,
        flights=season.flights,
        seed=season.seed,
        assumptions=[*season.assumptions(), *_BASELINES, *([_BEST_GAIN] if prospects else [])],
        notes=notes,
        ranked=ranked.figures(order),
        baselines={name: sample.figures(order) for name, sample in baselines.items()},
        ranked_minus={name: sample.figures(order) for name, sample in gaps.items()},
    )


def _adapt(policy: Policy, season: Season, cores: Cores, prospects: Prospects) -> Prospects:
    """Rounds are pooled, lest everyone swing together from one channel to another."""
    tries: list[list[Try]] = []
    for done in range(1, _ROUNDS + 1):
        numbers = range(-PILOT_FLIGHTS * (done + 1), -PILOT_FLIGHTS * done)
        tries += cores.map(partial(_pilot, policy, season, prospects), numbers)
        prospects = Prospects(tries)
    return prospects


def _pilot(policy: Policy, season: Season, prospects: Prospects | None, number: int) -> list[Try]:
    trip = season.trip(number)
    chance = at_random(trip.flight)
    best = prospects.pick_on(trip) if prospects else None

    def pick(who: str, ways: list[Way]) -> Way:
        if best and Random(f"{number}/{who}").random() >= _EXPLORING:
            return best(who, ways)
        return chance(who, ways)

    return fly_naming_one(trip, policy, ways_on(trip, policy), pick)[1]


def _fly(
    policy: Policy, season: Season, picks: dict[str, Pick], prospects: Prospects | None, number: int
) -> tuple[Tally, dict[str, Tally]]:
    trip = season.trip(number)
    ways = ways_on(trip, policy)
    if prospects:
        picks = picks | {"best_gain": prospects.pick_on(trip)}
    return trip.tally(trip.under(policy), policy), {
        name: trip.tally(fly_naming_one(trip, policy, ways, pick)[0], policy)
        for name, pick in picks.items()
    }
