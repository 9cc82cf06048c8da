"""A policy on synthetic flights, beside today's practice on the same flights."""

from functools import partial

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.lab.baselines import (
    Experience,
    Pick,
    Way,
    favourite,
    name_one,
    try_at_random,
    ways_of,
)
from upgrade_service.lab.estimates import Figures, Sample, Tally
from upgrade_service.lab.outcomes import clear_at_the_gate, reading_order, tally_of
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.season import Season

PILOT_FLIGHTS = 200
"""Other flights, from which baseline passengers learn what is likeliest to clear."""

_BASELINES = [
    "In both baselines a passenger names one channel, among those that they are eligible for, and "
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


def simulate(policy: Policy, season: Season, cores: Cores) -> Simulation:
    notes = season.misfits(policy)
    experience = Experience(cores.map(partial(_pilot, policy, season), range(-PILOT_FLIGHTS, 0)))
    picks: dict[str, Pick] = {"first_choice": favourite, "likeliest": experience.likeliest}
    ranked = Sample()
    baselines, gaps = {name: Sample() for name in picks}, {name: Sample() for name in picks}
    for own, others in cores.map(partial(_fly, policy, season, picks), range(season.flights)):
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
        assumptions=[*season.assumptions(), *_BASELINES],
        notes=notes,
        ranked=ranked.figures(order),
        baselines={name: sample.figures(order) for name, sample in baselines.items()},
        ranked_minus={name: sample.figures(order) for name, sample in gaps.items()},
    )


def _pilot(policy: Policy, season: Season, number: int) -> list[tuple[Way, bool]]:
    return try_at_random(season.flight(number), policy)


def _fly(
    policy: Policy, season: Season, picks: dict[str, Pick], number: int
) -> tuple[Tally, dict[str, Tally]]:
    flight = season.flight(number)
    ways = ways_of(flight, policy)
    return tally_of(flight, clear_at_the_gate(flight, policy), policy), {
        name: tally_of(flight, clear_at_the_gate(name_one(flight, ways, pick)[0], policy), policy)
        for name, pick in picks.items()
    }
