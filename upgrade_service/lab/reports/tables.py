"""Results laid out for people: what the terminal prints and the report draws."""

from collections.abc import Iterator, Mapping

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.lab.estimates import Estimate, Figures
from upgrade_service.lab.flights.outcomes import FARES_LOST, GAIN, LIVED, NO_TIER
from upgrade_service.lab.studies.comparison import Alternative, Comparison, PassengerChange
from upgrade_service.lab.studies.sales.today import MEMBERS, Today
from upgrade_service.lab.studies.sales.training import BIDS, SPLIT
from upgrade_service.lab.studies.simulation import Simulation

_BASELINES = {"first_choice": "First choice", "likeliest": "Likeliest", "best_gain": "Best gain"}
_SALES = {
    "ranked": "As written",
    "tuned": "Tuned",
    "fixed_price": "Fixed price",
    BIDS: "Pay as bid",
    SPLIT: "Bids, split tuned",
}
_HABITS = {
    "first_choice": "the channel of their first choice",
    "likeliest": "the channel likeliest to clear",
    "best_gain": "the channel from which they expect to gain most",
}
_MONEY = ("cash", "value", GAIN, FARES_LOST)
_MOST_DIFFERENCES = 4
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
_GAINS = "gain_by_tier"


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


def simulation_report(result: Simulation) -> Report:
    levels = {"Ranked": result.ranked} | {_BASELINES[n]: f for n, f in result.baselines.items()}
    gaps = {f"vs {_BASELINES[name].lower()}": f for name, f in result.ranked_minus.items()}
    lead = "best_gain" if "best_gain" in result.baselines else "likeliest"
    today, rivals = result.today, "today's sales and " * bool(result.today)
    return Report(
        title=f"Policy {result.policy}: ranking every channel, against {rivals}naming one",
        subtitle=synthetic_subtitle(result.flights, result.seed),
        headlines=[
            *(_against_today(today, result.currency) if today else []),
            "Against naming one channel: passengers rank every channel, where in the "
            f"“{_BASELINES[lead].lower()}” baseline each names {_HABITS[lead]}.",
            *describe_change(
                result.baselines[lead],
                result.ranked,
                result.ranked_minus[lead],
                result.currency,
                " a flight",
            ),
            *(
                f"Against the “{_BASELINES[name].lower()}” baseline instead, the airline has "
                f"{describe_value(result.baselines[name], gap, result.currency, ' a flight')}."
                for name, gap in result.ranked_minus.items()
                if name != lead
            ),
            *(
                f"The free upgrade: of {count.paid:,} who paid but had ranked a free choice "
                f"higher, {count.missed:,} would have won one by offering no money."
                for count in [result.preferred_free]
                if count and count.paid
            ),
        ],
        overview=[
            *(_today_tables(today, result.currency) if today else []),
            *tables_by_group("For each flight", levels, gaps, result.currency).values(),
        ],
        assumptions=result.assumptions,
        notes=result.notes,
    )


def _against_today(today: Today, currency: str) -> Iterator[str]:
    """Yield headlines that compare the policy with a fixed price and with pay as bid.

    With `--against`, each aircraft gets a headline against pay as bid too.
    """
    for name, written in today.ranked_minus.items():
        rival, gap = today.figures[name], today.tuned_minus.get(name, written)
        totals = gap["totals"]
        gain = describe_total(totals, GAIN, f"{currency} more", f"{currency} less")
        members = describe_total(totals, MEMBERS, f"more {MEMBERS}", f"fewer {MEMBERS}")
        empty = describe_total(totals, "seats left empty", "more empty seats", "fewer empty seats")
        result = (
            f"the airline has {describe_value(rival, gap, currency, ' a flight')}, with "
            f"{members} and {empty}. What passengers gain: {gain}."
        )
        if name == SPLIT and rival == today.figures[BIDS]:
            yield (
                "Against pay as bid with its split tuned: the same, since no split that was tried "
                "earned it more without costing a member tier."
            )
        elif today.against:
            split = "with its split tuned" if name == SPLIT else f"under {today.against}"
            sale = _SALES[BIDS if name == SPLIT else name].lower()
            losers = describe_falls(rival, today.figures["ranked"], gap)
            yield f"Against {sale} {split}: {result} {losers}"
        else:
            yield (
                f"Against {_SALES[name].lower()}: with the floors of both tuned, {result} With the "
                "policy's floors as written, the airline has "
                f"{describe_value(rival, written, currency, ' a flight')}."
            )
    for name, aircraft in today.by_aircraft.items() if today.against else ():
        rival, gap = aircraft.figures[BIDS], aircraft.ranked_minus[BIDS]
        yield (
            f"On the aircraft with {name}, against pay as bid: the airline has "
            f"{describe_value(rival, gap, currency, ' a flight')}. "
            + describe_falls(rival, aircraft.figures["ranked"], gap)
        )


def _today_tables(today: Today, currency: str) -> Iterator[ResultTable]:
    """Yield the tables that compare the policy with a fixed price and with pay as bid.

    The last shows the lowest prices and shares of seats that served each contender best.
    """
    ours = "Ours" if today.against else "Tuned"

    def tables(
        title: str, levels: dict[str, Figures], gaps: dict[str, Figures]
    ) -> list[ResultTable]:
        by_group = tables_by_group(
            f"{title}, for each flight",
            {_SALES[name]: figures for name, figures in levels.items()},
            {f"{ours} vs {_SALES[name].lower()}": gap for name, gap in gaps.items()},
            currency,
        )
        titles = {"by_tier": f"{title}, rate by tier", _GAINS: f"{title}, gain by tier, {currency}"}
        by_tier = (replace(by_group[g], title=text) for g, text in titles.items() if g in by_group)
        return [by_group["totals"], *by_tier]

    yield from tables("Today's sales", today.figures, today.tuned_minus or today.ranked_minus)
    for name, aircraft in today.by_aircraft.items() if today.against else ():
        levels = {contender: aircraft.figures[contender] for contender in ("ranked", BIDS)}
        yield from tables(name, levels, {BIDS: aircraft.ranked_minus[BIDS]})
    rows = {
        way: [amount(way, Estimate(floors[way])) for floors in today.floors.values()]
        for way in today.floors[BIDS]
    }
    for block in today.shares[BIDS] if SPLIT in today.shares else ():
        rows[f"{block} seats"] = [rate(Estimate(shares[block])) for shares in today.shares.values()]
    if rows:
        yield ResultTable(
            title="Terms that served best",
            about="The floors that the search found for each, on the same other flights.",
            columns=[_SALES[name] for name in today.floors],
            rows=rows,
            charted=len(today.floors),
            one_scale=False,
        )


def comparison_report(result: Comparison) -> Report:
    alternatives = sorted(result.alternatives, key=_seats_moved, reverse=True)
    most, sampled = alternatives[0], result.seed is not None
    shift, per_flight = most.shift["overall"], " a flight" if sampled else ""
    moved, share, gains, loses = (amount(name, shift[name]).text for name in _SHIFT.values())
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
    """Return a sort key: the seats that change hands, then the passengers who gain or lose."""
    shift = alternative.shift["overall"]
    return shift["seats changing hands"].value, shift["gains"].value + shift["loses"].value


def _ranking_table(alternatives: list[Alternative], currency: str, per_flight: str) -> ResultTable:
    """Return the overview table: each alternative's seats moved, winners, losers and value."""
    return ResultTable(
        title=f"Seats that change hands{per_flight}",
        columns=[*_SHIFT, f"Value, {currency}"],
        rows={
            other.name: [
                *(amount(name, other.shift["overall"][name]) for name in _SHIFT.values()),
                amount("value", other.difference["totals"]["value"], "+"),
            ]
            for other in alternatives
        },
        charted=1,
    )


def _section(result: Comparison, other: Alternative, per_flight: str) -> Section:
    """Return an alternative policy's section: who gains and loses, and its figures."""
    tables = []
    for kind in ("tier", "channel"):
        sides = [other.shift.get(f"{verdict}_by_{kind}", {}) for verdict in ("gains", "loses")]
        tables.append(
            ResultTable(
                title=f"Passengers{per_flight} who gain and lose, by {kind}",
                columns=["Gain", "Lose"],
                rows={
                    name: [amount(kind, side.get(name, Estimate(0))) for side in sides]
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


def tables_by_group(
    title: str, levels: Mapping[str, Figures], gaps: Mapping[str, Figures], currency: str
) -> dict[str, ResultTable]:
    """Return a table for each group of measures, such as the totals or the rates by tier.

    Each of `levels` is a column of results, and each of `gaps` a column of signed differences.
    """
    labels = {name: f"{name}, {currency}" for name in _MONEY}
    about = (
        "A cascade makes several upgrades of one seat filled. "
        "Value is cash plus miles at one mile_value, less any late fares lost. "
        "Each row has its own scale."
    )
    gains = {_GAINS: (f"Gain by tier, {currency}", "What upgrades are worth, less their prices.")}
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
                    else amount(GAIN if group == _GAINS else name, figures[group][name], sign)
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


def synthetic_subtitle(flights: int, seed: int) -> str:
    """Return the subtitle of a report on synthetic flights."""
    return f"{flights:,} synthetic flights, seed {seed}; ± is a 95% confidence interval"


def _summarize_differences(differences: list[str]) -> str:
    """Return the first few differences between two policies as one phrase, and count the rest."""
    clauses = "; ".join(differences).split("; ")
    rest = len(clauses) - _MOST_DIFFERENCES
    brief = "; ".join(clauses[:_MOST_DIFFERENCES]) or "nothing that the lab reads"
    return brief + (f"; and {rest} more, listed below" if rest > 0 else "")


def describe_change(
    before: Figures, after: Figures, gap: Figures, currency: str, per_flight: str
) -> list[str]:
    """Return the headlines on a change: what the airline gets, who loses, what passengers gain.

    `gap` is `after` less `before`. `per_flight` is " a flight" for means, and empty for totals.
    """
    totals = gap["totals"]

    def money(name: str) -> str:
        return describe_total(totals, name, f"{currency} more {name}", f"{currency} less {name}")

    parts = [
        money("cash"),
        describe_total(totals, "miles", "more miles", "fewer miles"),
        describe_total(totals, "seats filled", "more seats filled", "fewer seats filled"),
    ]
    if FARES_LOST in totals and totals[FARES_LOST].value:
        lost = (f"{currency} {side} lost in late fares" for side in ("more", "less"))
        parts.append(describe_total(totals, FARES_LOST, *lost))
    lines = [
        f"The airline: {describe_value(before, gap, currency, per_flight)}, with "
        f"{', '.join(parts[:-1])} and {parts[-1]}.",
        describe_rate_falls(before, after, gap),
    ]
    if GAIN in totals:
        gain = describe_total(totals, GAIN, f"{currency} more", f"{currency} less")
        size = per_flight + _percent_change(before, gap, GAIN) if totals[GAIN].significant else ""
        lines.append(f"What passengers gain: {gain}{size}.")
    return lines


def describe_value(before: Figures, gap: Figures, currency: str, per_flight: str) -> str:
    """Return a phrase for the change in value, such as "40 USD more value a flight (+2.0%)"."""
    value = describe_total(
        gap["totals"], "value", f"{currency} more value", f"{currency} less value"
    )
    return (
        value
        + (per_flight + _percent_change(before, gap, "value")) * gap["totals"]["value"].significant
    )


def _percent_change(before: Figures, gap: Figures, name: str) -> str:
    """Return the change in a total as text like " (+2.0%)", or "" unless it began above zero."""
    base, change = before["totals"][name].value, gap["totals"][name]
    return f" ({change.value / base:+.1%})" if base > 0 else ""


def describe_rate_falls(before: Figures, after: Figures, gap: Figures) -> str:
    """Return a sentence that names the tiers whose upgrade rate clearly falls, worst first."""
    falls = {t: e for t, e in gap.get("by_tier", {}).items() if e.value < 0 and e.significant}
    if not falls:
        sampled = gap["totals"]["value"].margin is not None
        return f"Who loses most: no tier's upgrade rate {'clearly ' * sampled}falls."

    def fall(tier: str) -> str:
        old, new = (figures["by_tier"][tier].value for figures in (before, after))
        margin = falls[tier].margin
        spread = "" if margin is None else f" ±{margin * 100:.1f}"
        return f"from {old:.1%} to {new:.1%} ({falls[tier].value * 100:.1f}{spread} points)"

    def name_tier(tier: str) -> str:
        return "passengers without a tier" if tier == NO_TIER else tier

    worst, *others = sorted(falls, key=lambda tier: falls[tier].value)
    also = "".join(f"; {name_tier(tier)} {fall(tier)}" for tier in others)
    return f"Who loses most: {name_tier(worst)}, whose upgrade rate falls {fall(worst)}{also}."


def describe_falls(before: Figures, after: Figures, gap: Figures) -> str:
    """Return the sentences on the tiers whose upgrade rate, and whose gain, clearly falls."""
    falls = [
        f"{tier} {change.value / before[_GAINS][tier].value:+.1%}"
        for tier, change in gap.get(_GAINS, {}).items()
        if change.value < 0 and change.significant
    ]
    gains = f"Gain falls for: {', '.join(falls)}." if falls else "No tier's gain clearly falls."
    return f"{describe_rate_falls(before, after, gap)} {gains}"


def describe_total(totals: dict[str, Estimate], name: str, more: str, less: str) -> str:
    """Return a phrase for the change in a total, such as "12 more miles" or "no change in miles".

    `more` and `less` are the words that follow the amount for a rise and for a fall.
    """
    gap = totals[name]
    if not gap.significant:
        return f"no {'clear ' if gap.margin else ''}change" + (
            "" if name == GAIN else f" in {name}"
        )
    return f"{amount(name, gap).text.lstrip('-')} {more if gap.value > 0 else less}"


def amount(name: str, estimate: Estimate, sign: str = "") -> Figure:
    """Format an estimate as suits the measure `name`. A `sign` of "+" marks it as a change."""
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
