"""Each limit admits its own size, and past it refuses by name."""

import json

import pytest

from tests.support.desk import answer, new_flight_id, on, refusal
from tests.support.flights import booked, details, free, passenger_status, preferences, seats
from upgrade_service.clearing.basics import limits

TEN_MB = 10 * 2**20


def post(desk, **body):
    return desk.service.booking.post("/v1/events", **body)


@pytest.mark.parametrize("frame", [bytes, lambda body: iter([body])], ids=["sized", "chunked"])
def test_ten_megabytes_a_request(desk, frame):
    flight = new_flight_id()
    body = json.dumps(on(flight, details())).encode()
    problem = refusal(post(desk, content=frame(body.ljust(TEN_MB + 1))), 413, "body_too_large")
    assert "10 MB" in problem["detail"]
    assert answer(post(desk, content=frame(body.ljust(TEN_MB))))["applied"] == 1


def test_ten_thousand_events_a_request(desk):
    events = on(new_flight_id(), details())
    problem = refusal(post(desk, json=events * 10_001), 413, "too_many_events")
    assert "10,000 events" in problem["detail"]
    assert desk.send(events * 10_000) == {"applied": 1, "duplicate": 9_999, "stale": 0}


def test_two_thousand_passengers_a_flight(desk):
    flight = desk.open_flight([booked(f"p{n}") for n in range(2_000)])
    known, newcomer = on(flight, passenger_status("p0", "boarded"), passenger_status("x", "booked"))
    (error,) = refusal(post(desk, json=[known, newcomer]), 422, "flight_too_large")["errors"]
    assert error["index"] == 1
    assert "2,000 passengers" in error["message"]
    assert desk.send(known)["applied"] == 1


def test_sixteen_cabins_a_flight(desk):
    flight = desk.open_flight([seats(f"cabin {n}", 1) for n in range(16)])
    problem = refusal(post(desk, json=on(flight, seats("one more", 1))), 422, "flight_too_large")
    assert "16 cabins" in problem["detail"]
    assert desk.send(on(flight, seats("CABIN 0", 2)))["applied"] == 1


def test_a_flight_past_its_limit_spoils_the_other_flights_of_the_request(each_desk):
    others = [new_flight_id() for _ in range(8)]
    events = [on(flight, details())[0] for flight in others]
    events += on(new_flight_id(), [seats(f"cabin {n}", 1) for n in range(17)])
    (error,) = refusal(post(each_desk, json=events), 422, "flight_too_large")["errors"]
    assert error["index"] == len(events) - 1
    assert not any(each_desk.stored(flight) for flight in others)


@pytest.mark.parametrize(
    ("field", "limit", "sized"),
    [
        ("choices", 20, lambda size: preferences("ann", *[free()] * size)),
        ("attributes", 32, lambda size: booked("ann", attributes=dict.fromkeys(range(size), 1))),
    ],
)
def test_choices_and_attributes_a_passenger(desk, field, limit, sized):
    flight = new_flight_id()
    detail = refusal(post(desk, json=on(flight, sized(limit + 1))), 422)["detail"]
    assert field in detail
    assert str(limit) in detail
    assert desk.send(on(flight, sized(limit)))["applied"] == 1


@pytest.mark.parametrize(
    "path", ["flights", "flights/{}/clears", "flights/{}/awards", "awards", "logs"]
)
def test_a_thousand_items_a_page(desk, path):
    path = "/v1/" + path.format(desk.open_flight())
    assert "1000" in refusal(desk.service.ops.get(path, params={"limit": 1001}), 422)["detail"]
    assert desk.service.ops.get(path, params={"limit": 1000}).status_code == 200


def test_a_page_has_a_hundred_items_unless_asked(desk):
    flight = desk.open_simple_flight(waiting=101)
    desk.clear(flight)
    assert [len(page) for page in desk.pages(f"/v1/flights/{flight}/awards")] == [100, 1]


def test_a_policy_past_its_own_limit_is_refused(desk):
    reply = desk.put_policy("#" * (limits.POLICY_BYTES + 1), "large")
    assert "KB for this request" in refusal(reply, 413, "body_too_large")["detail"]
