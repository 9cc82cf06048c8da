"""Sending events: their forms, their order, and the flights that they name."""

import json

import pytest

from tests.support.desk import answer, new_flight_id, on
from tests.support.flights import (
    booked,
    details,
    free,
    jsonl,
    minute,
    passenger,
    seats,
)


def counts(receipt):
    return {
        outcome: receipt[outcome]
        for outcome in ("applied", "duplicate", "stale")
        if receipt[outcome]
    }


def tier_of(desk, flight):
    (only,) = desk.view(flight)["passengers"]
    return only["tier"]


@pytest.mark.parametrize(
    ("spell", "media_type", "count"),
    [
        (lambda events: json.dumps(events[0]), "application/json", 1),
        (lambda events: json.dumps(events[0], indent=2), "application/json", 1),
        (json.dumps, "application/json", 2),
        (jsonl, "application/x-ndjson", 2),
        (lambda events: jsonl(events).replace("\n", "\r\n\r\n"), "application/x-ndjson", 2),
        (jsonl, "application/x-www-form-urlencoded", 2),
    ],
    ids=["one", "indented", "array", "lines", "windows lines", "as curl sends it"],
)
def test_takes_one_event_an_array_or_lines(desk, spell, media_type, count):
    flight = new_flight_id()
    body = spell(on(flight, booked("ann"), booked("bob")))
    headers = {"Content-Type": media_type}
    reply = desk.service.booking.post("/v1/events", content=body, headers=headers)
    assert counts(answer(reply)) == {"applied": count}
    assert [p["id"] for p in desk.view(flight)["passengers"]] == ["ann", "bob"][:count]


def test_counts_applied_duplicate_and_stale(each_desk):
    flight = new_flight_id()
    old, new = on(flight, booked("ann", tier="silver"), booked("ann", tier="gold"))
    assert counts(each_desk.send(new)) == {"applied": 1}
    assert counts(each_desk.send(new)) == {"duplicate": 1}
    assert counts(each_desk.send(old)) == {"stale": 1}
    assert tier_of(each_desk, flight) == "gold"


def test_counts_across_the_flights_of_one_request(each_desk):
    old, new = booked("ann"), booked("ann")
    events = [each for _ in range(8) for each in on(new_flight_id(), old, new, new, new, old)]
    assert counts(each_desk.send(events)) == {"applied": 16, "duplicate": 16, "stale": 8}


def test_a_repeat_or_a_stale_event_changes_nothing(desk):
    flight = new_flight_id()
    old, new = on(flight, booked("ann"), booked("ann"))
    desk.send(new)
    before = desk.view(flight), desk.log(flight=flight)
    desk.send([old, new])
    assert (desk.view(flight), desk.log(flight=flight)) == before


@pytest.mark.parametrize(
    ("loser", "winner"),
    [
        ({"occurred_at": minute(0), "sequence": 9}, {"occurred_at": minute(1)}),
        ({"occurred_at": "2025-03-14T14:00:00+05:00"}, {"occurred_at": "2025-03-14T10:00:00Z"}),
        ({"sequence": 9, "id": "z"}, {"sequence": 10, "id": "a"}),
        ({"sequence": 2**53, "id": "z"}, {"sequence": 2**53 + 1, "id": "a"}),
        ({"id": "Z"}, {"id": "a"}),
        ({"id": "a"}, {"id": "a1"}),
        ({"id": "z"}, {"id": "é"}),
    ],
)
def test_the_greatest_time_sequence_and_id_wins(desk, loser, winner):
    pair = [booked("ann", tier="silver", **loser), booked("ann", tier="gold", **winner)]
    for events in (pair, pair[::-1]):
        flight = desk.open_flight(events)
        assert tier_of(desk, flight) == "gold"


def test_an_event_replaces_its_record_whole(desk):
    flight = desk.open_flight(booked("ann", tier="gold"), booked("ann"))
    assert tier_of(desk, flight) is None


def test_the_later_of_two_names_for_a_cabin_wins(desk):
    pair = [seats("business", 5), seats("J", 2)]
    for events in (pair, pair[::-1]):
        cabins = desk.view(desk.open_flight(events))["cabins"]
        assert [cabin["open"] for cabin in cabins if cabin["name"] == "business"] == [2]


def test_events_may_come_before_their_flight(each_desk):
    flight = new_flight_id()
    for event in on(flight, passenger("ann", free())[::-1], seats("business", 1), details()):
        assert counts(each_desk.send(event)) == {"applied": 1}
    assert [award["passenger"] for award in each_desk.clear(flight)["awards"]] == ["ann"]


@pytest.mark.parametrize(
    ("spelled", "normal"),
    [
        ("ua 0123-2030-12-20-sfo", "UA123-2030-12-20-SFO"),
        ("b6007-2030-12-20-Jfk", "B67-2030-12-20-JFK"),
        ("9w 12-2030-12-20-bom", "9W12-2030-12-20-BOM"),
        ("ezy0045a-2030-12-20-lgw", "EZY45A-2030-12-20-LGW"),
    ],
)
def test_every_spelling_names_the_same_flight(each_desk, spelled, normal):
    each_desk.open_flight(seats("business", 1), flight_id=spelled)
    each_desk.send(on(normal, passenger("ann", free())))

    clear = each_desk.clear(spelled)

    assert (clear["flight"], len(clear["awards"])) == (normal, 1)
    assert each_desk.view(spelled)["id"] == normal
    assert each_desk.awards(spelled) == each_desk.awards(normal) == clear["awards"]
    assert each_desk.log(flight=spelled) == each_desk.log(flight=normal) != []
