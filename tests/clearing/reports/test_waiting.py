"""A waiting list is in the order in which freed seats go."""

import pytest

from tests.support.flights import GATE_TIME, load_flight, seats
from tests.support.random_flights import random_flight
from tests.support.worth_flights import with_worths
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.reports.view import view


@pytest.mark.parametrize(
    ("draw", "parties"),
    [(random_flight, False), (random_flight, True), (with_worths(random_flight), False)],
)
def test_the_first_few_are_whom_clears_with_more_seats_would_add(draw, parties):
    checked = 0
    for seed in range(80):
        drawn = draw(seed, passengers=20, parties=parties)
        if drawn.phase != "gate":
            continue
        shown = view(load_flight(drawn.events, drawn.awards), parse_policy(drawn.toml), GATE_TIME)
        for cabin in shown.cabins:
            seated = set()
            for more in (0, *range(cabin.overfull + 1, cabin.overfull + 4)):
                roomier = seats(
                    cabin.name,
                    0,
                    capacity=cabin.capacity + more,
                    sold=cabin.sold,
                    blocked=cabin.blocked,
                )
                known = len(seated)
                seated |= {
                    a.passenger for a in drawn.plus(roomier).clear().awards if a.cabin == cabin.name
                }
                assert set(cabin.waiting[: len(seated)]) == seated, (seed, cabin.name, more)
                checked += more and len(seated) > known
    assert checked > 50
