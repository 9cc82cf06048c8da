"""A seeded evolutionary search: a broad first round, and then rounds bred from the best so far."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from math import inf
from random import Random

from msgspec import Struct

from upgrade_service.clearing import Policy, PolicyError, parse_policy
from upgrade_service.clearing.policy.notes import policy_notes
from upgrade_service.lab.flights.measures import Measures
from upgrade_service.lab.tuning.goals import KeepRates
from upgrade_service.lab.tuning.parameters import SCALES, Parameter, Setting, Settings
from upgrade_service.lab.tuning.rewriting import rewrite
from upgrade_service.lab.tuning.trials import Trial

ROUNDS = 8
_PARENTS = 6
_AMOUNT_REACHES = (2, 4, 10)
"""How many steps away an amount may move in one mutation. The far reach escapes a plateau."""
_DRAWS_FOR_EACH_TRY = 20


class TriedPolicy(Struct, frozen=True):
    """A candidate policy: its settings, its TOML, and its results less the baseline's."""

    settings: Settings
    source: str
    change: Measures


def best_first(
    tried: Sequence[TriedPolicy], goal: KeepRates, spare: float = 0
) -> list[TriedPolicy]:
    """Return the tried policies, best first by the goal's mix of revenue and upgrade rates.

    `spare` is a safety margin, by which a policy should exceed each tier's target upgrade rate.
    """
    return sorted(
        tried, key=lambda t: goal.sort_key(goal.slacks(t.change), t.change.value.value, spare)
    )


def search(
    policy: Policy,
    params: Sequence[Parameter],
    goal: KeepRates,
    *,
    tries: int,
    random: Random,
    trial: Callable[[list[str]], list[Trial]],
) -> Iterator[list[TriedPolicy]]:
    """Try up to `tries` variants of a policy by genetic search; yield all so far each generation.

    The original policy comes first, and `goal` ranks the variants. `trial` takes policies as TOML,
    and returns the simulated results of whatever is to be beaten and then of each policy.
    """
    written = tuple(param.written for param in params)
    tried: list[TriedPolicy] = []
    seen = {written}
    # A calibration must not cause a note of `policy check`, such as a ceiling below a worth.
    most_notes = len(policy_notes(policy)) if any(p.is_amount for p in params) else inf

    def new_policies(parents: Sequence[TriedPolicy]) -> Iterator[tuple[Settings, str]]:
        # Bounded, because a small policy has few settings to find.
        for _ in range(_DRAWS_FOR_EACH_TRY * tries):
            settings = (
                _breed(params, parents, random) if parents else _random_settings(params, random)
            )
            if settings not in seen:
                seen.add(settings)
                if _is_valid(source := rewrite(policy.source, params, settings), most_notes):
                    yield settings, source

    for number in range(ROUNDS):
        parents = best_first(tried, goal)[:_PARENTS]
        fresh = {} if tried else {written: policy.source}
        fresh |= islice(new_policies(parents), len(range(number, tries, ROUNDS)))
        _, *trials = trial(list(fresh.values()))
        for (settings, source), result in zip(fresh.items(), trials, strict=True):
            tried.append(TriedPolicy(settings, source, result.change))
        yield tried


def _random_settings(params: Sequence[Parameter], random: Random) -> Settings:
    """Return a random value for each tunable setting, for the search's first generation.

    A setting is at the same point of its range in every cabin, and one factor scales all sums of
    money, so that few tries span the trade-off between revenue and free upgrades.
    """
    fractions = {label: random.random() for label in dict.fromkeys(param.label for param in params)}
    scale = random.choice(SCALES) if any(param.is_amount for param in params) else Decimal(1)
    return tuple(
        _nearest(param, scale)
        if param.is_amount
        else param.values[int(fractions[param.label] * len(param.values))]
        for param in params
    )


def _nearest(param: Parameter, scale: Decimal) -> Setting:
    """Return the allowed value of a setting nearest to `scale` times its value in the policy."""
    return min(
        param.values,
        key=lambda value: abs(Decimal(str(value)) / Decimal(str(param.written)) - scale),
    )


def _breed(params: Sequence[Parameter], parents: Sequence[TriedPolicy], random: Random) -> Settings:
    """Return new settings made by crossing two of the parents and mutating the result.

    Each cabin's settings come whole from one parent, and then about three parameters mutate.
    """
    pair = random.choices(parents, range(len(parents), 0, -1), k=2)
    donors = {cabin: random.choice(pair) for cabin in dict.fromkeys(p.cabin for p in params)}
    inherited = (donors[param.cabin].settings[index] for index, param in enumerate(params))
    chance = min(0.5, 3 / len(params))
    return tuple(
        _mutate(param, setting, random) if random.random() < chance else setting
        for param, setting in zip(params, inherited, strict=True)
    )


def _mutate(param: Parameter, setting: Setting, random: Random) -> Setting:
    """Return a random other value of the parameter that lies near `setting`."""
    index = param.values.index(setting)
    reach = random.choice(_AMOUNT_REACHES) if param.is_amount else len(param.values) // 4 + 1
    near = param.values[max(0, index - reach) : index + reach + 1]
    return random.choice([value for value in near if value != setting])


def _is_valid(source: str, most_notes: float) -> bool:
    """Return whether a policy's TOML parses and draws at most `most_notes` warnings.

    The warnings are those that the `policy check` command prints. A tuned policy can fail to parse:
    for example, reducing a channel's lowest price can give it more price steps than are allowed.
    """
    try:
        return len(policy_notes(parse_policy(source))) <= most_notes
    except PolicyError:
        return False
