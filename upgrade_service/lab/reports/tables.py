"""The structure of a report, and the tables and number formats that all reports share."""

from collections.abc import Mapping

from msgspec import Struct

from upgrade_service.lab.estimates import Estimate, Figures
from upgrade_service.lab.flights.outcomes import FARES_LOST, GAIN, LIVED
from upgrade_service.lab.studies.comparison import PassengerChange

_MONEY = ("cash", "value", GAIN, FARES_LOST)
_RATES = {
    "by_tier": ("Upgrade rate by tier", "Of those in a tier who asked, the share upgraded."),
    "by_channel": (
        "Upgrade rate by channel",
        "Of those who would use a channel, the share upgraded through it.",
    ),
    "by_tier_and_channel": ("Upgrade rate by tier and channel", "The same, within each tier."),
}
GAINS_BY_TIER = "gain_by_tier"


class Figure(Struct, frozen=True):
    """A table's cell: an estimate, and the text that shows it."""

    estimate: Estimate
    text: str


class ResultTable(Struct, frozen=True, kw_only=True):
    """A table, whose first `charted` columns are also drawn as bars."""

    title: str
    about: str = ""
    columns: list[str]
    rows: dict[str, list[Figure]]
    charted: int
    one_scale: bool = True
    """Whether all rows' bars share a scale. False where the rows have different units."""


class Section(Struct, frozen=True):
    """The part of a comparison's report that covers one alternative policy."""

    title: str
    tables: list[ResultTable]
    passengers: list[PassengerChange] = []
    differences: list[str] = []


class Report(Struct, frozen=True, kw_only=True):
    """A study's results, ready for the terminal or an HTML page."""

    title: str
    subtitle: str
    headlines: list[str]
    overview: list[ResultTable]
    sections: list[Section] = []
    """A section for each alternative policy, the one that moves most seats first."""
    assumptions: list[str]
    notes: list[str]


def tables_by_group(
    title: str, levels: Mapping[str, Figures], gaps: Mapping[str, Figures], currency: str
) -> dict[str, ResultTable]:
    """Return a report's table for each group of results, such as totals or upgrade rates by tier.

    Each of `levels` is a column of results, and each of `gaps` a column of signed differences.
    """
    labels = {name: f"{name}, {currency}" for name in _MONEY}
    about = (
        "A cascade makes several upgrades of one seat filled. "
        "Value is cash plus miles at one mile_value, less any late fares lost. "
        "Each row has its own scale."
    )
    gains = {
        GAINS_BY_TIER: (f"Gain by tier, {currency}", "What upgrades are worth, less their prices.")
    }
    first = next(iter(levels.values()))
    return {
        group: ResultTable(
            title=heading,
            about=text,
            columns=[*levels, *gaps],
            rows={
                labels.get(name, name) if group == "totals" else name: [
                    rate(figures[group][name], sign)
                    if group in _RATES
                    else format_measure(
                        GAIN if group == GAINS_BY_TIER else name, figures[group][name], sign
                    )
                    for sign, columns in (("", levels), ("+", gaps))
                    for figures in columns.values()
                ]
                for name in first[group]
                if name not in LIVED or any(f[group][name].value for f in levels.values())
            },
            charted=len(levels),
            one_scale=group != "totals",
        )
        for group, (heading, text) in ({"totals": (title, about)} | _RATES | gains).items()
        if group in first
    }


def format_measure(name: str, estimate: Estimate, sign: str = "") -> Figure:
    """Format an estimate of the statistic `name`, with its margin of error if it has one.

    A share of seats is a percentage, and means of money or miles are whole. A `sign` of "+" marks
    the estimate as a change.
    """
    if name == "share of seats":
        return rate(estimate, sign)
    if estimate.margin is None:
        return Figure(estimate, f"{estimate.value:{sign}z,.2f}".removesuffix(".00"))
    return mean(estimate, ",.0f" if name in (*_MONEY, "miles") else ",.2f", sign)


def mean(estimate: Estimate, form: str, sign: str = "") -> Figure:
    """Format a mean and its margin of error by the format spec `form`, as in "1,200 ±35"."""
    return Figure(estimate, f"{estimate.value:{sign}z{form}} ±{estimate.margin:{form}}")


def rate(estimate: Estimate, sign: str = "") -> Figure:
    """Return a rate as a percentage or, with `sign`, a change in a rate as points."""
    margin = "" if estimate.margin is None else f" ±{estimate.margin * 100:.1f}"
    number = f"{estimate.value * 100:{sign}z.1f}"
    return Figure(estimate, f"{number}{margin} points" if sign else f"{number}%{margin}")
