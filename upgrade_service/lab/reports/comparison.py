"""The report of `compare`: what each alternative policy changes, and for whom."""

from upgrade_service.lab.estimates import Estimate
from upgrade_service.lab.reports.sentences import (
    describe_change,
    describe_rate_falls,
    describe_value,
    synthetic_subtitle,
)
from upgrade_service.lab.reports.tables import (
    Report,
    ResultTable,
    Section,
    format_measure,
    tables_by_group,
)
from upgrade_service.lab.studies.comparison import Alternative, Comparison

_MOST_DIFFERENCES = 4
_SHIFT = {
    "Seats moved": "seats changing hands",
    "Share": "share of seats",
    "Gain": "gains",
    "Lose": "loses",
}


def comparison_report(result: Comparison) -> Report:
    alternatives = sorted(result.alternatives, key=_seats_moved, reverse=True)
    most, sampled = alternatives[0], result.seed is not None
    shift, per_flight = most.shift["overall"], " a flight" if sampled else ""
    moved, share, gains, loses = (
        format_measure(name, shift[name]).text for name in _SHIFT.values()
    )
    richest = max(alternatives, key=lambda other: other.difference["totals"]["value"].value)
    own_flights = f"{result.flights:,} flight{'s' * (result.flights != 1)} of your own"
    return Report(
        title=f"{result.reference} against "
        + (most.name if len(alternatives) == 1 else f"{len(alternatives)} alternatives"),
        subtitle=synthetic_subtitle(result.flights, result.seed)
        if result.seed is not None
        else own_flights,
        headlines=[
            f"What differs under “{most.name}”"
            + (", which moves most seats" if len(alternatives) > 1 else "")
            + f": {_summarize_differences(most.differences)}.",
            *describe_change(
                result.figures, most.figures, most.difference, result.currency, per_flight
            ),
            f"Seats that change hands: {moved}{per_flight}, or {share}. "
            f"Passengers who gain: {gains}. Passengers who lose: {loses}.",
            *(
                f"The alternative with most value is “{other.name}”: "
                f"{describe_value(result.figures, other.difference, result.currency, per_flight)}. "
                + describe_rate_falls(result.figures, other.figures, other.difference)
                for other in [richest]
                if other is not most
            ),
        ],
        overview=[_ranking_table(alternatives, result.currency, per_flight)]
        if len(alternatives) > 1
        else [],
        sections=[_section(result, alternative, per_flight) for alternative in alternatives],
        assumptions=result.assumptions,
        notes=result.notes,
    )


def _seats_moved(alternative: Alternative) -> tuple[float, float]:
    """Return a sort key for how far a policy's upgrades differ from the first policy compared.

    It is the seats that change hands, then the passengers who are better or worse off.
    """
    shift = alternative.shift["overall"]
    return shift["seats changing hands"].value, shift["gains"].value + shift["loses"].value


def _ranking_table(alternatives: list[Alternative], currency: str, per_flight: str) -> ResultTable:
    """Return a table of the alternative policies: seats moved, winners, losers, revenue."""
    return ResultTable(
        title=f"Seats that change hands{per_flight}",
        columns=[*_SHIFT, f"Value, {currency}"],
        rows={
            other.name: [
                *(format_measure(name, other.shift["overall"][name]) for name in _SHIFT.values()),
                format_measure("value", other.difference["totals"]["value"], "+"),
            ]
            for other in alternatives
        },
        charted=1,
    )


def _section(result: Comparison, other: Alternative, per_flight: str) -> Section:
    """Return a report's section on one alternative policy: its winners, losers and results."""
    tables = []
    for kind in ("tier", "channel"):
        sides = [other.shift.get(f"{verdict}_by_{kind}", {}) for verdict in ("gains", "loses")]
        tables.append(
            ResultTable(
                title=f"Passengers{per_flight} who gain and lose, by {kind}",
                columns=["Gain", "Lose"],
                rows={
                    name: [format_measure(kind, side.get(name, Estimate(0))) for side in sides]
                    for name in other.figures.get(f"by_{kind}", {})
                },
                charted=2,
            )
        )
    after = other.name if len(result.alternatives) == 1 else "This alternative"
    levels = {result.reference: result.figures, after: other.figures}
    title = "For each flight" if per_flight else "In all"
    tables += tables_by_group(title, levels, {"Change": other.difference}, result.currency).values()
    return Section(other.name, tables, other.passengers, other.differences)


def _summarize_differences(differences: list[str]) -> str:
    """Return the first few differences between two policies as one phrase, and count the rest."""
    clauses = "; ".join(differences).split("; ")
    rest = len(clauses) - _MOST_DIFFERENCES
    brief = "; ".join(clauses[:_MOST_DIFFERENCES]) or "nothing that the lab reads"
    return brief + (f"; and {rest} more, listed below" if rest > 0 else "")
