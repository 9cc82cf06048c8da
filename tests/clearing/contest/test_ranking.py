"""Who wins a contested seat."""

from hashlib import sha256

import pytest

from tests.support.flights import (
    block,
    cabin,
    cash,
    flight,
    free,
    miles,
    minute,
    passenger,
    policy,
    policy_of,
    prices,
    run_clear,
    seats,
    winners,
)

BY_VALUE = policy(block(rank=["value", "tier"]))


def prevails(toml, better, worse, to="business"):
    """Whether the first wins the only seat under either name, and so not by the lottery."""

    def enters(who, choice=None, **fields):
        return passenger(who, choice or free(to), **fields)

    return all(
        winners(run_clear(flight(seats(to, 1), enters(a, **better), enters(b, **worse)), toml))
        == {a: to}
        for a, b in [("ann", "bob"), ("bob", "ann")]
    )


@pytest.mark.parametrize(
    ("criterion", "better", "worse"),
    [
        ("channel", {"choice": cash(bid=100)}, {"choice": miles(bid=50_000)}),
        ("value", {"choice": cash(bid=150)}, {"choice": cash(bid=100)}),
        ("value", {"choice": miles(bid=15_000)}, {"choice": cash(bid=100)}),
        ("value", {"choice": cash(bid=200)}, {"choice": miles(bid=15_000)}),
        ("tier", {"tier": "platinum"}, {"tier": "gold"}),
        ("tier", {"tier": "silver"}, {}),
        ("tier", {"tier": "Silver "}, {"tier": "diamond"}),
        ("fare", {"fare": "y"}, {"fare": "M"}),
        ("fare", {"fare": "N"}, {"fare": "A"}),
        ("fare", {"fare": "N"}, {}),
        ("requested_at", {"requested_at": minute(1)}, {"requested_at": minute(2)}),
        ("requested_at", {"requested_at": "2025-03-14T13:00:00+02:00"}, {}),
        ("attr.spend", {"attributes": {"spend": 10}}, {"attributes": {"spend": 9.5}}),
        ("attr.spend", {"attributes": {"spend": True}}, {"attributes": {"spend": 0.5}}),
        ("attr.spend", {"attributes": {"other": 1}}, {"attributes": {"spend": -1}}),
        ("attr.spend", {"attributes": {"spend": 0.5}}, {"attributes": {"spend": None}}),
    ],
)
def test_each_criterion_ranks_as_documented(criterion, better, worse):
    assert prevails(policy(block(rank=[criterion])), better, worse)


def test_prefers_a_better_booked_cabin():
    toml = policy_of(cabin("first", block(rank=["booked_cabin"])), cabin("business"))
    assert prevails(toml, {"cabin": "business"}, {"cabin": "economy"}, to="first")


def test_value_includes_the_copay():
    toml = policy(block(rank=["value"]), miles={"copay": 75})
    assert prevails(toml, {"choice": miles(bid=10_000, copay=75)}, {"choice": cash(bid=150)})


def test_an_earlier_criterion_outweighs_a_later_one():
    rich, loyal = {"choice": cash(bid=500)}, {"choice": cash(bid=100), "tier": "silver"}
    assert prevails(BY_VALUE, rich, loyal)
    assert prevails(policy(block(rank=["tier", "value"])), loyal, rich)


def test_channels_in_an_inner_list_rank_equal():
    toml = policy(block(channels=[["status", "miles"], "cash"], rank=["channel", "tier"]))
    assert prevails(toml, {"choice": miles(bid=10_000), "tier": "gold"}, {})
    assert prevails(toml, {"choice": miles(bid=10_000)}, {"choice": cash(bid=100), "tier": "gold"})


def test_where_a_choice_stands_in_a_list_gives_no_priority():
    events = flight(
        seats("first", 0),
        seats("business", 1),
        passenger("ann", free("first"), free(), tier="gold"),
        passenger("bob", free(), tier="silver"),
    )
    toml = policy_of(cabin("first"), cabin("business"))
    assert winners(run_clear(events, toml)) == {"ann": "business"}


@pytest.mark.parametrize("number", range(1, 6))
def test_the_lottery_can_be_recomputed_from_the_normal_flight_id(number):
    names = [f"P{n}" for n in range(12)]
    everyone = [passenger(name, free()) for name in names]
    events = flight(seats("business", 4), *everyone, flight_id=f"zz 0{number}-2030-03-14-sfo")
    names.sort(key=lambda name: sha256(f"ZZ{number}-2030-03-14-SFO|{name}".encode()).digest())
    assert list(winners(run_clear(events))) == names[:4]


@pytest.mark.parametrize(("tier", "price"), [("platinum", "300.00"), ("silver", "350.00")])
def test_an_auction_stops_at_the_first_rung_that_beats_the_rival(tier, price):
    events = flight(
        seats("business", 1),
        passenger("ann", cash(up_to=500), tier=tier),
        passenger("bob", cash(up_to=300), tier="gold"),
    )
    assert prices(run_clear(events, BY_VALUE)) == {"ann": price}


@pytest.mark.parametrize(
    ("rival", "paid"), [(150, ("200.00", 0)), (200, ("0.00", 25_000)), (250, ("300.00", 0))]
)
def test_a_list_can_go_back_to_a_channel_at_a_higher_limit(rival, paid):
    events = flight(
        seats("business", 1),
        passenger("ann", cash(up_to=200), miles(up_to=25_000), cash(up_to=300)),
        passenger("bob", cash(bid=rival), tier="gold"),
    )
    [won] = run_clear(events, BY_VALUE).awards
    assert (won.passenger, won.cash, won.miles) == ("ann", *paid)
