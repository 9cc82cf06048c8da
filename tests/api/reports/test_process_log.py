"""What the process writes on standard error when that is no terminal."""

import json

from tests.support.desk import new_flight_id, on
from tests.support.flights import details
from tests.support.servers import eventually


def lines_about(desk, reply):
    """By event. Every whole line of the log must be JSON, whatever it is about."""

    def read():
        lines = map(json.loads, desk.service.logged.split("\n")[:-1])
        own = {line["event"]: line for line in lines if line.get("request_id") == request_id}
        return "request" in own and own

    request_id = reply.headers["x-request-id"]
    return eventually(read)


def test_a_clear_is_logged_with_its_request_flight_and_actor(desk):
    flight = desk.open_simple_flight()
    reply = desk.try_clear(flight.lower())
    lines = lines_about(desk, reply)
    assert lines["request"]["status"] == 201
    assert lines["clear.committed"]["clear"] == reply.json()["id"]
    assert {(line["flight"], line["actor"]) for line in lines.values()} == {(flight, "gate-1")}


def test_events_are_logged_with_the_flight_that_they_name(desk):
    flight = new_flight_id()
    reply = desk.service.booking.post("/v1/events", json=on(flight, details()))
    line = lines_about(desk, reply)["request"]
    assert (line["flight"], line["actor"]) == (flight, "booking-1")


def test_a_refused_caller_is_logged(desk):
    for role, expected in (("display", (403, "display-1")), ("anonymous", (401, None))):
        line = lines_about(desk, getattr(desk.service, role).get("/v1/flights"))["request"]
        assert (line["status"], line["actor"]) == expected


def test_a_callers_request_id_is_kept_if_it_is_plain(desk):
    def id_for(sent):
        return desk.service.ops.get("/healthz", headers={"X-Request-Id": sent}).headers[
            "x-request-id"
        ]

    assert id_for("trace-42") == "trace-42"
    assert id_for('two "words"').isalnum()
