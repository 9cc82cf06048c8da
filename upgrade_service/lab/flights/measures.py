"""The few measures by which a search compares policies: value, and what each tier gets."""

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.lab.estimates import Estimate, Observation, Sample
from upgrade_service.lab.flights.outcomes import NO_TIER, Outcome
from upgrade_service.lab.flights.scenario import Scenario

RATE_TOLERANCE, GAIN_TOLERANCE = 0.005, 0.02
"""The largest fall put down to chance: in a tier's upgrade rate, and as a share of its gain."""


class Measures(Struct, frozen=True):
    """A policy's mean results per flight: the airline's value, and what each tier gets."""

    value: Estimate
    members_upgraded: Estimate
    rates: dict[str, Estimate]
    """The share upgraded, of the passengers in each tier who asked."""
    gains: dict[str, Estimate] = {}
    """Each tier's total gain: its upgrades' worth less their prices. Empty if worths are unknown.
    """


def measure(
    scenario: Scenario, tiers: dict[str, str], outcome: Outcome, valuer: Policy
) -> Observation:
    """Return one flight's upgrade revenue, members upgraded, and results for each tier.

    A tier's results are the share upgraded of those who asked, and what its upgrades are worth to
    it less their prices. `tiers` gives the tier of each passenger who asked. Miles are valued as
    the policy `valuer` values them.
    """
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
    """Return the mean revenue, members upgraded and results by tier of the flights in `sample`.

    Tiers come in the policy's order. Each flight must have been recorded by `measure`.
    """
    figures = sample.figures([*policy.tier_index, NO_TIER])
    totals = figures["totals"]
    return Measures(
        totals["value"], totals["members"], figures.get("rates", {}), figures.get("gains", {})
    )


def member_changes(baseline: Measures, change: Measures) -> list[Estimate]:
    """Return one list of the changes in member tiers' upgrade rates, and then in their gains.

    A gain is upgrades' worth less their prices. `change` is a policy's results less `baseline`, the
    results to beat. A change in gain is taken as a share of the gain there, and scaled so that the
    threshold for rates, `RATE_TOLERANCE`, applies to it too.
    """
    changes = [rate for tier, rate in change.rates.items() if tier != NO_TIER]
    for tier, gain in change.gains.items():
        if tier != NO_TIER and tier in baseline.gains and baseline.gains[tier].value > 0:
            scale = RATE_TOLERANCE / GAIN_TOLERANCE / baseline.gains[tier].value
            changes.append(
                Estimate(gain.value * scale, *(x and x * scale for x in (gain.low, gain.high)))
            )
    return changes
