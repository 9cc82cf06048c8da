"""A seeded evolutionary search: a broad first round, and then rounds bred from the best so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from random import Random

from msgspec import Struct

from upgrade_service.clearing import Policy, PolicyError, parse_policy
from upgrade_service.lab.tuning.dials import Dial, Setting, Settings
from upgrade_service.lab.tuning.rewriting import rewrite
from upgrade_service.lab.tuning.trials import Measures, Trial

ROUNDS = 8
_PARENTS = 6
_DRAWS_FOR_EACH_TRY = 20


class Candidate(Struct, frozen=True):
    settings: Settings
    source: str
    change: Measures

    def slack(self, allowed: Mapping[str, float]) -> float:
        """By how much the worst-off tier beats the change in its rate that is allowed."""
        rates = self.change.rates
        return min((rates[tier].value - least for tier, least in allowed.items()), default=0)


def best_first(
    candidates: Sequence[Candidate], allowed: Mapping[str, float], spare: float = 0
) -> list[Candidate]:
    """Those with `spare` slack by value, and then the others by how near they come."""
    return sorted(
        candidates, key=lambda c: (max(0, spare - c.slack(allowed)), -c.change.value.value)
    )


def search(
    policy: Policy,
    dials: Sequence[Dial],
    allowed: Mapping[str, float],
    *,
    tries: int,
    random: Random,
    trial: Callable[[list[str]], list[Trial]],
) -> list[Candidate]:
    """All that were tried, with the policy itself first."""
    written = tuple(dial.written for dial in dials)
    tried: list[Candidate] = []
    seen = {written}

    def new_policies(parents: Sequence[Candidate]) -> Iterator[tuple[Settings, str]]:
        # Bounded, because a small policy has few settings to find.
        for _ in range(_DRAWS_FOR_EACH_TRY * tries):
            settings = _bred(dials, parents, random) if parents else _broad(dials, random)
            if settings not in seen:
                seen.add(settings)
                if _valid(source := rewrite(policy.source, dials, settings)):
                    yield settings, source

    for number in range(ROUNDS):
        parents = best_first(tried, allowed)[:_PARENTS]
        fresh = dict(islice(new_policies(parents), len(range(number, tries, ROUNDS))))
        own, *trials = trial(list(fresh.values()))
        tried = tried or [Candidate(written, policy.source, own.change)]
        for (settings, source), result in zip(fresh.items(), trials, strict=True):
            tried.append(Candidate(settings, source, result.change))
    return tried


def _broad(dials: Sequence[Dial], random: Random) -> Settings:
    """Like dials are set alike in every cabin, which spans the trade-off in few tries."""
    places = {label: random.random() for label in dict.fromkeys(dial.label for dial in dials)}
    return tuple(dial.stops[int(places[dial.label] * len(dial.stops))] for dial in dials)


def _bred(dials: Sequence[Dial], parents: Sequence[Candidate], random: Random) -> Settings:
    """Each cabin comes whole from one of two parents, and then about three dials are turned."""
    pair = random.choices(parents, range(len(parents), 0, -1), k=2)
    donors = {cabin: random.choice(pair) for cabin in dict.fromkeys(dial.cabin for dial in dials)}
    inherited = (donors[dial.cabin].settings[place] for place, dial in enumerate(dials))
    chance = min(0.5, 3 / len(dials))
    return tuple(
        _turned(dial, setting, random) if random.random() < chance else setting
        for dial, setting in zip(dials, inherited, strict=True)
    )


def _turned(dial: Dial, setting: Setting, random: Random) -> Setting:
    place, reach = dial.stops.index(setting), len(dial.stops) // 4 + 1
    near = dial.stops[max(0, place - reach) : place + reach + 1]
    return random.choice([stop for stop in near if stop != setting])


def _valid(source: str) -> bool:
    """A lower floor can make a ladder too long, for one."""
    try:
        parse_policy(source)
    except PolicyError:
        return False
    return True
