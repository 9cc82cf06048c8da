"""The upgrade log: who did what."""

import json
import re
from datetime import datetime, timedelta, timezone
from itertools import islice

import pytest

from tests.support.desk import new_flight_id, on, refusal
from tests.support.flights import booked, passenger_status, seats


def story(entries):
    return [(entry["type"], entry["actor"]) for entry in entries]


@pytest.fixture
def flight(each_desk):
    """Five events from booking, one from the gate, a clear by an admin, and a rejected event."""
    flight = each_desk.open_simple_flight()
    each_desk.send(on(flight, passenger_status("p0", "boarded")) * 2, "gate")
    each_desk.clear(flight, role="admin")
    bad = on(flight, passenger_status("p0", "asleep"))
    refusal(each_desk.service.gate.post("/v1/events", json=bad), 422)
    return flight


def test_a_flights_log_tells_its_story_with_the_actors(each_desk, flight):
    entries = each_desk.log(flight=flight)
    assert story(entries) == [
        *[("event.applied", "booking-1")] * 5,
        ("event.applied", "gate-1"),
        ("clear.committed", "admin-1"),
        ("award.created", "admin-1"),
        ("event.rejected", "gate-1"),
    ]
    *_, boarding, clear, award, rejection = entries
    assert boarding["event"]["status"] == "boarded"
    assert [clear["clear"]["id"]] == [each["id"] for each in each_desk.clears(flight)]
    assert [award["award"]] == each_desk.awards(flight)
    assert "status" in rejection["errors"][0]["message"]


def test_the_whole_log_leaves_out_applied_events(each_desk, flight):
    since = each_desk.log(flight=flight)[0]["at"]
    own = [entry["type"] for entry in each_desk.log(since=since) if entry["flight"] == flight]
    assert own == ["clear.committed", "award.created", "event.rejected"]


def test_filters_by_a_type_or_its_first_word(each_desk, flight):
    counts = {"award.created": 1, "award.revoked": 0, "event.applied": 6, "event": 7}
    assert {kind: len(each_desk.log(flight=flight, type=kind)) for kind in counts} == counts


def test_filters_by_flight_number_on_any_date(each_desk):
    first = each_desk.open_flight()
    number = first.partition("-")[0]
    second = each_desk.open_flight(flight_id=f"{number}-2030-03-15-LAX")
    for flight in (first, each_desk.open_flight(flight_id=f"{number}A-2030-03-14-SFO"), second):
        each_desk.clear(flight)
    query = {"number": number.replace("ZZ", "zz 0"), "since": "2020-01-01T00:00:00Z"}
    ops = each_desk.service.ops

    assert [entry["flight"] for entry in each_desk.log(**query)] == [first, second]
    exported = ops.get("/v1/logs.csv", params=query).text
    assert re.findall(r"ZZ\w+-2030-03-1.-[A-Z]{3}", exported) == [first, second]
    with ops.stream("GET", "/v1/logs/stream", params=query) as stream:
        data = (line[5:] for line in stream.iter_lines() if line.startswith("data:"))
        assert [json.loads(line)["flight"] for line in islice(data, 2)] == [first, second]
    assert "`number`" in refusal(ops.get("/v1/logs?number=100"), 422)["detail"]


def test_since_is_an_instant_and_includes_itself(each_desk):
    flight = each_desk.open_flight()
    _, second, third = (each_desk.clear(flight) for _ in range(3))
    since = datetime.fromisoformat(second["at"]).astimezone(timezone(timedelta(hours=9)))
    for query in ({}, {"flight": flight}):
        entries = each_desk.log(type="clear", since=since.isoformat(), **query)
        assert [entry["clear"]["id"] for entry in entries] == [second["id"], third["id"]]


def test_pages_of_the_whole_log_join_up_in_either_order(each_desk):
    flights = [each_desk.open_simple_flight() for _ in range(8)]
    clears = [each_desk.clear(flight) for flight in flights]
    whole = each_desk.log(since=clears[0]["at"])
    assert [entry["flight"] for entry in whole if entry["type"] == "clear.committed"] == flights
    assert len({entry["id"] for entry in whole}) == 16
    assert each_desk.log(since=clears[0]["at"], limit=3) == whole
    assert each_desk.log(since=clears[0]["at"], limit=3, order="newest") == whole[::-1]


def test_a_long_log_pages_without_gaps(desk):
    people = [f"p{n}" for n in range(450)]
    flight = new_flight_id()
    desk.send(on(flight, [booked(who) for who in people]))
    for limit in (150, 200, 1000):
        assert [e["event"]["passenger"] for e in desk.log(flight=flight, limit=limit)] == people


def test_an_event_that_names_no_flight_is_logged_too(each_desk):
    refusal(each_desk.service.admin.post("/v1/events", content="nonsense"), 422)
    entries = each_desk.get("/v1/logs", type="event.rejected", order="newest", limit=1)["items"]
    assert [(entry["flight"], entry["actor"]) for entry in entries] == [(None, "admin-1")]


def test_an_overfull_cabin_is_logged_by_the_service(desk):
    flight = desk.open_flight(seats("business", -2))
    desk.clear(flight)
    (entry,) = desk.log(flight=flight, type="cabin.overfull")
    assert (entry["actor"], entry["cabin"], entry["overfull"]) == ("service", "business", 2)


def test_the_export_names_a_policy_and_its_version(desk):
    reply = desk.service.ops.get("/v1/logs.csv", params={"type": "policy"})
    assert '"policy renamed, version 1"' in reply.text


def test_a_statement_that_ends_before_it_begins_is_refused(desk):
    reply = desk.service.ops.get("/v1/awards.csv?from=2030-03-15&to=2030-03-14")
    assert refusal(reply, 422, "invalid_request")["detail"] == "`from` is after `to`"


@pytest.mark.parametrize("path", ["/v1/logs", "/v1/awards"])
def test_a_cursor_of_a_store_with_other_partitions_is_refused(desk, partitioned_desk, path):
    partitioned_desk.clear(partitioned_desk.open_simple_flight())
    cursor = partitioned_desk.get(path, "admin", limit=1)["cursor"]
    refusal(desk.service.admin.get(path, params={"cursor": cursor}), 422, "invalid_cursor")
