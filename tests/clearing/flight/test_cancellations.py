"""A cancellation stands until it is lifted, in whatever order the events come."""

from itertools import permutations

import pytest

from tests.support.flights import booked, flight_status, load_flight, minute, passenger_status


def in_every_order(events):
    dated = [event | {"occurred_at": minute(n)} for n, event in enumerate(events)]
    return [load_flight([*order, *order[:2]]) for order in permutations(dated)]


@pytest.mark.parametrize(
    ("story", "status"),
    [
        ("cancelled no_show", "cancelled"),
        ("cancelled checked_in boarded", "cancelled"),
        ("cancelled BOOKING", "cancelled"),
        ("cancelled BOOKING no_show", "cancelled"),
        ("BOOKING cancelled checked_in", "cancelled"),
        ("checked_in cancelled BOOKING", "cancelled"),
        ("cancelled booked cancelled boarded", "cancelled"),
        ("cancelled booked", "booked"),
        ("cancelled booked no_show", "no_show"),
        ("cancelled BOOKING checked_in", "checked_in"),
        ("cancelled boarded BOOKING offloaded", "offloaded"),
        ("no_show checked_in", "checked_in"),
    ],
)
def test_a_passengers(story, status):
    events = [
        booked("ann") if s == "BOOKING" else passenger_status("ann", s) for s in story.split()
    ]
    assert {each.statuses["ann"] for each in in_every_order(events)} == {status}


@pytest.mark.parametrize(
    ("story", "status"),
    [
        ("cancelled closed", "cancelled"),
        ("open cancelled closed", "cancelled"),
        ("cancelled open cancelled closed", "cancelled"),
        ("cancelled open", "open"),
        ("cancelled open closed", "closed"),
    ],
)
def test_a_flights(story, status):
    assert {each.status for each in in_every_order(map(flight_status, story.split()))} == {status}


def test_the_same_losers_are_kept_in_every_order():
    cabins = [booked("ann", cabin) for cabin in ("Y", "J", "y", "W", "J")]
    first, *others = (each.tables for each in in_every_order(cabins))
    assert [booking.cabin for booking in first.earlier] == ["W", "y"]
    assert all(other == first for other in others)
