"""A flight's view and its summary: who waits, and what an overfull cabin shows."""

from datetime import timedelta

import pytest

from tests.support.flights import (
    GATE_TIME,
    SENT_AT,
    award,
    block,
    booked,
    cabin,
    cash,
    flight,
    flight_status,
    free,
    load_flight,
    passenger,
    policy_of,
    seats,
)
from tests.support.literal_parties import LiteralParties
from tests.support.random_flights import random_flight
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.summary import summarise
from upgrade_service.clearing.reports.view import view

POLICY = parse_policy(policy_of(cabin("first"), cabin("business")))
LATER = SENT_AT + timedelta(hours=1)


def cabins(events, awards=()):
    seen = view(load_flight(events, awards), POLICY, GATE_TIME)
    return {each.name: each for each in seen.cabins}


def test_lists_a_passenger_once_in_each_cabin_that_they_may_have():
    events = flight(
        seats("first", 0),
        seats("business", 0),
        passenger("ann", free("first"), free(), cash(bid=100)),
        passenger("bob", cash("first", bid=1), free(), tier="gold"),
    )

    waiting = {name: each.waiting for name, each in cabins(events).items()}

    assert waiting == {"first": ["ann"], "business": ["bob", "ann"]}


def test_the_summary_counts_people_seats_and_live_awards():
    awards = [award("cy"), award("di").confirmed(LATER), award("ed").revoked("declined", LATER)]
    events = flight(
        seats("first", 3),
        seats("business", 1),
        seats("economy", 9),
        passenger("ann", free("first"), free(), tier="tin"),
        passenger("bob", free(), status="booked"),
        *(passenger(each.passenger, free()) for each in awards),
    )

    seen = summarise(FlightAnalysis(load_flight(events, awards), POLICY, "gate", GATE_TIME))

    assert (seen.open, seen.overfull, seen.waiting) == (3, 1, 2)
    assert (seen.awarded, seen.unconfirmed, seen.warning_count) == (2, 1, 1)


def test_a_flight_without_its_policy_says_so():
    seen = view(load_flight(flight(seats("business", 1), booked("ann"))), None, GATE_TIME)

    assert (seen.cabins, [each.id for each in seen.passengers]) == ([], ["ann"])
    assert [each.code for each in seen.warnings] == ["unknown_policy"]


@pytest.mark.parametrize(
    ("goes", "stays"),
    [
        pytest.param({"cash": "500.00"}, {"state": "confirmed"}, id="unconfirmed"),
        pytest.param({"cash": "150.00"}, {"miles": 20_000, "awarded_at": LATER}, id="less cash"),
        pytest.param({"miles": 10_000}, {"cash": "150.00", "awarded_at": LATER}, id="fewer miles"),
        pytest.param({"awarded_at": LATER, "rank": 1}, {"rank": 2}, id="latest"),
        pytest.param({"rank": 2}, {"rank": 1}, id="lowest priority"),
    ],
)
@pytest.mark.parametrize("names", [["ann", "bob"], ["bob", "ann"]])
def test_each_downgrade_criterion_outweighs_the_next(goes, stays, names):
    awards = [award(names[1], **stays), award(names[0], **goes)]
    events = flight(seats("business", 1), booked("ann"), booked("bob"))

    assert cabins(events, awards)["business"].downgrade_order == names


def test_a_cabin_that_is_just_full_has_nothing_to_mend():
    seen = cabins(flight(seats("business", 1), booked("ann")), [award("ann")])["business"]

    assert (seen.overfull, seen.downgrade_order, seen.clear_would_mend) == (0, [], False)


def test_no_clear_would_mend_a_closed_flight():
    events = flight(
        seats("first", 1), seats("business", -1), passenger("ann", free("first"), cabin="business")
    )

    assert cabins(events)["business"].clear_would_mend
    assert not cabins([*events, flight_status("closed")])["business"].clear_would_mend


def test_random_flights_show_what_the_literal_clear_would_do():
    mendable = []
    for seed in range(200):
        drawn = random_flight(seed, parties=True)
        if drawn.phase != "gate":
            continue
        judge = LiteralParties(drawn)
        won, _ = judge.cleared()
        seen = view(load_flight(drawn.events, drawn.awards), parse_policy(drawn.toml), drawn.at)
        for each in seen.cabins:
            before, after = judge.open_seats(each.name), judge.after(won).open_seats(each.name)
            next_up = {who for who, (to, _, _) in won.items() if to == each.name}

            assert (each.open, each.overfull) == (max(0, before), max(0, -before)), seed
            assert each.clear_would_mend == (before < 0 <= after), seed
            assert set(each.waiting[: len(next_up)]) == next_up, seed
            mendable += [each.clear_would_mend] if each.overfull else []

    assert min(mendable.count(True), mendable.count(False)) >= 10


WITH_A_SALE = parse_policy(
    policy_of(cabin("first"), cabin("business", block("sale", 1, rank=["value"]), block()))
)


def business(events, awards=()):
    seen = view(load_flight(events, awards), WITH_A_SALE, GATE_TIME)
    return next(each for each in seen.cabins if each.name == "business")


def test_those_who_would_clear_lead_the_list_and_those_not_checked_in_end_it():
    events = flight(
        seats("business", 1),
        passenger("late", free(), tier="platinum", status="booked"),
        passenger("gone", free(), tier="platinum", status="no_show"),
        passenger("silver", free(), tier="silver"),
        passenger("gold", free(), tier="gold"),
        passenger("payer", cash(bid=100)),
    )

    assert business(events).waiting == ["payer", "gold", "silver", "late"]


def test_the_downgrade_order_spares_the_confirmed_then_payers_then_the_earlier_and_higher():
    awards = [
        award("confirmed").confirmed(SENT_AT),
        award("miles", miles=20_000),
        award("cash", cash="150.00"),
        award("higher", rank=1),
        award("lower", rank=2),
        award("later", rank=1, awarded_at=SENT_AT + timedelta(hours=1)),
        award("revoked").revoked("declined", SENT_AT),
    ]
    events = flight(seats("business", 5), [booked(each.passenger) for each in awards])

    seen = business(events, awards)

    assert (seen.open, seen.overfull) == (0, 1)
    assert seen.downgrade_order == ["later", "lower", "higher", "cash", "miles", "confirmed"]


def test_it_says_when_a_clear_would_mend_an_overfull_cabin():
    mover = passenger("ann", free("first"), cabin="business")

    assert business(flight(seats("first", 1), seats("business", -1), mover)).clear_would_mend
    assert not business(flight(seats("first", 1), seats("business", -2), mover)).clear_would_mend
