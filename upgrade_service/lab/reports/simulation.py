"""The report of `simulate`: a policy against today's sales, and against naming one channel."""

from collections.abc import Iterator

from msgspec.structs import replace

from upgrade_service.lab.estimates import Estimate, Figures
from upgrade_service.lab.flights.outcomes import GAIN
from upgrade_service.lab.reports.sentences import (
    describe_change,
    describe_falls,
    describe_total,
    describe_value,
    synthetic_subtitle,
)
from upgrade_service.lab.reports.tables import (
    GAINS_BY_TIER,
    Report,
    ResultTable,
    format_measure,
    rate,
    tables_by_group,
)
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
    """Yield headlines that compare the policy with selling at a fixed price or to the top bidders.

    If those sales were simulated under another policy than ours, each aircraft layout also gets a
    headline that compares ours with the sale to the top bidders.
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
    """Yield tables that compare the policy with selling at a fixed price or to the top bidders.

    The last shows the lowest prices and shares of seats that served each way of selling best.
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
        titles = {
            "by_tier": f"{title}, rate by tier",
            GAINS_BY_TIER: f"{title}, gain by tier, {currency}",
        }
        by_tier = (replace(by_group[g], title=text) for g, text in titles.items() if g in by_group)
        return [by_group["totals"], *by_tier]

    yield from tables("Today's sales", today.figures, today.tuned_minus or today.ranked_minus)
    for name, aircraft in today.by_aircraft.items() if today.against else ():
        levels = {contender: aircraft.figures[contender] for contender in ("ranked", BIDS)}
        yield from tables(name, levels, {BIDS: aircraft.ranked_minus[BIDS]})
    rows = {
        way: [format_measure(way, Estimate(floors[way])) for floors in today.floors.values()]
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
