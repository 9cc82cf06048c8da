"""A report as one HTML page, which needs no script and loads nothing."""

import jinja2
from msgspec import Struct

from upgrade_service.lab.reports.tables import Figure, Report, ResultTable


class _Bar(Struct, frozen=True):
    """One bar of a chart, with its confidence interval, in percent of the chart's width."""

    text: str
    length: float
    low: float
    high: float


def render_report(report: Report) -> str:
    return page("reports/report.html").render(report=report, bars=_bars)


def page(path: str) -> jinja2.Template:
    """Load the Jinja template at this path under `lab/`."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("upgrade_service", "lab"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template(path)


def _bars(table: ResultTable) -> dict[str, list[_Bar]]:
    """Return the bars that chart each row of a table, by the row's name."""
    rows = {name: figures[: table.charted] for name, figures in table.rows.items()}
    ends = {name: max(f.estimate.high or f.estimate.value for f in rows[name]) for name in rows}
    return {
        name: [_bar(f, max(ends.values()) if table.one_scale else ends[name]) for f in figures]
        for name, figures in rows.items()
    }


def _bar(figure: Figure, end: float) -> _Bar:
    """Return a figure's bar, on a scale where the value `end` fills the chart's width."""
    value, margin = figure.estimate.value, figure.estimate.margin or 0
    lengths = (value, value - margin, value + margin)
    return _Bar(figure.text, *(round(max(0, 100 * x / end), 2) if end > 0 else 0 for x in lengths))
