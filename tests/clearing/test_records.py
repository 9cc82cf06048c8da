"""Which of two events wins their record."""

import json
from pathlib import Path

import pytest

from tests.support.flights import (
    booked,
    cash,
    details,
    flight,
    flight_status,
    free,
    load_flight,
    minute,
    passenger,
    passenger_status,
    policy,
    preferences,
    run_clear,
    seats,
)
from upgrade_service.clearing import RefusedError, parse_events
from upgrade_service.clearing.packing import pack_record, unpack_record


def packed(sent):
    return pack_record(*parse_events(json.dumps(sent)))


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


def test_a_resend_in_another_spelling_is_the_same_record():
    sent = booked("ann", attributes={"a": 1, "b": 2})
    respelled = {
        "flight": "zz 0100-2030-03-14-sfo",
        "occurred_at": "2025-03-14T13:00:00+01:00",
        "attributes": {"b": 2, "a": 1},
        "tier": None,
    }
    assert packed(sent | respelled) == packed(sent)


@pytest.mark.parametrize(
    "sent",
    [
        details(id="\0\0é\0"),
        flight_status("closed", sequence=2**63 - 1),
        seats("business", 2, blocked=1),
        booked("ann", name="MÜLLER/ANN", attributes={"spend": 2.5, "disrupted": True}),
        passenger_status("ann", "no_show"),
        preferences("ann", cash(up_to="199.99", copay=5), requested_at=minute(0.0001)),
    ],
    ids=lambda sent: sent["type"],
)
def test_a_packed_record_reads_back_as_its_event(sent):
    assert [unpack_record(packed(sent), sent["flight"])] == parse_events(json.dumps(sent))


def test_refuses_the_events_of_two_flights():
    with pytest.raises(RefusedError, match="one flight, not 2"):
        load_flight([details(), details(flight="ZZ200-2030-03-14-SFO")])


def test_records_as_format_1_stored_them_still_read_and_pack_the_same():
    lines = (Path(__file__).parents[1] / "cases/records-v1.jsonl").read_text().splitlines()
    for case in map(json.loads, lines):
        sent, record = case["event"], bytes.fromhex(case["record"])
        assert [unpack_record(record, sent["flight"])] == parse_events(json.dumps(sent))
        assert packed(sent) == record
    assert len(lines) == 6
