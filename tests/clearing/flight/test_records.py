"""Which of two events wins their record."""

import pytest

from tests.support.flights import (
    booked,
    details,
    flight,
    flight_status,
    free,
    load_flight,
    minute,
    passenger,
    policy,
    run_clear,
    seats,
)
from upgrade_service.clearing import RefusedError


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        ({"occurred_at": minute(1), "id": "a"}, {"sequence": 9, "id": "z"}),
        ({"occurred_at": "2025-03-14T08:00:00-05:00"}, {"occurred_at": "2025-03-14T12:59:00Z"}),
        ({"occurred_at": "2025-03-14T12:00:00.000001Z", "id": "a"}, {"id": "z"}),
        ({"sequence": 256, "id": "a"}, {"sequence": 9, "id": "z"}),
        ({"sequence": 1, "id": "a"}, {"id": "z"}),
        ({"id": "z"}, {"sequence": 0, "id": "a"}),
        ({"id": "e9"}, {"id": "e10"}),
        ({"id": "e10"}, {"id": "e1"}),
        ({"id": "e\0"}, {"id": "e"}),
    ],
)
def test_time_then_sequence_then_id_wins_in_either_order(winner, loser):
    for kept, dropped in [("gold", "silver"), ("silver", "gold")]:
        events = [booked("ann", tier=kept, **winner), booked("ann", tier=dropped, **loser)]
        assert load_flight(events).bookings["ann"].tier == kept
        assert load_flight(events[::-1]).bookings["ann"].tier == kept


def test_content_settles_a_full_tie():
    events = [booked("ann", id="same", tier="gold"), booked("ann", id="same", tier="silver")]
    assert load_flight(events) == load_flight(events[::-1])


def test_an_event_replaces_its_record_whole():
    assert load_flight([booked("ann", tier="gold"), booked("ann")]).bookings["ann"].tier is None


@pytest.mark.parametrize(("earlier", "later"), [("J", "business"), ("business", "J"), ("j", "J ")])
def test_the_later_event_wins_between_two_names_of_a_cabin(earlier, later):
    events = flight(seats(earlier, 1), seats(later, 3))
    for order in (events, events[::-1]):
        assert run_clear(order, policy(codes=["J"])).cabins[0].open == 3


def test_new_details_do_not_reopen_a_flight():
    assert load_flight([flight_status("closed"), details(occurred_at=minute(9))]).status == "closed"


def test_a_new_booking_keeps_the_status_and_the_request():
    known = load_flight([*passenger("ann", free()), booked("ann", occurred_at=minute(9))])
    assert (known.statuses["ann"], len(known.preferences["ann"].choices)) == ("checked_in", 1)


def test_refuses_the_events_of_two_flights():
    with pytest.raises(RefusedError, match="one flight, not 2"):
        load_flight([details(), details(flight="ZZ200-2030-03-14-SFO")])
