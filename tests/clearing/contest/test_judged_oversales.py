"""Relief against its written rules, by brute force. A failure names its `oversold_flight`."""

from collections import Counter
from fractions import Fraction

import pytest

from tests.support.literal_flight import terms_of
from tests.support.literal_oversales import LiteralOversale
from tests.support.random_flights import oversold_flight

SEEDS = range(400)


@pytest.fixture(scope="module")
def relieved():
    """Odd seeds have parties and locators."""
    flights = {seed: oversold_flight(seed, parties=seed % 2) for seed in SEEDS}
    return [(seed, LiteralOversale(f), f.clear(relieve=True)) for seed, f in flights.items()]


def moves_of(result):
    return {won.passenger: won.cabin for won in result.awards if won.channel == "operational"}


def test_the_moves_equal_the_literal_ones(relieved):
    for seed, literal, result in relieved:
        assert moves_of(result) == literal.moves(), seed


def test_the_ordinary_awards_stand_and_the_moves_are_free(relieved):
    for seed, literal, result in relieved:
        assert terms_of(a for a in result.awards if a.channel != "operational") == literal.won, seed
        for won in (a for a in result.awards if a.channel == "operational"):
            slots = literal.flight.cabins[won.cabin]["slots"]
            rest = next(slot["name"] for slot in slots if slot["seats"] == "rest")
            assert (Fraction(won.cash), won.miles, won.slot) == (0, 0, rest), seed


def test_no_party_is_split_and_no_cabin_overfilled(relieved):
    for seed, literal, result in relieved:
        moves = moves_of(result)
        assert all(len(set(map(moves.get, unit))) == 1 for unit in literal.units), seed
        assert all(literal.left(cabin, moves) >= 0 for cabin in moves.values()), seed
        assert all(map(literal.can_move, moves)), seed


def test_no_plan_for_single_travellers_mends_more_or_moves_fewer(relieved):
    for seed, literal, result in relieved[::2]:
        moves, plans = moves_of(result), list(literal.every_plan())
        assert literal.assessed(moves) == min(map(literal.assessed, plans)), seed
        assert not literal.skips_needlessly(moves), seed
        rivals = [
            plan
            for plan in plans
            if all(
                min(0, literal.left(c, plan)) == min(0, literal.left(c, moves))
                for c in literal.cabins
            )
            and not literal.skips_needlessly(plan)
        ]
        assert len(moves) == min(map(len, rivals)), seed


def test_the_random_flights_reach_the_hard_cases(relieved):
    seen = Counter()
    for _, literal, result in relieved:
        moves, place, flight = moves_of(result), literal.cabins.index, literal.flight
        homes = set(map(flight.seat, moves))
        seen["rolled"] += any(literal.free[home] >= 0 for home in homes)
        seen["skipped"] += any(place(flight.seat(who)) - place(to) > 1 for who, to in moves.items())
        seen["party"] += any(len(unit) > 1 and unit[0] in moves for unit in literal.units)
        seen["at a remove"] += bool(moves) and any(
            not set.intersection(*map(literal.ties, unit)) for unit in literal.units if unit[1:]
        )
        seen["partly mended"] += bool(moves and literal.assessed(moves))
        seen["after ordinary awards"] += bool(moves and literal.won)
        seen["ranked"] += any(unit[0] not in moves for home in homes for unit in literal.able[home])
        seen["excluded"] += bool(moves and literal.rules["exclude"])
    assert min(seen.values()) >= 8, seen
