"""Reports that share their work give what they would have given alone."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.random_flights import contested_flight, random_flight, selling_flight
from upgrade_service.clearing.basics.lazy import lazy
from upgrade_service.clearing.reports import waiting
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.offers import quote, quote_of
from upgrade_service.clearing.reports.view import view, view_of


@pytest.mark.parametrize("draw", [selling_flight, contested_flight])
def test_reading_a_situation_leaves_it_as_it_was(draw):
    for drawn in map(draw, range(5)):
        flight, policy = drawn.loaded()
        shared = FlightAnalysis(flight, policy, "gate", drawn.at)
        work = shared.trace.contest.work
        for who in flight.passenger_ids()[:3]:
            assert quote_of(shared, who) == quote(flight, policy, who, "gate", drawn.at)
            assert view_of(shared) == view(flight, policy, drawn.at)
        assert shared.trace.contest.work == work


def test_trials_that_share_their_proposals_give_the_lists_of_separate_clears(monkeypatch):
    drawn = [random_flight(seed, passengers=40) for seed in range(40)]
    moments = [(*each.loaded(), each.phase, each.at) for each in drawn]
    shared = [FlightAnalysis(*moment).waiting for moment in moments]

    monkeypatch.setattr(waiting, "_SURELY_ALLOWED", 0)

    assert [FlightAnalysis(*moment).waiting for moment in moments] == shared


def test_one_slow_lazy_attribute_holds_up_no_other_instance():
    both = threading.Barrier(2, timeout=5)

    class Slow:
        @lazy
        def value(self):
            return both.wait()

    pair = Slow(), Slow()
    with ThreadPoolExecutor(2) as threads:
        values = list(threads.map(lambda each: each.value, pair))

    assert sorted(values) == [0, 1]
    assert [each.value for each in pair] == values
