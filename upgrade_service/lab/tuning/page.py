"""A tuning as one HTML page, which plots every policy that was tried."""

from collections.abc import Sequence
from math import ceil, floor, log10

from upgrade_service.lab.reports.page import page
from upgrade_service.lab.reports.tables import Report
from upgrade_service.lab.tuning.tuner import Tuning


class _Axis:
    """Round ticks that span the values, laid out from `start` to `end`."""

    def __init__(self, values: Sequence[float], start: int, end: int) -> None:
        low, high = min(values), max(values)
        rough = (high - low or 1) / 8
        step = next(s for n in (1, 2, 5, 10) if (s := n * 10 ** floor(log10(rough))) >= rough)
        self.ticks: list[float] = [
            n * step for n in range(ceil(low / step) - 1, floor(high / step) + 2)
        ]
        self._start, self._length = start, end - start

    def __call__(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self._start + share * self._length, 1)


def render_tuning(tuning: Tuning, report: Report) -> str:
    return page("tuning/report.html").render(
        tuning=tuning,
        report=report,
        x=_Axis([point.members_upgraded for point in tuning.tried], 80, 860),
        y=_Axis([point.value for point in tuning.tried], 380, 20),
    )
