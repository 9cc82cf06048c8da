"""The figures of some runs, as Markdown."""

from tests.faults.scenarios import DEALS

_WORK = {
    "Events acknowledged": lambda run: len(run.told.events),
    "Clears acknowledged": lambda run: len(run.told.clears),
    "Confirms and revocations acknowledged": lambda run: len(run.told.award_changes),
    "Patches applied": lambda run: run.told.patches,
    "Streams that matched a read": lambda run: run.told.streams_judged,
    "Requests repeated": lambda run: run.told.retries,
}


def _row(label, counts):
    cells = ["unchecked" if n is None else f"{n:,}" for n in [*counts, sum(filter(None, counts))]]
    return f"| {label} | {' | '.join(cells)} |"


def table(runs):
    yield f"| Fault | {' | '.join(run.topology.title() for run in runs)} | All |"
    yield "|---|" + "--:|" * (len(runs) + 1)
    for kind in DEALS:
        if any(run.hand[kind] for run in runs):
            label = kind.replace("_", " ").capitalize().replace("sentinel", "Sentinel")
            yield _row(label, [run.faults[kind] for run in runs])
    yield _row("**Faults**", [run.faults.total() for run in runs])
    for label, figure in _WORK.items():
        yield _row(label, [figure(run) for run in runs])
    found = [None if run.violations is None else run.violations.total() for run in runs]
    yield _row("**Violations**", found)


def troubles(run):
    for kind, count in (run.told.wrongs if run.violations is None else run.violations).items():
        yield f"{run.topology}: {count} {kind}"
    for kind, example in run.told.examples.items():
        yield f"{run.topology}: {kind}: {example}"
    for kind in run.seconds.keys() - (+run.faults).keys():
        yield f"{run.topology}: {kind} never bit"
    if run.crash:
        yield f"{run.topology} crashed {run.crash}"
