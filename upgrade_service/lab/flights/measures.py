"""The few measures by which policies are searched: value, and what each tier gets."""

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.lab.estimates import Estimate, Observation, Sample
from upgrade_service.lab.flights.outcomes import NO_TIER, Outcome
from upgrade_service.lab.flights.scenario import Scenario

RATE_TOLERANCE, GAIN_TOLERANCE = 0.005, 0.02
"""The largest falls in a tier's rate, and in its gain as a share, that are put down to chance."""


class Measures(Struct, frozen=True):
    """Means for each flight."""

    value: Estimate
    members_upgraded: Estimate
    rates: dict[str, Estimate]
    """The share upgraded, of the passengers in each tier who asked."""
    gains: dict[str, Estimate] = {}
    """Each tier's total gain. Empty where the passengers' values are not known."""


def measure(
    scenario: Scenario, tiers: dict[str, str], outcome: Outcome, valuer: Policy
) -> Observation:
    """Return one flight's part of `Measures`. `tiers` is the scenario's `askers()`."""
    observation = Observation(
        {("totals", "value"): outcome.value(valuer), ("totals", "members"): 0}
    )
    for passenger, tier in tiers.items():
        upgraded = passenger in outcome.upgrades
        observation.add("rates", tier, upgraded, out_of=1)
        observation.add("totals", "members", upgraded and tier != NO_TIER)
        if scenario.worths is not None:
            observation.add("gains", tier, scenario.gain(passenger, outcome))
    return observation


def mean_measures(sample: Sample, policy: Policy) -> Measures:
    """Return the means of `measure`'s observations, with tiers in the policy's order."""
    figures = sample.figures([*policy.tier_index, NO_TIER])
    totals = figures["totals"]
    return Measures(
        totals["value"], totals["members"], figures.get("rates", {}), figures.get("gains", {})
    )


def member_changes(baseline: Measures, change: Measures) -> list[Estimate]:
    """Return the change in each member tier's rate, and in its gain.

    A gain's change is scaled to read as a rate's, so that `RATE_TOLERANCE` applies to both.
    """
    changes = [rate for tier, rate in change.rates.items() if tier != NO_TIER]
    for tier, gain in change.gains.items():
        if tier != NO_TIER and tier in baseline.gains and baseline.gains[tier].value > 0:
            scale = RATE_TOLERANCE / GAIN_TOLERANCE / baseline.gains[tier].value
            changes.append(
                Estimate(gain.value * scale, *(x and x * scale for x in (gain.low, gain.high)))
            )
    return changes
