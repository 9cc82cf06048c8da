"""What a tuning must achieve: more value at given rates, or more than today's sale earns.

A *slack* is by how much a tier exceeds what it must get, as a rate. It is negative where the tier
gets less.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

from upgrade_service.lab.estimates import Estimate
from upgrade_service.lab.flights.measures import RATE_TOLERANCE, Measures, member_changes
from upgrade_service.lab.tuning.trials import Trial

Verdict: TypeAlias = Literal["better", "nothing_better", "targets_not_met"]
Targets: TypeAlias = Mapping[str, float]
"""The least upgrade rate, by folded tier."""

_SLACK_PRICES = (1, 2, 6)
"""The share of today's value given up for a unit of slack, before and after each correction.

At 6, a point of rate is worth 6%. It starts low, so that the search first finds where the money is.
"""


class KeepRates:
    """More value than the original policy, with each tier in `targets` at its rate."""

    spares: Sequence[float] = (-0.01, 0, 0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.15)
    """The slack asked of each finalist. The cautious ones remain if the bold ones were lucky."""

    def __init__(self, targets: Targets, baseline: Measures) -> None:
        self.targets, self.baseline = targets, baseline
        # The search has too few flights to measure a rate, but enough to measure a change in one.
        self.least_changes = {t: rate - _low_rate(baseline, t) for t, rate in targets.items()}

    def slacks(self, change: Measures) -> list[float]:
        """Return the slacks of a policy that made this change on the flights of the search."""
        return [change.rates[tier].value - least for tier, least in self.least_changes.items()]

    def sort_key(self, slacks: Sequence[float], value: float, spare: float) -> tuple[float, float]:
        """Return a key that sorts the best first: the worst shortfall of `spare`, then value."""
        return max([0, *(spare - slack for slack in slacks)]), -value

    def choose(self, trials: Sequence[Trial]) -> int:
        """Return the index of the best finalist, with each target's rate at its interval's end."""
        keys = [self.sort_key(self._final_slacks(t), t.level.value.value, 0) for t in trials]
        return keys.index(min(keys))

    def judge(self, before: Measures, after: Trial) -> Verdict:
        """Return the verdict. Less value is better if it meets targets that the original misses."""
        if not meets(before, self.targets):
            return "better" if meets(after.level, self.targets) else "targets_not_met"
        gains = _clearly_more(after.change.value) and meets(after.level, self.targets)
        return "better" if gains else "nothing_better"

    def _final_slacks(self, trial: Trial) -> list[float]:
        return [_low_rate(trial.level, tier) - rate for tier, rate in self.targets.items()]


class BeatSale(KeepRates):
    """More value than today's sale, with no member tier's rate or gain below the sale's too."""

    spares = (-0.01, -0.005, -0.0025, 0, 0, 0.0025, 0.005, 0.0075, 0.01, 0.02)

    def __init__(self, targets: Targets, baseline: Measures) -> None:
        super().__init__(targets, baseline)
        self._corrected: Callable[[Measures], Measures] = lambda change: change
        self._prices = iter(_SLACK_PRICES)
        self._price = next(self._prices)

    def correct(self, searched: Measures, measured: Measures) -> None:
        """Take the luck of the search's flights out of every slack, and raise slack's price.

        Both are one policy's change: on those flights, and on many more. Similar policies are
        lucky against the sale on the same flights, so its error is nearly theirs.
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
        """Return a key that sorts the best first: the value, less a price for each shortfall.

        If slack came first at any price, the search would settle on selling nothing.
        """
        shortfall = sum(max(0, spare - slack) for slack in slacks)
        return 0, shortfall * self._price * abs(self.baseline.value.value) - value

    def judge(self, before: Measures, after: Trial) -> Verdict:
        """Return the verdict. A tier's fall counts if it is both clear and beyond the tolerance."""
        changes = member_changes(before, after.change)
        falls = any(each.value < -RATE_TOLERANCE and each.significant for each in changes)
        if falls or not meets(after.level, self.targets):
            return "targets_not_met"
        return "better" if _clearly_more(after.change.value) else "nothing_better"

    def _final_slacks(self, trial: Trial) -> list[float]:
        changes = member_changes(self.baseline, trial.change)
        return super()._final_slacks(trial) + [change.value for change in changes]


def meets(level: Measures, targets: Targets) -> bool:
    return all(level.rates[tier].value >= least for tier, least in targets.items())


def _clearly_more(change: Estimate) -> bool:
    return change.value > (change.margin or 0)


def _low_rate(level: Measures, tier: str) -> float:
    """Return the low end of the interval of a tier's rate."""
    return max(0, level.rates[tier].low or 0)


def _shifted(
    means: dict[str, Estimate], start: dict[str, Estimate], end: dict[str, Estimate]
) -> dict[str, Estimate]:
    """Return each tier's mean, moved by as much as lies between `start` and `end`."""
    return {
        tier: Estimate(mean.value + end.get(tier, start[tier]).value - start[tier].value)
        for tier, mean in means.items()
    }
