"""The log as server-sent events."""

import json
import socket
from contextlib import contextmanager
from itertools import islice

from tests.support.desk import on, refusal
from tests.support.flights import booked, cash, preferences
from tests.support.servers import SECRETS


@contextmanager
def stream(desk, last_id=None, **query):
    """Each message as a dict of its fields. A comment's field is ""."""

    def messages(lines):
        fields = {}
        for line in lines:
            if line:
                name, _, value = line.partition(": ")
                fields[name] = value
            else:
                yield fields
                fields = {}

    headers = {"Last-Event-ID": last_id} if last_id else {}
    with desk.service.ops.stream("GET", "/v1/logs/stream", params=query, headers=headers) as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        yield messages(reply.iter_lines())


def entries(messages, count):
    found = list(islice((each for each in messages if "data" in each), count))
    return [json.loads(each["data"]) for each in found], found[-1]["id"]


def test_it_starts_from_now_and_resumes_without_a_gap_or_a_repeat(each_desk):
    desk = each_desk
    desk.clear(desk.open_simple_flight())
    with stream(desk, type="award") as messages:
        flights = [desk.open_simple_flight() for _ in range(6)]
        for flight in flights[:3]:
            desk.clear(flight)
        seen, last_id = entries(messages, 2)
    for flight in flights[3:]:
        desk.clear(flight)

    with stream(desk, last_id, type="award") as messages:
        seen += entries(messages, 4)[0]

    assert seen == desk.log(type="award")[-6:]


def test_a_heartbeat_keeps_a_quiet_stream_alive_and_marks_its_place(desk):
    flight = desk.open_simple_flight()
    with stream(desk, flight=flight) as messages:
        first, second = islice(messages, 2)
    desk.send(on(flight, booked("ann", name="DOE/ANN")))

    with stream(desk, second["id"], flight=flight) as messages:
        [entry], _ = entries(messages, 1)

    assert first[""] == second[""] == "alive"
    assert (entry["event"]["passenger"], "name" in entry["event"]) == ("ann", False)


def test_an_entrys_own_id_resumes_a_flights_stream(desk):
    flight = desk.open_simple_flight()
    first, *rest = desk.log(flight=flight)

    with stream(desk, first["id"], flight=flight) as messages:
        assert entries(messages, len(rest))[0] == rest


def test_a_wrong_last_event_id_is_refused(desk):
    reply = desk.service.ops.get("/v1/logs/stream", headers={"Last-Event-ID": "nonsense"})

    refusal(reply, 422, "invalid_cursor")


def test_the_service_does_not_read_ahead_of_a_reader_that_has_stalled(own_desk):
    """What it has not read from Redis, it cannot be holding in memory."""
    desk, flight = own_desk, own_desk.open_flight()
    wishes = [cash("b" * 60, bid=n) for n in range(20)]
    for batch in range(4):
        changes = [preferences("ann", *wishes, party=f"{batch} {n}") for n in range(3000)]
        desk.send(on(flight, changes))

    def chunks_read():
        return desk.redis.client.info("commandstats").get("cmdstat_xrange", {"calls": 0})["calls"]

    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", desk.service.port))
        stalled.sendall(
            f"GET /v1/logs/stream?flight={flight}&since=2020-01-01T00:00:00Z HTTP/1.1\r\n"
            f"Host: test\r\nAuthorization: Bearer {SECRETS['ops']}\r\n\r\n".encode()
        )
        before = chunks_read()
        with stream(desk, flight=flight, since="2020-01-01T00:00:00Z") as messages:
            entries(messages, 12_001)

        one_whole_reading = 12_001 // 200 + 1
        assert chunks_read() - before < 1.5 * one_whole_reading
