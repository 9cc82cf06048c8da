"""The paper's examples and propositions, some through the examples in `docs/`."""

from pathlib import Path
from statistics import mean, pvariance

import pytest

from docs.examples import boston, cadets, chicago, reserves
from upgrade_service.matching import Block, Market, choose, parse_market, solve

CASES = Path(__file__).parents[1] / "cases" / "markets"
I1, I2, J1, J2 = ("i", "1"), ("i", "2"), ("j", "1"), ("j", "2")


def chooser(first, second):
    market = Market({"i": [], "j": []}, {"b": [Block("s1", 1, first), Block("s2", 1, second)]})
    return lambda *offers: {(who, at.term) for who, at in choose(market, "b", offers).items()}


@pytest.mark.parametrize(("order", "variance"), [("first", 0), ("last", 1)])
def test_example_1_the_order_sets_the_variance_of_minority_seats_but_not_the_mean(order, variance):
    def minority_seats(scores):
        outcome = solve(
            parse_market((CASES / f"reserves-{order}-{scores}-scores.json").read_text())
        )
        return sum(placed is not None for who, placed in outcome.items() if who.startswith("m"))

    seats = [minority_seats("high"), minority_seats("low")]

    assert (mean(seats), pvariance(seats)) == (2, variance)


def test_example_2_choice_is_not_unilaterally_substitutable():
    chosen = chooser([I1], [I2, J2])

    assert chosen(I2, J2) == {I2}
    assert chosen(I1, I2, J2) == {I1, J2}


def test_example_3_more_offers_can_fill_fewer_seats():
    chosen = chooser([I1, J1], [I2])

    assert chosen(I2, J1) == {I2, J1}
    assert chosen(I1, I2, J1) == {I1}


def test_proposition_5_reserves_leave_nobody_worse_off_than_quotas():
    better_off = 0
    for seed in range(500):
        town = reserves.synthetic_town(seed, students=8 + seed % 30, schools=2 + seed % 3)
        quota, reserve = (reserves.places(town, reserve=rule) for rule in (False, True))
        assert all(reserve[student] <= quota[student] for student in town.lists), seed
        better_off += reserve != quota
    assert better_off > 100


def test_proposition_6_bidding_first_leaves_two_stable_outcomes_that_cadets_rank_differently():
    assert list(cadets.stable_outcomes(cadets.branch(cadets.BIDDING, cadets.REGULAR))) == [
        {"first": "base", "second": "extended"},
        {"first": "extended", "second": "base"},
    ]
    assert list(cadets.stable_outcomes(cadets.branch(cadets.REGULAR, cadets.BIDDING))) == [
        {"first": "base", "second": "extended"}
    ]


def test_proposition_6_as_the_proof_has_it_the_two_are_stable_beside_base_terms_for_both():
    unwilling = ("third", "extended")
    blocks = [
        Block(block.name, 1, [offer for offer in block.priority if offer != unwilling])
        for block in (cadets.BIDDING, cadets.REGULAR)
    ]

    stable = [tuple(outcome.values()) for outcome in cadets.stable_outcomes(cadets.branch(*blocks))]

    assert stable == [("base", "base"), ("base", "extended"), ("extended", "base")]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_chicagos_lowest_tier_loses_seats_when_open_seats_fill_last(seed):
    students = chicago.synthetic_students(seed)

    first, last = (chicago.admit(students, rule) for rule in ("open first", "open last"))

    assert chicago.by_tier(last)[1] < chicago.by_tier(first)[1]
    assert len(first) == len(last) == sum(chicago.SEATS)


def test_bostons_walk_zone_does_more_when_its_seats_fill_last():
    none, first, last = (boston.walking_share(2, rule) for rule in boston.RULES)

    assert none < first < last
