"""The public list."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import new_flight_id, on, refusal
from tests.support.flights import (
    cash,
    details,
    flight_status,
    free,
    just_now,
    passenger,
    passenger_status,
    seated,
    seats,
)
from tests.support.routes import LIVE, open_example


def entry(name, **fields):
    return {"name": name, "confirmed": False, "seat": None} | fields


def test_it_follows_the_flight_and_shows_no_price_or_id(desk):
    flight = desk.open_flight(
        seats("business", 1),
        seats("economy", 9),
        passenger("id-1", cash(bid=450), name="SAMUELS/MARIA", tier="gold"),
        passenger("id-2", free(), name="TANAKA/KEN", status="booked"),
    )
    maria, ken = entry("SAM, M.", checked_in=True), entry("TAN, K.", checked_in=False)

    def cabins():
        return desk.get(f"/v1/flights/{flight}/board", "display")["cabins"]

    assert cabins() == [{"name": "business", "open": 1, "cleared": [], "waiting": [maria, ken]}]
    desk.clear(flight)
    assert cabins() == [{"name": "business", "open": 0, "cleared": [maria], "waiting": [ken]}]
    desk.send(on(flight, passenger_status("id-2", "no_show")))
    assert cabins()[0]["waiting"] == []


def test_it_shows_a_confirmed_seat_tells_namesakes_apart_and_ends_with_the_flight(desk):
    twins = (
        passenger("a", free(), name="DOE/MR JOHN", tier="gold"),
        passenger("b", free(), name="DOE/JANE"),
    )
    flight = desk.open_flight(seats("business", 1), *twins, seated("a", "31C"))
    desk.confirm(*desk.clear(flight)["awards"])

    def business():
        return desk.get(f"/v1/flights/{flight}/board", "display")["cabins"][0]

    assert business()["cleared"] == [entry("DOE, JO.", checked_in=True, confirmed=True)]
    assert business()["waiting"] == [entry("DOE, JA.", checked_in=True)]
    desk.tell(flight, seated("a", "2A", occurred_at=just_now()))
    assert business()["cleared"][0]["seat"] == "2A"
    desk.tell(flight, flight_status("closed"))
    assert business()["cleared"] == business()["waiting"] == []


def test_a_gates_board_follows_its_next_departure(desk):
    first, second = new_flight_id(origin="NRT"), new_flight_id(origin="NRT")
    desk.open_flight(flight_id=second, gate="g7", departs_at="2030-03-14T20:00:00Z")
    desk.open_flight(flight_id=first, gate="G7")

    def shown():
        return desk.get("/v1/gates/nrt/G7/board", "display")

    assert (shown()["flight"], shown()["time_zone"]) == (first, "Asia/Tokyo")
    desk.tell(first, flight_status("closed"))
    assert shown()["flight"] == second
    desk.tell(second, details(gate="G8"))
    refusal(desk.service.display.get("/v1/gates/NRT/G7/board"), 404, "flight_not_found")


@pytest.mark.parametrize(
    ("flights", "shown"),
    [
        ([(2, "cancelled"), (72, "open")], 0),
        ([(0.5, "cancelled")], 0),
        ([(-0.1, "cancelled"), (72, "open")], 1),
        ([(0.3, "cancelled"), (0.6, "open")], 1),
        ([(2, "open"), (3, "cancelled")], 0),
        ([(-3, "open"), (72, "open")], 0),
        ([(-3, "open"), (5, "cancelled")], 0),
        ([(-0.5, "open"), (0.5, "open")], 0),
        ([(-3, "open"), (0.5, "open")], 1),
        ([(-3, "open"), (0.5, "cancelled")], 1),
        ([(-3, "open"), (-2, "closed"), (72, "open")], 2),
        ([(-13, "open"), (72, "open")], 1),
    ],
)
def test_a_gate_keeps_a_cancelled_or_late_flight_until_another_needs_it(desk, flights, shown):
    ids = [new_flight_id(origin="NRT") for _ in flights]
    gate = ids[0].partition("-")[0]
    for flight, (hours, status) in zip(ids, flights, strict=True):
        departs_at = datetime.now(UTC) + timedelta(hours=hours)
        desk.open_flight(flight_id=flight, gate=gate, departs_at=departs_at.isoformat())
        desk.tell(flight, flight_status(status))

    board = desk.get(f"/v1/gates/NRT/{gate}/board", "display")

    assert (board["flight"], board["status"]) == (ids[shown], flights[shown][1])
    assert board["local_departure"].endswith("+09:00")


@pytest.mark.parametrize("route", LIVE)
def test_a_stream_that_is_asked_once_ends_after_its_snapshot(desk, route):
    reply = desk.service.gate.get(route.format(**open_example(desk)), params={"once": True})

    assert reply.text.startswith("event: snapshot\ndata: {")
    assert reply.text.count("\n\n") == 1


def test_the_local_departure_follows_todays_time_zones(desk):
    flight = new_flight_id(origin="YVR")
    desk.open_flight(flight_id=flight, departs_at="2030-01-10T22:00:00Z")

    board = desk.get(f"/v1/flights/{flight}/board", "display")

    assert board["local_departure"] == "2030-01-10T15:00:00-07:00"
