"""Measure candidate policies beside a baseline, the original or pay as bid, on the same flights."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing import Policy, parse_policy
from upgrade_service.lab.estimates import Observation, Sample
from upgrade_service.lab.flights.measures import Measures, mean_measures, measure
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.studies.sales.contenders import Contender

Draw: TypeAlias = Callable[[], Scenario]
"""A function that makes one flight. That costs more than a clear, so all policies share it."""


class Trial(Struct, frozen=True):
    """One policy's mean results over a set of flights, and their difference from the baseline's."""

    level: Measures
    change: Measures
    """The policy's results less the baseline's, paired flight by flight."""


def run_trials(
    original: Policy,
    rival: Contender | None,
    sources: Sequence[str],
    draws: Sequence[Draw],
    cores: Cores,
) -> list[Trial]:
    """Simulate policies on the same flights, and return each one's mean revenue and tier results.

    The first item is for what they are compared with: `rival`, another way of selling upgrades, or
    else the original policy. The rest are for `sources`, which are policies as TOML.
    """
    samples = [(Sample(), Sample()) for _ in range(1 + len(sources))]
    for observations in cores.map(partial(_fly_all, original.source, rival, sources), draws):
        for observation, (level, change) in zip(observations, samples, strict=True):
            level.add(observation)
            change.add(observation - observations[0])
    return [Trial(*(mean_measures(sample, original) for sample in pair)) for pair in samples]


# Workers are sent text, which is far smaller than a policy, and parse it once.
_policy = lru_cache(maxsize=64)(parse_policy)


def _fly_all(
    original: str, rival: Contender | None, sources: Sequence[str], draw: Draw
) -> list[Observation]:
    """Simulate one flight, and return its revenue and tier results under each policy's TOML.

    The list begins with those under `rival`, another way of selling upgrades, or else under the
    `original` policy. Those under `sources` follow.
    """
    scenario, valuer = draw(), _policy(original)
    tiers = scenario.askers()
    contenders = [rival or Contender(valuer), *(Contender(_policy(text)) for text in sources)]
    return [measure(scenario, tiers, contender.fly(scenario), valuer) for contender in contenders]
