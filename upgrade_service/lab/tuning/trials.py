"""Policies flown on the same flights as a baseline: the policy being tuned, or today's sale."""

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
"""Draws one flight. That costs more than a clear, so a worker does it once for all policies."""


class Trial(Struct, frozen=True):
    level: Measures
    change: Measures
    """The level less the baseline's, paired flight by flight."""


def run_trials(
    original: Policy,
    rival: Contender | None,
    sources: Sequence[str],
    draws: Sequence[Draw],
    cores: Cores,
) -> list[Trial]:
    """Return the baseline's trial, and then one for the policy in each of `sources`.

    The baseline is the rival if there is one, and else the original.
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
    scenario, valuer = draw(), _policy(original)
    tiers = scenario.askers()
    contenders = [rival or Contender(valuer), *(Contender(_policy(text)) for text in sources)]
    return [measure(scenario, tiers, each.fly(scenario), valuer) for each in contenders]
