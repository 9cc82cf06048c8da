"""Clears in process, and how they grow."""

import tracemalloc
from random import Random

import msgspec

from tests.benchmarks import flights
from tests.benchmarks.timing import ms, parse, side_by_side, tell
from tests.support.desk import case_result, terms
from upgrade_service.clearing import Flight, clear, parse_events, parse_policy


class Clearing:
    """One clear, from decoded records to awards. Fresh records have no hashes cached."""

    def __init__(self, events, policy=flights.WIDEBODY_POLICY):
        self.body, self.policy = flights.json_lines(events), parse_policy(policy)
        self.prepare()

    def prepare(self):
        self.records = parse_events(self.body)

    def __call__(self):
        return clear(Flight.from_events(self.records), self.policy, at=flights.AT)


def run():
    alone, couples = Clearing(flights.WIDEBODY), Clearing(flights.in_couples(flights.WIDEBODY))
    awards = msgspec.to_builtins(alone().awards)
    assert terms(awards) == terms(case_result("widebody")["awards"])

    own, yardstick = side_by_side(51, alone, parse)
    tell(
        "Widebody clear in process",
        f"{ms(own)}; parse {ms(yardstick)}",
        own / yardstick,
        at_most=1.2,
    )
    shuffled = Random(1).sample(flights.WIDEBODY, len(flights.WIDEBODY))
    *paired, own = side_by_side(15, couples, Clearing(flights.in_couples(shuffled)), alone)
    names = "Widebody with everyone in couples", "The same, paired across cabins"
    for name, each in zip(names, paired, strict=True):
        tell(name, f"{ms(each)}; alone {ms(own)}", each / own, at_most=40)


def run_growth():
    usual = Clearing(flights.WIDEBODY)
    finer = flights.with_ten_times_the_rungs(flights.WIDEBODY_POLICY)
    for name, larger in {
        "Seven times the passengers and seats": Clearing(flights.multiplied(flights.WIDEBODY, 7)),
        "Ten times the rungs": Clearing(flights.WIDEBODY, finer),
    }.items():
        big, small = side_by_side(31, larger, usual)
        tell(f"{name}: time", f"{ms(big)}; widebody {ms(small)}", big / small)
        big, small = _peak_memory(larger), _peak_memory(usual)
        tell(f"{name}: memory", f"{big // 1024:,} KB; widebody {small // 1024:,} KB", big / small)


def _peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
