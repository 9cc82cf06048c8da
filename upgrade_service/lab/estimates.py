"""Means and rates over flights, with 95% confidence intervals.

Passengers of one flight compete for its seats, so the independent unit is the flight.
"""

from collections import defaultdict
from math import sqrt
from typing import TypeAlias

from msgspec import Struct, field

Measure: TypeAlias = tuple[str, str]
"""A group and a name, such as ("by_tier", "gold")."""


class Estimate(Struct, frozen=True):
    """`low` and `high` are null where the flights are no sample."""

    value: float
    low: float | None = None
    high: float | None = None

    @property
    def margin(self) -> float | None:
        return None if self.high is None else self.high - self.value

    @property
    def significant(self) -> bool:
        return abs(self.value) > (self.margin or 0)


Figures: TypeAlias = dict[str, dict[str, Estimate]]
"""By group and name."""


class Observation(Struct, frozen=True):
    """One flight's amounts. A measure that has a base is a rate: its amount out of that base."""

    amounts: dict[Measure, float] = field(default_factory=dict)
    bases: dict[Measure, float] = field(default_factory=dict)

    def add(self, group: str, name: str, amount: float, out_of: float | None = None) -> None:
        self.amounts[group, name] = self.amounts.get((group, name), 0) + amount
        if out_of is not None:
            self.bases[group, name] = self.bases.get((group, name), 0) + out_of

    def __sub__(self, other: "Observation") -> "Observation":
        """Two clears of one flight have the same bases, and their difference is paired."""
        measures = self.amounts | other.amounts
        amounts = {m: self.amounts.get(m, 0) - other.amounts.get(m, 0) for m in measures}
        return Observation(amounts, self.bases | other.bases)


class _Sums(Struct):
    """Of the amounts x and the bases y."""

    x: float = 0
    y: float = 0
    xx: float = 0
    xy: float = 0
    yy: float = 0


class Sample:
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
        """Means for each flight, or else plain totals. The names in `order` come first."""
        places = {name: place for place, name in enumerate(order)}
        figures: Figures = {}
        for group, name in sorted(self._sums, key=lambda m: (places.get(m[1], len(order)), m)):
            sums = self._sums[group, name]
            figures.setdefault(group, {})[name] = (
                self._estimate(sums) if sampled else Estimate(round(sums.x / (sums.y or 1), 6))
            )
        return figures

    def _estimate(self, sums: _Sums) -> Estimate:
        """The ratio estimator, of which a mean is the case with every base 1."""
        n = self._flights
        y, xy, yy = (sums.y, sums.xy, sums.yy) if sums.y else (n, sums.x, n)
        ratio = sums.x / y
        residuals = max(0, sums.xx - 2 * ratio * xy + ratio * ratio * yy)
        margin = _student(n - 1) * sqrt(residuals * n / (n - 1)) / y
        return Estimate(*(round(value, 6) for value in (ratio, ratio - margin, ratio + margin)))


def _student(degrees: int) -> float:
    """The 97.5% point of Student's t, by the Cornish-Fisher series where that is within 0.2%."""
    if degrees <= 2:
        return 12.706 if degrees == 1 else 4.303
    terms = (1.959964, 2.372271, 2.822499, 2.55585, 1.589534)
    return sum(term / float(degrees**power) for power, term in enumerate(terms))
