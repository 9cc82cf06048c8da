"""Timing things side by side, and telling the result."""

import gc
import json
import statistics
import time

from tests.benchmarks.flights import WIDEBODY_LINES

missed = []


def seconds(work):
    """What its `prepare` does first, if it has one, is not counted."""
    getattr(work, "prepare", lambda: None)()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def side_by_side(rounds, *works):
    """Each work's median time. They take turns, so that a busy moment slows them all.

    A turn lasts 20 ms or one run, so a short work is not timed only on the caches that a long one
    has just emptied.
    """
    times = [[] for _ in works]
    for _ in range(rounds):
        for work, own in zip(works, times, strict=True):
            gc.collect()  # or one would pay for another's garbage
            turn = []
            while sum(turn) < 0.02:
                turn.append(seconds(work))
            own += turn
    return list(map(statistics.median, times))


def parse():
    """The yardstick."""
    for line in WIDEBODY_LINES:
        json.loads(line)


def parse_time(runs=9):
    return statistics.median(seconds(parse) for _ in range(runs))


def p99(times):
    return statistics.quantiles(times, n=100, method="inclusive")[98]


def ms(duration):
    return f"{duration * 1000:,.{2 if duration < 0.01 else 1 if duration < 0.1 else 0}f} ms"


def tell_in_parses(name, turns, *, at_most=None):
    """Each turn is a time, and the yardstick's just after it."""
    own, yardstick = map(statistics.median, zip(*turns, strict=True))
    tell(name, f"{ms(own)}; parse {ms(yardstick)}", own / yardstick, at_most=at_most)


def tell(name, detail, figure=None, *, at_most=None, at_least=None, unit="x"):
    """A line of the report. A figure with a bound is a target."""
    line = f"  {name:48} {detail:50}"
    if figure is not None:
        line += f"{figure:,.{2 if figure < 10 else 0}f}{unit}".ljust(10)
    if at_most or at_least:
        met = figure <= at_most if at_most else figure >= at_least
        line += f"{'at most' if at_most else 'at least'} {at_most or at_least}{unit}: "
        line += "met" if met else "MISSED"
        missed.extend([] if met else [name])
    print(line.rstrip(), flush=True)
