"""A seeded evolutionary search: a broad first round, and then rounds bred from the best so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from random import Random

from msgspec import Struct

from upgrade_service.clearing import Policy, PolicyError, parse_policy
from upgrade_service.lab.tuning.parameters import Parameter, Setting, Settings
from upgrade_service.lab.tuning.rewriting import rewrite
from upgrade_service.lab.tuning.trials import Measures, Trial

ROUNDS = 8
_PARENTS = 6
_DRAWS_FOR_EACH_TRY = 20


class TriedPolicy(Struct, frozen=True):
    settings: Settings
    source: str
    change: Measures

    def slack(self, allowed: Mapping[str, float]) -> float:
        """By how much the worst-off tier beats the change in its rate that is allowed."""
        rates = self.change.rates
        return min((rates[tier].value - least for tier, least in allowed.items()), default=0)


def best_first(
    candidates: Sequence[TriedPolicy], allowed: Mapping[str, float], spare: float = 0
) -> list[TriedPolicy]:
    """Those with `spare` slack by value, and then the others by how near they come."""
    return sorted(
        candidates, key=lambda c: (max(0, spare - c.slack(allowed)), -c.change.value.value)
    )


def search(
    policy: Policy,
    params: Sequence[Parameter],
    allowed: Mapping[str, float],
    *,
    tries: int,
    random: Random,
    trial: Callable[[list[str]], list[Trial]],
) -> list[TriedPolicy]:
    """All that were tried, with the policy itself first."""
    written = tuple(param.written for param in params)
    tried: list[TriedPolicy] = []
    seen = {written}

    def new_policies(parents: Sequence[TriedPolicy]) -> Iterator[tuple[Settings, str]]:
        # Bounded, because a small policy has few settings to find.
        for _ in range(_DRAWS_FOR_EACH_TRY * tries):
            settings = _bred(params, parents, random) if parents else _broad(params, random)
            if settings not in seen:
                seen.add(settings)
                if _valid(source := rewrite(policy.source, params, settings)):
                    yield settings, source

    for number in range(ROUNDS):
        parents = best_first(tried, allowed)[:_PARENTS]
        fresh = dict(islice(new_policies(parents), len(range(number, tries, ROUNDS))))
        own, *trials = trial(list(fresh.values()))
        tried = tried or [TriedPolicy(written, policy.source, own.change)]
        for (settings, source), result in zip(fresh.items(), trials, strict=True):
            tried.append(TriedPolicy(settings, source, result.change))
    return tried


def _broad(params: Sequence[Parameter], random: Random) -> Settings:
    """Like parameters are set alike in every cabin, which spans the trade-off in few tries."""
    places = {label: random.random() for label in dict.fromkeys(param.label for param in params)}
    return tuple(param.values[int(places[param.label] * len(param.values))] for param in params)


def _bred(params: Sequence[Parameter], parents: Sequence[TriedPolicy], random: Random) -> Settings:
    """Each cabin comes whole from one of two parents, and then about three parameters mutate."""
    pair = random.choices(parents, range(len(parents), 0, -1), k=2)
    donors = {cabin: random.choice(pair) for cabin in dict.fromkeys(p.cabin for p in params)}
    inherited = (donors[param.cabin].settings[place] for place, param in enumerate(params))
    chance = min(0.5, 3 / len(params))
    return tuple(
        _mutated(param, setting, random) if random.random() < chance else setting
        for param, setting in zip(params, inherited, strict=True)
    )


def _mutated(param: Parameter, setting: Setting, random: Random) -> Setting:
    place, reach = param.values.index(setting), len(param.values) // 4 + 1
    near = param.values[max(0, place - reach) : place + reach + 1]
    return random.choice([value for value in near if value != setting])


def _valid(source: str) -> bool:
    """A lower floor can make a ladder too long, for one."""
    try:
        parse_policy(source)
    except PolicyError:
        return False
    return True
