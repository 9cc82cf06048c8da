"""The figures of some runs, as Markdown."""

from collections import Counter

from tests.faults.deals import FAMILIES, FAMILY_OF, families
from tests.faults.webhook import TROUBLES

_WORK = {
    "Events acknowledged": lambda run: len(run.told.events),
    "Manifests acknowledged": lambda run: len(run.told.manifests),
    "Clears acknowledged": lambda run: len(run.told.clears),
    "Confirms and revocations acknowledged": lambda run: len(run.told.award_changes),
    "Streams that matched a read": lambda run: run.told.streams_judged,
    "Troubles of the webhook's receiver": lambda run: run.told.receiver_troubles.total(),
    "Requests repeated": lambda run: run.told.retries,
}


def _line(*cells):
    return f"| {' | '.join(cells)} |"


def _head(label, columns):
    return [_line(label, *columns), "|---|" + "--:|" * len(columns)]


def _faults(run, of=FAMILIES):
    return sum(FAMILY_OF[kind] in of for deal in run.bitten.elements() for kind in deal)


def _deals(run, size):
    return sum(len(deal) == size for deal in run.bitten.elements())


def table(runs):
    topologies = list(dict.fromkeys(run.topology for run in runs))

    def row(label, figure):
        columns = [[figure(run) for run in runs if run.topology == each] for each in topologies]
        columns.append([figure(run) for run in runs])
        return _line(label, *("unchecked" if None in c else f"{sum(c):,}" for c in columns))

    yield from _head("Family", [*map(str.title, topologies), "All"])
    for family in FAMILIES:
        yield row(family, lambda run, family=family: _faults(run, [family]))
    yield row("**Faults**", _faults)
    yield row("Dealt alone", lambda run: _deals(run, 1))
    yield row("Pairs", lambda run: _deals(run, 2))
    for label, figure in _WORK.items():
        yield row(label, figure)
    yield row(
        "**Violations**", lambda run: None if run.violations is None else run.violations.total()
    )


def meetings(runs):
    """How many pairs bit, for every two families."""
    met, names = Counter(families(d) for run in runs for d in run.bitten.elements()), list(FAMILIES)
    yield from _head("Pairs", names)
    for n, one in enumerate(names):
        yield _line(one, *[""] * n, *(str(met[one, other]) for other in names[n:]))


def misses(run):
    for deal in sorted(run.dealt.keys() - run.bitten.keys()):
        yield deal, f"{run.topology}: {' with '.join(deal)} never bit"


def troubles(run):
    for kind, count in (run.told.wrongs if run.violations is None else run.violations).items():
        yield f"{run.topology}: {count} {kind}"
    for kind, example in run.told.examples.items():
        yield f"{run.topology}: {kind}: {example}"
    yield from (line for deal, line in misses(run) if len(deal) == 1)
    if run.bitten.total() < run.hand.total() and not run.stopping:
        yield f"{run.topology}: only {run.bitten.total()} of {run.hand.total()} deals bit"
    if not (run.stopping or run.crash):
        for trouble in sorted(set(TROUBLES) - run.told.receiver_troubles.keys()):
            yield f"{run.topology}: no post met a receiver that {trouble}"
    if run.crash:
        yield f"{run.topology} crashed {run.crash}"
