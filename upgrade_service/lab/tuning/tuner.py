"""Tune a policy: search for candidates, choose the best, and judge it.

Each step has flights of its own, so that luck in one does not carry over to the next.
"""

from collections.abc import Sequence
from functools import partial
from random import Random

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.measures import Measures
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.studies.sales.contenders import (
    Contender,
    ceilings_of,
    floor_variants,
    with_ceilings,
)
from upgrade_service.lab.studies.sales.training import BIDS, Training, train
from upgrade_service.lab.tuning.goals import BeatSale, KeepRates, Targets, Verdict
from upgrade_service.lab.tuning.parameters import (
    SCALES,
    Parameter,
    calibration_of,
    parameters_of,
    spell,
)
from upgrade_service.lab.tuning.search import TriedPolicy, best_first, search
from upgrade_service.lab.tuning.stages import CORRECTED_ROUNDS, Stages
from upgrade_service.lab.tuning.trials import run_trials


class Rival(Struct, frozen=True):
    """Pay as bid with trained bidders: the baseline to beat at no cost to any member tier."""

    contender: Contender
    training: Training
    cabins: set[str]
    """The cabins that the flights have."""


class Edit(Struct, frozen=True):
    """One setting that the tuning changed, with its old and new values as text."""

    cabin: str
    setting: str
    before: str
    after: str


class Point(Struct, frozen=True):
    """A tried policy's dot in the report's plot: its results less the baseline's in the search."""

    value: float
    members_upgraded: float
    on_target: bool
    finalist: bool


class Tuning(Struct, frozen=True, kw_only=True):
    """The result of a tuning. `before` is the baseline, and `after` the best candidate.

    Both, and `change`, come from the judging flights alone.
    """

    verdict: Verdict
    policy: str
    currency: str
    seed: int
    targets: dict[str, float]
    in_doubt: list[str]
    """The tiers whose targets the baseline did not surely meet, so the search had to aim higher."""
    flights: dict[str, int]
    edits: list[Edit]
    """The best candidate's changes, which are recommended only if the verdict is `better`."""
    before: Measures
    after: Measures
    change: Measures
    tried: list[Point]
    """Every policy that was tried, with the original first."""
    best: int
    """The index of the best candidate in `tried`."""
    against: str | None = None
    """The policy under which pay as bid ran as the baseline. Null if the original is the baseline.
    """


def train_rival(policy: Policy, against: Policy, generator: FlightGenerator, cores: Cores) -> Rival:
    """Return the auction that tuning must beat: winners pay their bids, under the policy `against`.

    Its simulated bidders first learn how likely each bid is to win, on training flights. Its prices
    reach as high as any that tuning may try for `policy`.
    """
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
    """Search for a policy's settings that earn more and meet the tiers' target upgrade rates.

    The best found is judged on flights that the search never saw. Return the result, and the TOML
    of the better policy if there is one.
    """
    late = stages.sold_late
    params = calibration_of(policy, rival.cabins, late) if rival else parameters_of(policy, late)
    if not params:
        raise InvalidError(
            "nothing_to_tune", f"policy {policy.name} has no quota, price range or order to change"
        )
    trial = partial(run_trials, policy, rival.contender if rival else None, cores=cores)

    [start] = trial([], stages.choose)
    for baseline in (start, *trial([], stages.search)):
        _check_asked(baseline.level, targets)
    goal = (BeatSale if rival else KeepRates)(targets, start.level)
    on_search = partial(trial, draws=stages.search)
    rounds = search(policy, params, goal, tries=tries, random=Random(seed), trial=on_search)
    for number, tried in enumerate(rounds):
        if isinstance(goal, BeatSale) and number in CORRECTED_ROUNDS:
            leader = best_first(tried, goal)[0]
            goal.correct(leader.change, trial([leader.source], stages.choose)[1].change)

    finalists = _finalists(tried, goal)
    _, *trials = trial([finalist.source for finalist in finalists], stages.choose)
    best = finalists[goal.choose(trials)]

    before, after = trial([best.source], stages.judge)
    _check_asked(before.level, targets)
    verdict = goal.judge(before.level, after)
    tuning = Tuning(
        verdict=verdict,
        policy=policy.name,
        currency=policy.currency,
        seed=seed,
        targets=dict(targets),
        in_doubt=[tier for tier, change in goal.least_changes.items() if change > 0],
        flights={name: len(getattr(stages, name)) for name in ("search", "choose", "judge")},
        edits=_edits(params, best),
        before=before.level,
        after=after.level,
        change=after.change,
        tried=[
            Point(
                c.change.value.value,
                c.change.members_upgraded.value,
                on_target=min(goal.slacks(c.change), default=0) >= 0,
                finalist=c in finalists,
            )
            for c in tried
        ],
        best=tried.index(best),
        against=rival.contender.policy.name if rival else None,
    )
    return tuning, best.source if verdict == "better" else None


def _check_asked(level: Measures, targets: Targets) -> None:
    """Raise if a tier has a target upgrade rate, but too few in it asked to measure the rate."""
    for tier in targets:
        if tier not in level.rates:
            raise InvalidError(
                "too_few_flights",
                f"--keep: too few in tier {tier!r} ask for an upgrade on these flights "
                "to measure their rate",
            )


def _finalists(tried: Sequence[TriedPolicy], goal: KeepRates) -> list[TriedPolicy]:
    """Return the policies to measure again on new flights: the original, and the best of `tried`.

    The goal lists safety margins to add to the tiers' target upgrade rates, and the best remaining
    policy is picked for each margin.
    """
    finalists, rest = [tried[0]], list(tried[1:])
    for spare in goal.spares[: len(rest)]:
        finalists.append(best_first(rest, goal, spare)[0])
        rest.remove(finalists[-1])
    return finalists


def _edits(params: Sequence[Parameter], best: TriedPolicy) -> list[Edit]:
    return [
        Edit(param.cabin, param.label, spell(param.written), spell(setting))
        for param, setting in zip(params, best.settings, strict=True)
        if setting != param.written
    ]
