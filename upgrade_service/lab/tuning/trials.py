"""Policies flown on the same flights as the one that is being tuned."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing import Policy, parse_policy
from upgrade_service.lab.estimates import Estimate, Observation, Sample
from upgrade_service.lab.flights.outcomes import NO_TIER, Outcome, requests_of, tier_of
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.parallel import Cores

Draw: TypeAlias = Callable[[], Scenario]
"""Draws one flight. That costs more than a clear, so a worker does it once for all policies."""


class Measures(Struct, frozen=True):
    """Means for each flight."""

    value: Estimate
    members_upgraded: Estimate
    rates: dict[str, Estimate]
    """Of those in a tier who asked, the share upgraded."""


class Trial(Struct, frozen=True):
    level: Measures
    change: Measures
    """Less the original policy's, paired flight by flight."""


def run_trials(
    original: Policy, sources: Sequence[str], draws: Sequence[Draw], cores: Cores
) -> list[Trial]:
    """The original's trial, and then one for the policy in each of `sources`."""
    everyone = [original.source, *sources]
    samples = [(Sample(), Sample()) for _ in everyone]
    for observations in cores.map(partial(_fly_all, everyone), draws):
        for observation, (level, change) in zip(observations, samples, strict=True):
            level.add(observation)
            change.add(observation - observations[0])
    order = [*original.tier_places, NO_TIER]
    return [Trial(_measures(level, order), _measures(change, order)) for level, change in samples]


# Workers are sent text, which is far smaller than a policy, and parse it once.
_policy = lru_cache(maxsize=64)(parse_policy)


def _fly_all(sources: Sequence[str], draw: Draw) -> list[Observation]:
    scenario = draw()
    tiers = {
        r.passenger: tier_of(scenario.flight, r.passenger) for r in requests_of(scenario.flight)
    }
    return [_observe(scenario.under(policy), policy, tiers) for policy in map(_policy, sources)]


def _observe(outcome: Outcome, policy: Policy, tiers: dict[str, str]) -> Observation:
    observation = Observation(
        {("totals", "value"): outcome.value(policy), ("totals", "members"): 0}
    )
    for passenger, tier in tiers.items():
        upgraded = passenger in outcome.upgrades
        observation.add("rates", tier, upgraded, out_of=1)
        observation.add("totals", "members", upgraded and tier != NO_TIER)
    return observation


def _measures(sample: Sample, order: list[str]) -> Measures:
    figures = sample.figures(order)
    totals = figures["totals"]
    return Measures(totals["value"], totals["members"], figures.get("rates", {}))
