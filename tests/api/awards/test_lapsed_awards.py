"""The awards that the service revokes by itself, and those that it must leave alone."""

import pytest

from tests.support.desk import on
from tests.support.flights import (
    booked,
    cash,
    flight_status,
    free,
    just_now,
    minute,
    passenger,
    passenger_status,
    preferences,
    seats,
)

BY_THE_SERVICE = "award.revoked", "service"


@pytest.fixture
def desk(three_cabin_desk):
    return three_cabin_desk


@pytest.fixture
def flight(desk):
    """Ann has paid for the only seat in business, and her upgrade is confirmed."""
    cabins = seats("first", 0), seats("business", 1), seats("economy", 0)
    flight = desk.open_flight(*cabins, passenger("ann", cash(bid=200)))
    desk.confirm(desk.clear(flight)["awards"][0])
    return flight


def reasons(desk, flight):
    return [award["reason"] for award in desk.awards(flight)]


@pytest.mark.parametrize("status", ["open", "closed"])
@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (lambda: passenger_status("ann", "no_show"), "passenger_left"),
        (lambda: passenger_status("ann", "offloaded"), "passenger_left"),
        (lambda: passenger_status("ann", "cancelled"), "passenger_left"),
        (lambda: booked("ann", "first"), "rebooked"),
        (lambda: booked("ann", "business", bought="business"), "rebooked"),
        (lambda: flight_status("cancelled"), "flight_cancelled"),
    ],
    ids=["no-show", "offloaded", "cancelled", "rebooked", "bought", "flight-cancelled"],
)
def test_the_refund_is_published_with_no_clear(desk, flight, status, event, reason):
    desk.send(on(flight, flight_status(status)))

    desk.tell(flight, event())

    refund = desk.feed(flight)[-1]["award"]
    assert (refund["reason"], refund["cash"]) == (reason, "200.00")
    assert desk.changes(flight)[2:] == [BY_THE_SERVICE]
    assert len(desk.clears(flight)) == 1


def test_a_cancelled_flight_revokes_each_live_award_and_keeps_earlier_reasons(desk):
    flight = desk.open_flight(seats("business", 3), *(passenger(p, free()) for p in "ab"))
    desk.revoke(desk.clear(flight)["awards"][0], "declined")
    desk.send(on(flight, booked("c")))
    desk.by_hand(flight, "c")

    desk.tell(flight, flight_status("cancelled"))

    assert reasons(desk, flight) == ["declined", "flight_cancelled", "flight_cancelled"]
    assert desk.changes(flight).count(BY_THE_SERVICE) == 2


@pytest.mark.parametrize(
    "event",
    [
        lambda: booked("ann", "business"),
        lambda: booked("ann", " j "),
        lambda: booked("ann", "ECONOMY", tier="gold"),
        lambda: passenger_status("ann", "booked"),
        lambda: passenger_status("ann", "no_show", occurred_at=minute(-1)),
        lambda: preferences("ann", occurred_at=just_now()),
        lambda: flight_status("closed"),
    ],
    ids=["reissue", "reissue-by-code", "same-cabin", "unchecked", "stale", "withdrawn", "closed"],
)
def test_other_news_leaves_the_award_and_the_seats_alone(desk, flight, event):
    desk.tell(flight, event())

    assert reasons(desk, flight) == [None]
    assert desk.cabins(flight, "open") == {"first": 0, "business": 0, "economy": 1}


@pytest.mark.parametrize("ticket", ["economy", "business", "J"])
def test_a_no_show_frees_the_seat_bought_and_the_seat_won_once_each(desk, flight, ticket):
    desk.tell(flight, booked("ann", ticket))

    desk.tell(flight, passenger_status("ann", "no_show"))

    assert reasons(desk, flight) == ["passenger_left"]
    assert desk.cabins(flight, "open") == {"first": 0, "business": 1, "economy": 1}


def test_a_no_show_who_turns_up_after_a_reissue_queues_from_the_cabin_bought(desk, flight):
    desk.tell(flight, booked("ann", "J"), passenger_status("ann", "no_show"))
    desk.tell(flight, passenger_status("ann", "checked_in"))

    (again,) = desk.clear(flight)["awards"]

    assert again["from_cabin"] == "economy"
    desk.tell(flight, passenger_status("ann", "boarded"))
    assert reasons(desk, flight) == ["passenger_left", None]
