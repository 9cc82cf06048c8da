"""The sentences in which reports say what a change does to the airline and to each tier."""

from upgrade_service.lab.estimates import Estimate, Figures
from upgrade_service.lab.flights.outcomes import FARES_LOST, GAIN, NO_TIER
from upgrade_service.lab.reports.tables import GAINS_BY_TIER, format_measure


def synthetic_subtitle(flights: int, seed: int) -> str:
    return f"{flights:,} synthetic flights, seed {seed}; ± is a 95% confidence interval"


def describe_change(
    before: Figures, after: Figures, gap: Figures, currency: str, per_flight: str
) -> list[str]:
    """Return a report's headlines on a change of policy, for the airline and for passengers.

    They give the revenue, the tiers upgraded less often, and what upgrades are worth to passengers
    less their prices. `gap` is `after` less `before`. `per_flight` follows amounts in the text: " a
    flight" for means, and empty for totals.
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
    """Return a phrase for the change in revenue, such as "40 USD more value a flight (+2.0%)"."""
    value = describe_total(
        gap["totals"], "value", f"{currency} more value", f"{currency} less value"
    )
    return (
        value
        + (per_flight + _percent_change(before, gap, "value")) * gap["totals"]["value"].significant
    )


def _percent_change(before: Figures, gap: Figures, name: str) -> str:
    """Return the change (`gap`) in the total `name` as a share of `before`, such as " (+2.0%)".

    Return "" unless the total began above zero.
    """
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
    """Return sentences naming the tiers whose upgrade rate or gain falls by more than chance.

    A tier's gain is what its upgrades are worth to it, less their prices.
    """
    falls = [
        f"{tier} {change.value / before[GAINS_BY_TIER][tier].value:+.1%}"
        for tier, change in gap.get(GAINS_BY_TIER, {}).items()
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
    return f"{format_measure(name, gap).text.lstrip('-')} {more if gap.value > 0 else less}"
