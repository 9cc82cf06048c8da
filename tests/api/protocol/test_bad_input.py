"""Bad input gets problem details that name the field, and stores nothing."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import new_flight_id, on, refusal
from tests.support.flights import (
    booked,
    cash,
    details,
    event,
    flight_status,
    free,
    jsonl,
    preferences,
    seats,
)

TOMORROW = (datetime.now(UTC) + timedelta(days=1)).isoformat()
BAD_EVENTS = [
    ("type", event("passenger.teleported")),
    ("id", booked("ann", id="")),
    ("id", booked("ann", id="x" * 129)),
    ("occurred_at", booked("ann", occurred_at="2025-03-14T12:00:00")),
    ("occurred_at", booked("ann", occurred_at=TOMORROW)),
    ("occurred_at", booked("ann", occurred_at=None)),
    ("sequence", booked("ann", sequence=1.5)),
    ("passenger", booked("ann smith")),
    ("passenger", booked("ann\n")),
    ("seat", booked("ann", seat="12A")),
    ("attributes", booked("ann", attributes={"spend": "high"})),
    ("departs_at", details(departs_at="tomorrow")),
    ("status", flight_status("delayed")),
    ("capacity", seats("business", 1, capacity=-1)),
    ("sold", seats("business", 1, sold="12")),
    ("requested_at", preferences("ann", free(), requested_at=None)),
    ("requested_at", preferences("ann", free(), requested_at=TOMORROW)),
    ("currency", preferences("ann", cash(bid=200), currency=None)),
    ("bid", preferences("ann", cash(bid=-1))),
    ("bid", preferences("ann", cash(bid="NaN"))),
    ("up_to", preferences("ann", cash(up_to=10**12 + 1))),
]
BAD_QUERIES = [
    *(
        (path, field, value)
        for path in ("flights", "flights/{}/clears", "flights/{}/awards", "awards", "logs")
        for field, value in [
            ("limit", "0"),
            ("limit", "1.5"),
            ("limit", "ten"),
            ("cursor", "nonsense"),
            ("cursor", "é"),
        ]
    ),
    ("flights", "date", "2030-02-30"),
    ("flights", "date", "14/03/2030"),
    ("flights", "date", "20300314"),
    ("flights", "origin", "KSFO"),
    ("flights", "number", "123456"),
    ("flights", "since", "2030-03-14T12:00:00"),
    ("flights/{}/preview", "phase", "boarding"),
    ("awards", "wait", "-1"),
    ("awards", "wait", "nan"),
    ("awards", "wait", "3600"),
    ("logs", "flight", "UA123"),
    ("logs", "type", "gossip"),
    ("logs", "since", "yesterday"),
    ("logs", "order", "random"),
]


@pytest.fixture(scope="module")
def flight(desk):
    return desk.open_simple_flight()


@pytest.mark.parametrize(("field", "bad"), BAD_EVENTS, ids=[field for field, _ in BAD_EVENTS])
def test_a_bad_event_is_named_and_spoils_its_request(desk, field, bad):
    flight = new_flight_id()
    reply = desk.service.booking.post("/v1/events", json=on(flight, details(), bad))
    (error,) = refusal(reply, 422, "invalid_events")["errors"]
    assert error["index"] == 1
    assert f"`{field}`" in error["message"] or f".{field}" in error["message"]
    refusal(desk.service.gate.get(f"/v1/flights/{flight}"), 404)


@pytest.mark.parametrize("spelled", ["UA123", "UA123-2030-02-30-SFO", "UA12345-2030-03-14-SFO", 7])
def test_an_event_needs_a_real_flight_id(desk, spelled):
    reply = desk.service.booking.post("/v1/events", json=on(spelled, details()))
    assert "flight" in refusal(reply, 422)["errors"][0]["message"]


def test_every_bad_line_is_listed_and_no_flight_is_stored(each_desk):
    flights = [new_flight_id() for _ in range(8)]
    good = jsonl(on(flight, details())[0] for flight in flights)
    reply = each_desk.service.booking.post("/v1/events", content=good + '{"id":\n' + good + "7\n")
    assert [error["index"] for error in refusal(reply, 422)["errors"]] == [8, 17]
    assert not any(each_desk.stored(flight) for flight in flights)


@pytest.mark.parametrize(
    "body",
    [b"", b" \n", b"[]", b"{}", b"null", b"[1]", b"[{", b"\xff\xfe\xfd", b"\x80", b"[" * 50_000],
    ids=lambda body: repr(body[:5]),
)
@pytest.mark.parametrize("path", ["/v1/events", "/v1/flights/{}/clears"])
def test_an_unreadable_body_is_refused(desk, flight, path, body):
    refusal(desk.service.admin.post(path.format(flight), content=body), 422)


@pytest.mark.parametrize(
    ("field", "body"),
    [
        ("phase", {}),
        ("phase", {"phase": "boarding"}),
        ("expect", {"phase": "gate", "expect": 7}),
        ("expected", {"phase": "gate", "expected": "abc"}),
    ],
)
def test_a_bad_clear_is_named_and_clears_nothing(desk, flight, field, body):
    reply = desk.service.gate.post(f"/v1/flights/{flight}/clears", content=json.dumps(body))
    assert field in refusal(reply, 422, "invalid_request")["detail"]
    assert desk.clears(flight) == []


@pytest.mark.parametrize("key", ["", "k" * 256], ids=["empty", "long"])
def test_a_bad_idempotency_key_is_named_and_clears_nothing(desk, key):
    flight = desk.open_simple_flight()
    reply = desk.service.gate.post(
        f"/v1/flights/{flight}/clears", json={"phase": "gate"}, headers={"Idempotency-Key": key}
    )
    assert "`Idempotency-Key`" in refusal(reply, 422)["detail"]
    assert desk.clears(flight) == []


@pytest.mark.parametrize(("path", "field", "value"), BAD_QUERIES)
def test_a_bad_query_is_named(desk, flight, path, field, value):
    reply = desk.service.ops.get("/v1/" + path.format(flight), params={field: value})
    assert f"`{field}`" in refusal(reply, 422)["detail"]


@pytest.mark.parametrize("path", ["flights", "flights/{}/clears", "flights/{}/awards", "logs"])
def test_the_feeds_cursor_fits_no_other_list(desk, flight, path):
    cursor = desk.get("/v1/awards")["cursor"]
    reply = desk.service.ops.get("/v1/" + path.format(flight), params={"cursor": cursor})
    refusal(reply, 422, "invalid_cursor")


def test_an_unknown_path_or_method_is_a_problem_too(desk):
    refusal(desk.service.admin.get("/v1/nothing"), 404, "not_found")
    reply = desk.service.admin.delete("/v1/flights")
    refusal(reply, 405, "method_not_allowed")
    assert "GET" in reply.headers["allow"]
