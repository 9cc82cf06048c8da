"""The goals of a tuning: more value at given upgrade rates, or more than pay as bid earns.

A *slack* is the margin by which a tier exceeds what it must get, as a rate. It is negative where
the tier gets less. A *finalist* is one of the search's best policies, tried again on new flights.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

from upgrade_service.lab.estimates import Estimate
from upgrade_service.lab.flights.measures import RATE_TOLERANCE, Measures, member_changes
from upgrade_service.lab.tuning.trials import Trial

Verdict: TypeAlias = Literal["better", "nothing_better", "targets_not_met"]
Targets: TypeAlias = Mapping[str, float]
"""The least upgrade rate that each tier must get, by the tier's normalised name."""

_SLACK_PRICES = (1, 2, 6)
"""The penalty for missing a tier's target, at first and after each `BeatSale.correct`.

It is a share of the baseline's value for each unit of shortfall: at 6, a point of rate is worth 6%.
It starts low, so that the search first finds where the money is.
"""


class KeepRates:
    """The goal of earning more than the original policy while each tier meets its target rate."""

    spares: Sequence[float] = (-0.01, 0, 0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.15)
    """The safety margins above the target rates, for each of which one finalist is picked.

    The cautious finalists remain if the bold ones were only lucky.
    """

    def __init__(self, targets: Targets, baseline: Measures) -> None:
        self.targets, self.baseline = targets, baseline
        # The search has too few flights to measure a rate, but enough to measure a change in one.
        self.least_changes = {t: rate - _low_rate(baseline, t) for t, rate in targets.items()}

    def slacks(self, change: Measures) -> list[float]:
        """Return by how much a policy exceeds each tier's target upgrade rate, negative if short.

        `change` is the policy's results less those of the original policy or auction that it must
        beat, on the few flights that tuning tries every policy on.
        """
        return [change.rates[tier].value - least for tier, least in self.least_changes.items()]

    def sort_key(self, slacks: Sequence[float], value: float, spare: float) -> tuple[float, float]:
        """Return a key that sorts policies best first: by least shortfall, then by most revenue.

        `value` is a policy's revenue, and `slacks` are its margins over the tiers' target upgrade
        rates. The shortfall is the most by which any is below the safety margin `spare`.
        """
        return max([0, *(spare - slack for slack in slacks)]), -value

    def choose(self, trials: Sequence[Trial]) -> int:
        """Return the index of the policy that best meets the target upgrade rates, then earns most.

        To be safe, each upgrade rate is taken at the low end of its confidence interval.
        """
        keys = [self.sort_key(self._final_slacks(t), t.level.value.value, 0) for t in trials]
        return keys.index(min(keys))

    def judge(self, before: Measures, after: Trial) -> Verdict:
        """Return the verdict on a tuned policy (`after`) against the original's results (`before`).

        It is "better" if it meets every tier's target upgrade rate and clearly earns more, and else
        "nothing_better". Where the original misses a target, revenue does not count: it is "better"
        if it meets them all, and else "targets_not_met".
        """
        if not meets(before, self.targets):
            return "better" if meets(after.level, self.targets) else "targets_not_met"
        gains = _clearly_more(after.change.value) and meets(after.level, self.targets)
        return "better" if gains else "nothing_better"

    def _final_slacks(self, trial: Trial) -> list[float]:
        """Return each tier's upgrade rate, at the low end of its 95% interval, less its target."""
        return [_low_rate(trial.level, tier) - rate for tier, rate in self.targets.items()]


class BeatSale(KeepRates):
    """The goal of earning more than pay as bid, with no member tier worse off than under it."""

    spares = (-0.01, -0.005, -0.0025, 0, 0, 0.0025, 0.005, 0.0075, 0.01, 0.02)

    def __init__(self, targets: Targets, baseline: Measures) -> None:
        super().__init__(targets, baseline)
        self._corrected: Callable[[Measures], Measures] = lambda change: change
        self._prices = iter(_SLACK_PRICES)
        self._price = next(self._prices)

    def correct(self, searched: Measures, measured: Measures) -> None:
        """Offset the sampling error in later policies' tier results, and penalise shortfalls more.

        Both arguments are one policy's results less those of the auction that it must beat:
        `searched` on the few flights that every policy is tried on, and `measured` on many more.
        Their difference is the offset, since similar policies are lucky on the same flights.
        """
        self._price = next(self._prices, self._price)
        self._corrected = lambda change: Measures(
            change.value,
            change.members_upgraded,
            _shifted(change.rates, searched.rates, measured.rates),
            _shifted(change.gains, searched.gains, measured.gains),
        )

    def slacks(self, change: Measures) -> list[float]:
        change = self._corrected(change)
        return super().slacks(change) + [c.value for c in member_changes(self.baseline, change)]

    def sort_key(self, slacks: Sequence[float], value: float, spare: float) -> tuple[float, float]:
        """Return a key that sorts policies best first: by revenue, less a penalty for shortfalls.

        `value` is a policy's revenue, and `slacks` are its margins over what each tier must get. A
        shortfall is how far one is below the safety margin `spare`. If the tiers came first at any
        price, tuning would settle on selling nothing.
        """
        shortfall = sum(max(0, spare - slack) for slack in slacks)
        return 0, shortfall * self._price * abs(self.baseline.value.value) - value

    def judge(self, before: Measures, after: Trial) -> Verdict:
        """Return whether a tuned policy (`after`) out-earns an auction, does not, or harms a tier.

        A tier is harmed if it misses its target upgrade rate, or does worse than in the auction's
        results, `before`, by more than both the margin of error and a fixed allowance for chance.
        """
        changes = member_changes(before, after.change)
        falls = any(change.value < -RATE_TOLERANCE and change.significant for change in changes)
        if falls or not meets(after.level, self.targets):
            return "targets_not_met"
        return "better" if _clearly_more(after.change.value) else "nothing_better"

    def _final_slacks(self, trial: Trial) -> list[float]:
        changes = member_changes(self.baseline, trial.change)
        return super()._final_slacks(trial) + [change.value for change in changes]


def meets(level: Measures, targets: Targets) -> bool:
    """Return whether every tier's upgrade rate reaches its target."""
    return all(level.rates[tier].value >= least for tier, least in targets.items())


def _clearly_more(change: Estimate) -> bool:
    """Return whether a change is above zero by more than its margin of error."""
    return change.value > (change.margin or 0)


def _low_rate(level: Measures, tier: str) -> float:
    """Return the low end of the 95% confidence interval of a tier's upgrade rate."""
    return max(0, level.rates[tier].low or 0)


def _shifted(
    means: dict[str, Estimate], start: dict[str, Estimate], end: dict[str, Estimate]
) -> dict[str, Estimate]:
    """Return each tier's mean plus that tier's difference `end - start`."""
    return {
        tier: Estimate(mean.value + end.get(tier, start[tier]).value - start[tier].value)
        for tier, mean in means.items()
    }
