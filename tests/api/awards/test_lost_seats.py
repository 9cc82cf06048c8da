"""A cabin that comes to hold more people than seats."""

import pytest

from tests.support.flights import cash, free, passenger, passenger_status, seats


@pytest.fixture
def desk(three_cabin_desk):
    return three_cabin_desk


def logged(desk, flight):
    entries = desk.log(flight=flight, type="cabin.overfull")
    assert {entry["actor"] for entry in entries} <= {"service"}
    return [(entry["cabin"], entry["overfull"]) for entry in entries]


def test_it_is_shown_and_logged_at_each_change_and_nobody_is_downgraded(desk):
    flight = desk.open_flight(seats("business", 3), *(passenger(p, free()) for p in "ab"))
    first, second = desk.clear(flight)["awards"]

    desk.tell(flight, seats("business", 3, blocked=3))
    desk.tell(flight, passenger("late", free()))

    assert desk.clear(flight)["awards"] == []
    assert desk.awards(flight) == [first, second]
    assert desk.cabins(flight, "overfull") == {"business": 2}
    assert desk.cabins(flight, "open") == {"business": 0}

    desk.revoke(first, "downgrade")
    desk.tell(flight, seats("business", 1))

    assert logged(desk, flight) == [("business", 2), ("business", 1), ("business", 0)]
    assert desk.cabins(flight, "downgrade_order") == {"business": []}


def test_the_order_is_unconfirmed_then_least_paid_then_latest_then_lowest_priority(desk):
    flight = desk.open_flight(
        seats("business", 6),
        passenger("confirmed", free()),
        passenger("gold", free(), tier="gold"),
        passenger("silver", free(), tier="silver"),
    )
    awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}
    desk.confirm(awards["confirmed"])
    desk.tell(
        flight,
        passenger("later", free(), tier="platinum"),
        passenger("cheap", cash(bid=100), tier="gold"),
        passenger("dear", cash(bid=300)),
    )
    desk.clear(flight)

    desk.tell(flight, seats("business", 5))

    order = ["later", "silver", "gold", "cheap", "dear", "confirmed"]
    assert desk.cabins(flight, "downgrade_order") == {"business": order}


def test_revoking_a_mover_whose_seat_was_given_away_overfills_their_old_cabin(desk):
    flight = desk.open_flight(
        seats("first", 1),
        seats("business", 0),
        passenger("mover", free("first"), cabin="business"),
        passenger("heir", free()),
    )
    awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}

    desk.revoke(awards["mover"], "downgrade")

    assert desk.cabins(flight, "overfull") == {"first": 0, "business": 1}
    assert desk.cabins(flight, "downgrade_order")["business"] == ["heir"]
    assert desk.cabins(flight, "clear_would_mend")["business"]
    assert [award["passenger"] for award in desk.clear(flight)["awards"]] == ["mover"]
    assert logged(desk, flight) == [("business", 1), ("business", 0)]


def test_a_no_show_who_turns_up_overfills_an_oversold_cabin_with_no_award(desk):
    absent = passenger("ann", cabin="business", status="no_show")
    flight = desk.open_flight(seats("business", -1), absent)
    desk.settle()
    assert logged(desk, flight) == []

    desk.tell(flight, passenger_status("ann", "checked_in"))

    assert logged(desk, flight) == [("business", 1)]
