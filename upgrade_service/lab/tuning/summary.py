"""The report of a tuning: its headlines and table, and an HTML plot of every policy tried."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import ceil, floor, log10
from textwrap import wrap

from upgrade_service.lab.flights.measures import GAIN_TOLERANCE, RATE_TOLERANCE
from upgrade_service.lab.reports.page import page
from upgrade_service.lab.reports.tables import Report, ResultTable, mean, rate
from upgrade_service.lab.tuning.goals import meets
from upgrade_service.lab.tuning.tuner import Tuning


def tuning_report(
    tuning: Tuning, *, synthetic: bool, assumptions: list[str], notes: list[str]
) -> Report:
    search, choose, judge = tuning.flights.values()
    flights = "synthetic flights" if synthetic else "of your own flights"
    return Report(
        title=_title(tuning),
        subtitle=f"Judged on {judge:,} {flights} that the search never saw, seed {tuning.seed}; "
        "± is a 95% confidence interval",
        headlines=list(_headlines(tuning)),
        overview=[_table(tuning)],
        assumptions=[
            f"{len(tuning.tried) - 1:,} policies were tried on {search:,} flights, and the "
            f"finalists on {choose:,} others. A better policy may exist among those not tried.",
            "Value is cash plus miles at the policy's mile_value, less any late fares lost. "
            "Members are those with a tier, and an upgrade counts towards a tier's rate whether "
            "it is free or paid.",
            *assumptions,
        ],
        notes=notes,
    )


def preface(report: Report) -> str:
    """Return the TOML comment that heads a tuned policy's file, with the report's headlines.

    It warns that the policy's own comments may now be out of date.
    """
    paragraphs = [
        f"Written by `upgrade-service tune`. {report.subtitle}.",
        *report.headlines,
        "The comments below were written before these changes.",
    ]
    return "".join(f"# {line}\n" for text in paragraphs for line in wrap(text, 98)) + "\n"


def _title(tuning: Tuning) -> str:
    name = tuning.policy
    if tuning.against:
        ours, sale = (
            f"A tuned {name}" if tuning.edits else name,
            f"pay as bid under {tuning.against}",
        )
        return {
            "better": f"{ours} earns more than {sale}, with no member tier clearly worse off",
            "nothing_better": f"No tuning of {name} was found that clearly beats {sale}",
            "targets_not_met": f"No tuning of {name} kept every tier as well off as {sale}",
        }[tuning.verdict]
    if tuning.verdict == "targets_not_met":
        return f"Neither {name} nor the best policy found meets the targets"
    if tuning.verdict == "nothing_better":
        within = " within the targets" if tuning.targets else ""
        return f"Keep {name}: nothing found clearly beats it{within}"
    if meets(tuning.before, tuning.targets):
        return f"A tuned policy earns more than {name}"
    return f"A tuned policy meets the targets that {name} misses"


def _headlines(tuning: Tuning) -> Iterator[str]:
    """Yield the report's headlines: settings changed, revenue, tiers that lose, and targets met."""
    if tuning.verdict != "better":
        yield "No policy was written."
    if tuning.edits:
        cabins = (
            f"In {cabin}: " + ", ".join(f"{e.setting} from {e.before} to {e.after}" for e in edits)
            for cabin, edits in groupby(tuning.edits, lambda edit: edit.cabin)
        )
        lead = "What changes" if tuning.verdict == "better" else "What the best candidate changed"
        yield f"{lead}. {'. '.join(cabins)}."
    if tuning.edits or tuning.against:
        yield _describe_value(tuning)
        yield _describe_worst_fall(tuning)
    if tuning.against:
        yield _describe_gains_lost(tuning)
    for tier, least in tuning.targets.items():
        level = tuning.after.rates[tier]
        if level.value < least:
            state = "is missed"
        elif max(0, level.low or 0) < least:
            state = "is met, but the interval reaches below it"
        else:
            state = "is met"
        yield f"The target of {least * 100:g}% for {tier} {state}: {rate(level).text}."
        if (
            tier in tuning.in_doubt
            and not tuning.against
            and tuning.before.rates[tier].value >= least
        ):
            yield (
                f"{tuning.policy} is itself too near that target to be sure of it, so the search "
                "aimed for a higher rate. More flights, or a lower target, would give it room."
            )


def _describe_value(tuning: Tuning) -> str:
    """Return the sentence on how much revenue per flight the tuned policy adds or loses."""
    gain, base = tuning.change.value, tuning.before.value.value
    share = f" ({gain.value / base:+.1%})" if base > 0 else ""  # lost fares can outweigh all
    amount = f"{mean(gain, ',.0f').text.lstrip('-')} {tuning.currency} of value a flight{share}"
    if not gain.significant:
        return f"The airline sees no clear change in value{share}."
    return f"The airline {'gains' if gain.value > 0 else 'loses'} {amount}."


def _describe_worst_fall(tuning: Tuning) -> str:
    """Return the sentence on the tier whose upgrade rate falls most."""
    changes = tuning.change.rates
    falls = {tier: change.value for tier, change in changes.items() if change.value < 0}
    if not falls:
        return "No tier's upgrade rate falls."
    tier = min(falls, key=falls.__getitem__)
    before, after = tuning.before.rates[tier], tuning.after.rates[tier]
    return (
        f"Who loses most: {tier}, whose upgrade rate goes from {before.value:.1%} "
        f"to {after.value:.1%} ({rate(changes[tier], '+').text})."
    )


def _describe_gains_lost(tuning: Tuning) -> str:
    """Return the sentences on which tiers get less from upgrades under the tuned policy.

    What a tier gets is its upgrades' worth less their prices. The last sentence says how large a
    fall counts against a policy.
    """
    falls = [
        f"{tier} {change.value / tuning.before.gains[tier].value:+.1%}"
        for tier, change in tuning.change.gains.items()
        if change.value < 0
    ]
    return (
        (f"Gain falls for: {', '.join(falls)}. " if falls else "No tier's gain falls. ")
        + f"A member tier's fall counts against a policy if it is clear, and over "
        f"{RATE_TOLERANCE * 100:g} points of rate or {GAIN_TOLERANCE:.0%} of gain."
    )


def _table(tuning: Tuning) -> ResultTable:
    """Return the table of revenue and each tier's results: before tuning, after, and the change."""
    sides = ((tuning.before, ""), (tuning.after, ""), (tuning.change, "+"))
    return ResultTable(
        title="For each flight",
        columns=[
            "Pay as bid" if tuning.against else tuning.policy,
            "Tuned" if tuning.verdict == "better" else "Best found",
            "Change",
        ],
        rows={
            f"value, {tuning.currency}": [mean(m.value, ",.0f", sign) for m, sign in sides],
            "members upgraded": [mean(m.members_upgraded, ".2f", sign) for m, sign in sides],
        }
        | {
            f"upgrade rate, {tier}": [rate(m.rates[tier], sign) for m, sign in sides]
            for tier in tuning.before.rates
        }
        | {
            f"gain, {tier}, {tuning.currency}": [
                mean(m.gains[tier], ",.0f", sign) for m, sign in sides
            ]
            for tier in tuning.before.gains
        },
        charted=0,
    )


class _Axis:
    """A chart's axis, with round ticks that span the values, from pixel `start` to pixel `end`."""

    def __init__(self, values: Sequence[float], start: int, end: int) -> None:
        low, high = min(values), max(values)
        rough = (high - low or 1) / 8
        step = next(s for n in (1, 2, 5, 10) if (s := n * 10 ** floor(log10(rough))) >= rough)
        self.ticks: list[float] = [
            n * step for n in range(ceil(low / step) - 1, floor(high / step) + 2)
        ]
        self._start, self._length = start, end - start

    def __call__(self, value: float) -> float:
        """Return a value's position on the axis, in pixels."""
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self._start + share * self._length, 1)


def render_tuning(tuning: Tuning, report: Report) -> str:
    """Return the report of a search for a better policy as HTML, with a plot of all those tried."""
    return page("tuning/report.html").render(
        tuning=tuning,
        report=report,
        x=_Axis([point.members_upgraded for point in tuning.tried], 80, 860),
        y=_Axis([point.value for point in tuning.tried], 380, 20),
    )
