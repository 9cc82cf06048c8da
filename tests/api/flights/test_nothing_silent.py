"""What is stale, misaddressed or rejected is told, and what other systems write is read."""

import codecs
import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import answer, new_flight_id, on, refusal
from tests.support.flights import (
    booked,
    details,
    free,
    minute,
    passenger,
    passenger_status,
    preferences,
    seats,
    tickets,
)
from tests.support.servers import eventually


def rejected(desk, flight):
    warnings = desk.view(flight)["warnings"]
    return [each["passenger"] for each in warnings if each["code"] == "events_rejected"]


def reject(desk, flight, event):
    refusal(desk.service.booking.post("/v1/events", json=on(flight, event)), 422)


def test_a_receipt_gives_the_indexes_of_stale_events(each_desk):
    flights = [each_desk.open_flight(booked("ann", occurred_at=minute(5))) for _ in range(4)]
    events = [
        event for told in (booked("bob"), booked("ann")) for f in flights for event in on(f, told)
    ]

    assert each_desk.send(events) == {
        "applied": 4,
        "duplicate": 0,
        "stale": 4,
        "stale_indexes": [4, 5, 6, 7],
    }


def test_a_flight_without_details_is_named_and_listed_until_it_has_them(each_desk):
    def listed():
        return [each["id"] for each in each_desk.items("/v1/flights", incomplete=True)]

    flight = new_flight_id().replace("ZZ", "ZZZ")
    events = on(flight, booked("ann"))

    assert each_desk.send(events)["incomplete_flights"] == [flight]
    assert each_desk.send(events)["incomplete_flights"] == [flight]
    assert flight in listed()
    assert "incomplete_flights" not in each_desk.send(on(flight, details()))
    assert flight not in listed()


def test_a_rejected_event_warns_until_a_good_one_of_its_type_follows(desk):
    flight = desk.open_flight(
        seats("business", 1), seats("economy", 0), old := passenger("ann", free())
    )
    number = flight.partition("-")[0]
    desk.settle()
    reject(desk, flight, preferences("ann", {"cabin": "business"}, occurred_at=minute(5)))

    assert rejected(desk, flight) == ["ann"]
    assert desk.items("/v1/flights", number=number)[0]["warning_count"] == 1
    desk.tell(flight, old, passenger_status("ann", "boarded", occurred_at=minute(9)))
    assert [each["code"] for each in desk.clear(flight)["warnings"]] == ["events_rejected"]
    desk.tell(flight, preferences("ann", free(), occurred_at=minute(5)))
    assert rejected(desk, flight) == []


def test_a_rejected_event_that_a_good_one_has_overtaken_gives_no_warning(desk):
    flight = desk.open_flight(booked("ann", occurred_at=minute(5)))
    reject(desk, flight, booked("ann", ""))

    assert rejected(desk, flight) == []


@pytest.mark.parametrize("occurred_at", ["yesterday", "2999-01-01T00:00:00Z", None])
def test_an_event_rejected_for_its_time_is_mended_by_any_good_one(desk, occurred_at):
    flight = desk.open_flight()
    reject(desk, flight, booked("ann", occurred_at=occurred_at))
    assert rejected(desk, flight) == ["ann"]

    desk.tell(flight, booked("ann"))
    assert rejected(desk, flight) == []


def test_the_intake_streams_rejections_warn_too(partitioned_desk):
    flight = partitioned_desk.open_flight()
    partitioned_desk.redis.client.xadd(
        "upgrade:events", {"event": json.dumps(*on(flight, booked("ann", "")))}
    )

    assert eventually(lambda: rejected(partitioned_desk, flight)) == ["ann"]


def test_the_list_learns_that_a_flight_has_departed_without_any_event(desk):
    departure = datetime.now(UTC) + timedelta(seconds=1)
    flight = desk.open_flight(
        flight_id=new_flight_id(departure.date()), departs_at=departure.isoformat()
    )
    desk.settle()

    eventually(
        lambda: desk.items("/v1/flights", number=flight.partition("-")[0])[0]["warning_count"]
    )
    assert [each["code"] for each in desk.view(flight)["warnings"]] == ["departed"]


def test_metadata_is_neither_kept_nor_compared(desk):
    flight = desk.open_flight(event := booked("ann", metadata={"trace": ["SECRET", 10**40]}))

    assert desk.send(on(flight, event | {"metadata": {"trace": 2}}))["duplicate"] == 1
    assert "SECRET" not in str(desk.stored(flight))


@pytest.mark.parametrize(
    "spelled",
    [
        "2025-03-14T13:00+01:00",
        "2025-03-14 12:00:00+00",
        "2025-03-14T12:00Z",
        "2025-03-14 06:30:00.0-0530",
    ],
)
def test_times_as_java_and_postgresql_write_them(desk, spelled):
    flight = desk.open_flight(event := preferences("ann", free()))

    respelled = event | {"occurred_at": spelled, "requested_at": spelled}
    assert desk.send(on(flight, respelled))["duplicate"] == 1
    assert desk.log(flight=flight, since=spelled)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (booked("ann", occurred_at="2025-03-14 12:00"), "occurred_at"),
        (booked("ann", seats=-1), "seats"),
        (booked("ann", metadata="text"), "metadata"),
        (tickets("J", 4, 2, sold=2), "exactly one of `ticketed` and `sold`"),
        (tickets("J", 4, None), "exactly one of `ticketed` and `sold`"),
    ],
)
def test_what_is_still_refused(desk, event, cause):
    reply = desk.service.booking.post("/v1/events", json=on(new_flight_id(), event))
    assert cause in refusal(reply, 422, "invalid_events")["detail"]


def test_any_json_body_may_begin_with_a_byte_order_mark(desk):
    flight = desk.open_simple_flight()
    lines = b"\n".join(
        codecs.BOM_UTF8 + json.dumps(e).encode() for e in on(flight, booked("a"), booked("b"))
    )
    body = codecs.BOM_UTF8 + b'{"phase": "gate"}'

    assert answer(desk.service.booking.post("/v1/events", content=lines))["applied"] == 2
    assert answer(desk.service.gate.post(f"/v1/flights/{flight}/clears", content=body), 201)[
        "awards"
    ]
