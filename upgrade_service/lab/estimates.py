"""Means and rates over flights, with 95% confidence intervals.

Passengers of one flight compete for its seats, so the independent unit is the flight.
"""

from collections import defaultdict
from math import sqrt
from typing import TypeAlias

from msgspec import Struct, field

Measure: TypeAlias = tuple[str, str]
"""The key of a measured quantity: a group and a name, such as ("by_tier", "gold")."""


class Estimate(Struct, frozen=True):
    """A measured value with its 95% confidence interval, from `low` to `high`.

    Both ends are null where the flights are not a random sample, as with the user's own.
    """

    value: float
    low: float | None = None
    high: float | None = None

    @property
    def margin(self) -> float | None:
        """Half the width of the 95% confidence interval, or None if there is no interval."""
        return None if self.high is None else self.high - self.value

    @property
    def significant(self) -> bool:
        """Whether the estimate's 95% confidence interval excludes zero.

        With no interval, any estimate other than zero counts.
        """
        return abs(self.value) > (self.margin or 0)


Figures: TypeAlias = dict[str, dict[str, Estimate]]
"""A study's estimates, by group and then by name, as in `figures["by_tier"]["gold"]`."""


class Observation(Struct, frozen=True):
    """The amounts measured on one flight.

    A measure that also has a base is a rate, such as 3 upgraded (amount) of 8 who asked (base).
    """

    amounts: dict[Measure, float] = field(default_factory=dict)
    bases: dict[Measure, float] = field(default_factory=dict)

    def add(self, group: str, name: str, amount: float, out_of: float | None = None) -> None:
        """Add `amount` to the flight's total for one statistic, keyed by `group` and `name`.

        For a ratio, such as passengers upgraded of those who asked, add `out_of` to its
        denominator.
        """
        self.amounts[group, name] = self.amounts.get((group, name), 0) + amount
        if out_of is not None:
            self.bases[group, name] = self.bases.get((group, name), 0) + out_of

    def __sub__(self, other: "Observation") -> "Observation":
        """Return the difference in each statistic between two sets of results for one flight.

        The denominators of ratios are not subtracted, since they are the same on both sides.
        """
        measures = self.amounts | other.amounts
        amounts = {m: self.amounts.get(m, 0) - other.amounts.get(m, 0) for m in measures}
        return Observation(amounts, self.bases | other.bases)


class _Sums(Struct):
    """Running sums over flights of a measure's amounts (x), bases (y) and their products."""

    x: float = 0
    y: float = 0
    xx: float = 0
    xy: float = 0
    yy: float = 0


class Sample:
    """An accumulator of many flights' observations, from which means and rates are estimated."""

    def __init__(self) -> None:
        self._flights = 0
        self._sums: dict[Measure, _Sums] = defaultdict(_Sums)

    def add(self, observation: Observation) -> None:
        self._flights += 1
        for measure, x in observation.amounts.items():
            sums, y = self._sums[measure], observation.bases.get(measure, 0)
            sums.x += x
            sums.y += y
            sums.xx += x * x
            sums.xy += x * y
            sums.yy += y * y

    def figures(self, order: list[str], *, sampled: bool = True) -> Figures:
        """Return each statistic's mean per flight, or its ratio, with a 95% confidence interval.

        If `sampled` is false, the flights are not a random sample, so return plain totals and
        ratios instead. The statistics named in `order` come first.
        """
        positions = {name: position for position, name in enumerate(order)}
        figures: Figures = {}
        for group, name in sorted(self._sums, key=lambda m: (positions.get(m[1], len(order)), m)):
            sums = self._sums[group, name]
            figures.setdefault(group, {})[name] = (
                self._estimate(sums) if sampled else Estimate(round(sums.x / (sums.y or 1), 6))
            )
        return figures

    def _estimate(self, sums: _Sums) -> Estimate:
        """Return one quantity's rate or mean per flight, with its 95% confidence interval.

        A rate is a ratio of two sums over flights, such as passengers upgraded over those who
        asked. A mean is the case in which every flight adds 1 to the denominator.
        """
        n = self._flights
        y, xy, yy = (sums.y, sums.xy, sums.yy) if sums.y else (n, sums.x, n)
        ratio = sums.x / y
        residuals = max(0, sums.xx - 2 * ratio * xy + ratio * ratio * yy)
        margin = _student_t(n - 1) * sqrt(residuals * n / (n - 1)) / y
        return Estimate(*(round(value, 6) for value in (ratio, ratio - margin, ratio + margin)))


def _student_t(degrees: int) -> float:
    """Return the 97.5% point of Student's t distribution with these degrees of freedom.

    Above 2 degrees it uses the Cornish-Fisher series, which is within 0.2% there.
    """
    if degrees <= 2:
        return 12.706 if degrees == 1 else 4.303
    terms = (1.959964, 2.372271, 2.822499, 2.55585, 1.589534)
    return sum(term / float(degrees**power) for power, term in enumerate(terms))
