"""Results laid out for people: what the terminal prints and the report draws."""

from collections.abc import Mapping

from msgspec import Struct

from upgrade_service.lab.comparison import Alternative, Change, Comparison
from upgrade_service.lab.estimates import Estimate, Figures
from upgrade_service.lab.simulation import Simulation

_BASELINES = {"first_choice": "First choice", "likeliest": "Likeliest"}
_SHIFT = {
    "Seats moved": "seats changing hands",
    "Share": "share of seats",
    "Gain": "gains",
    "Lose": "loses",
}
_RATES = {
    "by_tier": ("Upgrade rate by tier", "Of those in a tier who asked, the share upgraded."),
    "by_channel": (
        "Upgrade rate by channel",
        "Of those who would use a channel, the share upgraded through it.",
    ),
    "by_tier_and_channel": ("Upgrade rate by tier and channel", "The same, within each tier."),
}


class Figure(Struct, frozen=True):
    estimate: Estimate
    text: str


class Exhibit(Struct, frozen=True, kw_only=True):
    """A table, whose first `charted` columns are also drawn as bars."""

    title: str
    about: str = ""
    columns: list[str]
    rows: dict[str, list[Figure]]
    charted: int
    one_scale: bool = True
    """False where the rows have different units."""


class Section(Struct, frozen=True):
    title: str
    exhibits: list[Exhibit]
    passengers: list[Change] = []


class Findings(Struct, frozen=True, kw_only=True):
    title: str
    subtitle: str
    headlines: list[str]
    overview: list[Exhibit]
    sections: list[Section] = []
    """The most telling first."""
    assumptions: list[str]
    notes: list[str]


def simulation_findings(result: Simulation) -> Findings:
    levels = {"Ranked": result.ranked} | {_BASELINES[n]: f for n, f in result.baselines.items()}
    gaps = {f"vs {_BASELINES[name].lower()}": f for name, f in result.ranked_minus.items()}
    return Findings(
        title=f"Policy {result.policy}: ranking every channel, against naming one",
        subtitle=_synthetic(result.flights, result.seed),
        headlines=[
            f"Against the “{_BASELINES[name].lower()}” baseline, "
            f"a flight has {_effects(gap, result.currency)}."
            for name, gap in result.ranked_minus.items()
        ],
        overview=_levels("For each flight", levels, gaps, result.currency),
        assumptions=result.assumptions,
        notes=result.notes,
    )


def comparison_findings(result: Comparison) -> Findings:
    alternatives = sorted(result.alternatives, key=_seats_moved, reverse=True)
    most, sampled = alternatives[0], result.seed is not None
    shift, each = most.shift["overall"], " a flight" if sampled else ""
    moved, share, gains, loses = (_amount(name, shift[name]).text for name in _SHIFT.values())
    effects = _effects(most.difference, result.currency)
    own = f"{result.flights:,} flight{'s' * (result.flights != 1)} of your own"
    return Findings(
        title=f"{result.reference} against "
        + (most.name if len(alternatives) == 1 else f"{len(alternatives)} alternatives"),
        subtitle=_synthetic(result.flights, result.seed) if result.seed is not None else own,
        headlines=[
            f"Seats that change hands under “{most.name}”: {moved}{each}, or {share}.",
            f"Passengers who gain: {gains}. Passengers who lose: {loses}.",
            f"{'A flight' if sampled else 'The airline'} has {effects}.",
        ],
        overview=[_ranking(alternatives, result.currency, each)] if len(alternatives) > 1 else [],
        sections=[_section(result, alternative, each) for alternative in alternatives],
        assumptions=result.assumptions,
        notes=result.notes,
    )


def _seats_moved(alternative: Alternative) -> tuple[float, float]:
    shift = alternative.shift["overall"]
    return shift["seats changing hands"].value, shift["gains"].value + shift["loses"].value


def _ranking(alternatives: list[Alternative], currency: str, each: str) -> Exhibit:
    return Exhibit(
        title=f"Seats that change hands{each}",
        columns=[*_SHIFT, f"Value, {currency}"],
        rows={
            other.name: [
                *(_amount(name, other.shift["overall"][name]) for name in _SHIFT.values()),
                _amount("value", other.difference["totals"]["value"], "+"),
            ]
            for other in alternatives
        },
        charted=1,
    )


def _section(result: Comparison, other: Alternative, each: str) -> Section:
    exhibits = []
    for kind in ("tier", "channel"):
        sides = [other.shift.get(f"{verdict}_by_{kind}", {}) for verdict in ("gains", "loses")]
        exhibits.append(
            Exhibit(
                title=f"Passengers{each} who gain and lose, by {kind}",
                columns=["Gain", "Lose"],
                rows={
                    name: [_amount(kind, side.get(name, Estimate(0))) for side in sides]
                    for name in other.figures.get(f"by_{kind}", {})
                },
                charted=2,
            )
        )
    after = other.name if len(result.alternatives) == 1 else "This alternative"
    levels = {result.reference: result.figures, after: other.figures}
    title = "For each flight" if each else "In all"
    exhibits += _levels(title, levels, {"Change": other.difference}, result.currency)
    return Section(other.name, exhibits, other.passengers)


def _levels(
    title: str, levels: Mapping[str, Figures], gaps: Mapping[str, Figures], currency: str
) -> list[Exhibit]:
    labels = {"cash": f"cash, {currency}", "value": f"value, {currency}"}
    about = (
        "A cascade makes several upgrades of one seat filled. "
        "Value is cash plus miles at one mile_value. Each row has its own scale."
    )
    first = next(iter(levels.values()))
    return [
        Exhibit(
            title=heading,
            about=text,
            columns=[*levels, *gaps],
            rows={
                labels.get(name, name) if group == "totals" else name: [
                    (_rate if group in _RATES else _amount)(name, figures[group][name], sign)
                    for sign, columns in (("", levels), ("+", gaps))
                    for figures in columns.values()
                ]
                for name in first[group]
            },
            charted=len(levels),
            one_scale=group in _RATES,
        )
        for group, (heading, text) in ({"totals": (title, about)} | _RATES).items()
        if group in first
    ]


def _synthetic(flights: int, seed: int) -> str:
    return f"{flights:,} synthetic flights, seed {seed}; ± is a 95% confidence interval"


def _effects(difference: Figures, currency: str) -> str:
    totals = difference["totals"]
    seats = _effect(totals, "seats filled", "more seats filled", "fewer seats filled")
    cash = _effect(totals, "cash", f"{currency} more cash", f"{currency} less cash")
    miles = _effect(totals, "miles", "more miles", "fewer miles")
    value = _effect(totals, "value", f"{currency} more value", f"{currency} less value")
    return f"{seats}, {cash} and {miles}: in all, {value}"


def _effect(totals: dict[str, Estimate], name: str, more: str, less: str) -> str:
    gap = totals[name]
    if abs(gap.value) <= (gap.margin or 0):
        return f"no {'clear ' if gap.margin else ''}change in {name}"
    return f"{_amount(name, gap).text.lstrip('-')} {more if gap.value > 0 else less}"


def _amount(name: str, estimate: Estimate, sign: str = "") -> Figure:
    if name == "share of seats":
        return _rate(name, estimate, sign)
    if estimate.margin is None:
        return Figure(estimate, f"{estimate.value:{sign}z,.2f}".removesuffix(".00"))
    form = ",.0f" if name in ("cash", "miles", "value") else ",.2f"
    return Figure(estimate, f"{estimate.value:{sign}z{form}} ±{estimate.margin:{form}}")


def _rate(_: str, estimate: Estimate, sign: str = "") -> Figure:
    margin = "" if estimate.margin is None else f" ±{estimate.margin * 100:.1f}"
    return Figure(estimate, f"{estimate.value:{sign}z.1%}{margin}")
