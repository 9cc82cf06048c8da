"""Search, choose and judge, each on flights of its own, so that luck in one does not carry over."""

from collections.abc import Mapping, Sequence
from functools import partial
from random import Random
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.measures import RATE_TOLERANCE, Measures, member_slack
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.studies.sales.contenders import (
    Contender,
    ceilings_of,
    floor_variants,
    with_ceilings,
)
from upgrade_service.lab.studies.sales.training import BIDS, Training, train
from upgrade_service.lab.tuning.parameters import (
    SCALES,
    Parameter,
    calibration_of,
    parameters_of,
    spell,
)
from upgrade_service.lab.tuning.search import TriedPolicy, best_first, search
from upgrade_service.lab.tuning.stages import Stages
from upgrade_service.lab.tuning.trials import Trial, run_trials

Verdict: TypeAlias = Literal["better", "nothing_better", "targets_not_met"]
Targets: TypeAlias = Mapping[str, float]
"""The least upgrade rate, by folded tier."""

_SPARES = (-0.01, 0, 0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.15)
"""The slack asked of each finalist. The cautious ones remain if the bold ones were only lucky."""
_SPARES_AGAINST = (-0.01, -0.005, -0.005, 0, 0, 0, 0.0025, 0.005, 0.01, 0.02)
"""The same against today's sale, where every tier is protected and slack is scarce."""
_SLACK_PRICE = 10
"""The share of the sale's value that the search gives up for a unit of slack: 10% for a point.

Were slack to come first at any price, the search would settle on selling nothing.
"""


class Rival(Struct, frozen=True):
    """Today's sale, as the baseline that a tuning must beat at no cost to any member tier."""

    contender: Contender
    training: Training
    cabins: set[str]
    """The cabins that the flights have."""


class Edit(Struct, frozen=True):
    cabin: str
    setting: str
    before: str
    after: str


class Point(Struct, frozen=True):
    """A policy that was tried, less the baseline, on the flights of the search."""

    value: float
    members_upgraded: float
    on_target: bool
    finalist: bool


class Tuning(Struct, frozen=True, kw_only=True):
    """What a search found. `before` is the baseline, and `after` the best candidate.

    Both, and `change`, come from the judging flights alone.
    """

    verdict: Verdict
    policy: str
    currency: str
    seed: int
    targets: dict[str, float]
    in_doubt: list[str]
    """Tiers whose targets the original did not surely meet, so that the search had no room."""
    flights: dict[str, int]
    edits: list[Edit]
    """Those of the best candidate, which is recommended only if the verdict is `better`."""
    before: Measures
    after: Measures
    change: Measures
    tried: list[Point]
    """The original first."""
    best: int
    """Its place in `tried`."""
    against: str | None = None
    """The policy under which pay as bid is the baseline. Without one, the original is."""


def train_rival(policy: Policy, against: Policy, generator: FlightGenerator, cores: Cores) -> Rival:
    """Return pay as bid under `against`, with the highest ceilings that the search may try."""
    ceilings = {cabin: ceiling * SCALES[-1] for cabin, ceiling in ceilings_of(policy).items()}
    floors = floor_variants(with_ceilings(against, ceilings), generator.demand)
    contenders, training = train({BIDS: ("pay_as_bid", floors)}, generator, policy, cores)
    cabins = {cabin for layout in generator.demand.layouts for cabin in layout}
    return Rival(contenders[BIDS], training, cabins)


def tune(
    policy: Policy,
    targets: Targets,
    stages: Stages,
    cores: Cores,
    *,
    tries: int,
    seed: int,
    rival: Rival | None = None,
) -> tuple[Tuning, str | None]:
    """Return what was found, and the text of the better policy if there is one."""
    late = stages.sold_late
    params = calibration_of(policy, rival.cabins, late) if rival else parameters_of(policy, late)
    if not params:
        raise InvalidError(
            "nothing_to_tune", f"policy {policy.name} has no quota, price range or order to change"
        )
    trial = partial(run_trials, policy, rival.contender if rival else None, cores=cores)

    # The search has too few flights to measure a rate, but enough to measure a change in one.
    [start] = trial([], stages.choose)
    for own in (start, *trial([], stages.search)):
        _check_asked(own.level, targets)
    allowed = {tier: least - _surely(start.level, tier) for tier, least in targets.items()}

    def slack(change: Measures) -> float:
        slacks = [change.rates[tier].value - least for tier, least in allowed.items()]
        return min([*slacks, member_slack(start.level, change)] if rival else slacks, default=0)

    price = _SLACK_PRICE * max(1, abs(start.level.value.value)) if rival else None
    on_search = partial(trial, draws=stages.search)
    tried = search(
        policy, params, slack, slack_price=price, tries=tries, random=Random(seed), trial=on_search
    )

    finalists = _finalists(tried, price)
    _, *trials = trial([finalist.source for finalist in finalists], stages.choose)
    best = finalists[choose(trials, targets, start.level if rival else None)]

    before, after = trial([best.source], stages.judge)
    _check_asked(before.level, targets)
    verdict = (judge_against if rival else judge)(before.level, after, targets)
    tuning = Tuning(
        verdict=verdict,
        policy=policy.name,
        currency=policy.currency,
        seed=seed,
        targets=dict(targets),
        in_doubt=[tier for tier, change in allowed.items() if change > 0],
        flights={name: len(getattr(stages, name)) for name in ("search", "choose", "judge")},
        edits=_edits(params, best),
        before=before.level,
        after=after.level,
        change=after.change,
        tried=[
            Point(
                c.change.value.value,
                c.change.members_upgraded.value,
                on_target=c.slack >= 0,
                finalist=c in finalists,
            )
            for c in tried
        ],
        best=tried.index(best),
        against=rival.contender.policy.name if rival else None,
    )
    return tuning, best.source if verdict == "better" else None


def choose(trials: Sequence[Trial], targets: Targets, sale: Measures | None = None) -> int:
    """Return the index of the most valuable trial that surely meets the targets, or the nearest.

    Against today's `sale`, no member tier's mean may fall, nor its interval pass the tolerance.
    """

    def merit(place: int) -> tuple[float, float]:
        level, change = trials[place].level, trials[place].change
        slacks = [_surely(level, tier) - least for tier, least in targets.items()]
        if sale:
            slacks.append(member_slack(sale, change))
            slacks.append(member_slack(sale, change, surely=True) + RATE_TOLERANCE)
        return min([0, *slacks]), level.value.value

    return max(range(len(trials)), key=merit)


def judge(before: Measures, after: Trial, targets: Targets) -> Verdict:
    """Less value is still better, where it meets targets that the original misses."""
    if not meets(before, targets):
        return "better" if meets(after.level, targets) else "targets_not_met"
    gain = after.change.value
    clearly_more = gain.value > (gain.margin or 0)
    return "better" if clearly_more and meets(after.level, targets) else "nothing_better"


def judge_against(sale: Measures, after: Trial, targets: Targets) -> Verdict:
    """Return the verdict on a candidate against today's sale, which must cost no member tier."""
    if member_slack(sale, after.change) < -RATE_TOLERANCE or not meets(after.level, targets):
        return "targets_not_met"
    gain = after.change.value
    return "better" if gain.value > (gain.margin or 0) else "nothing_better"


def meets(level: Measures, targets: Targets) -> bool:
    return all(level.rates[tier].value >= least for tier, least in targets.items())


def _surely(level: Measures, tier: str) -> float:
    """The low end of the interval of a tier's rate."""
    return max(0, level.rates[tier].low or 0)


def _check_asked(level: Measures, targets: Targets) -> None:
    for tier in targets:
        if tier not in level.rates:
            raise InvalidError(
                "too_few_flights",
                f"--keep: too few in tier {tier!r} ask for an upgrade on these flights "
                "to measure their rate",
            )


def _finalists(tried: Sequence[TriedPolicy], slack_price: float | None) -> list[TriedPolicy]:
    """The original, and the best of the rest for each amount of slack."""
    finalists, rest = [tried[0]], list(tried[1:])
    spares = _SPARES if slack_price is None else _SPARES_AGAINST
    for spare in spares[: len(rest)]:
        finalists.append(best_first(rest, slack_price, spare)[0])
        rest.remove(finalists[-1])
    return finalists


def _edits(params: Sequence[Parameter], best: TriedPolicy) -> list[Edit]:
    return [
        Edit(param.cabin, param.label, spell(param.written), spell(setting))
        for param, setting in zip(params, best.settings, strict=True)
        if setting != param.written
    ]
