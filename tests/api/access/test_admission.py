"""What one caller may hold of a process: time, memory and requests in flight. And HEAD."""

import asyncio
import resource
import select
import socket
from contextlib import ExitStack

import pytest
import uvicorn
from uvicorn.server import ServerState

from tests.support.routes import LIVE, open_example
from tests.support.servers import SECRETS, eventually
from upgrade_service.api import connection
from upgrade_service.api.allowance import Allowance, TooManyRequestsError, process_bytes


def upload(stack, desk, size, sent):
    """A connection on which the gate's key has begun to send events."""
    sender = stack.enter_context(socket.create_connection(("127.0.0.1", desk.service.port), 20))
    sender.sendall(
        f"POST /v1/events HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {SECRETS['gate']}\r\n"
        f"Content-Length: {size}\r\n\r\n".encode()
        + b" " * sent
    )
    return sender


def test_a_key_full_of_events_gets_429_and_can_still_clear(desk):
    def send(role="gate"):
        return getattr(desk.service, role).post("/v1/events", json=[])

    flight = desk.open_simple_flight()
    with ExitStack() as stack:
        for _ in range(250):
            upload(stack, desk, 10, 1)
        eventually(lambda: send().status_code == 429)

        refused = send()
        assert (refused.json()["code"], refused.headers["retry-after"]) == (
            "too_many_requests",
            "1",
        )
        assert send("booking").status_code == 422
        assert desk.clear(flight)["awards"]
    eventually(lambda: send().status_code == 422)


@pytest.fixture
def many_sockets():
    """For this process and the services that it starts, where the usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))


def test_a_feed_poll_gives_up_its_slot_when_its_caller_hangs_up(many_sockets, own_desk):
    def status():
        return own_desk.service.booking.get("/v1/awards").status_code

    with ExitStack() as stack:
        for _ in range(1001):  # one is refused
            poll = socket.create_connection(("127.0.0.1", own_desk.service.port), 20)
            stack.enter_context(poll).sendall(
                "GET /v1/awards?wait=60 HTTP/1.1\r\nHost: test\r\n"
                f"Authorization: Bearer {SECRETS['booking']}\r\n\r\n".encode()
            )
        eventually(lambda: '"status":429' in own_desk.service.logged.replace(" ", ""))
        assert status() == 429

    eventually(lambda: status() == 200)  # it gives up long before the polls' minute is over
    assert "request.failed" not in own_desk.service.logged


def test_stalled_uploads_are_refused_past_a_keys_bytes(desk):
    with ExitStack() as stack:
        senders = [upload(stack, desk, 10**7, 9 * 10**6) for _ in range(6)]
        [refused, *_], _, _ = select.select(senders, [], [], 20)
        assert refused.recv(12) == b"HTTP/1.1 429"
    body = b" " * 9 * 10**6
    eventually(lambda: desk.service.gate.post("/v1/events", content=body).status_code == 422)


@pytest.mark.parametrize("path", ["/", "/healthz", "/v1/flights", "/v1/logs/stream", "/v1/none"])
@pytest.mark.parametrize("role", ["ops", "anonymous"])
def test_head_is_get_without_the_body(desk, path, role):
    client = getattr(desk.service, role)
    head = client.head(path)
    with client.stream("GET", path) as get:
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert head.headers["content-type"] == get.headers["content-type"]


@pytest.mark.parametrize("route", LIVE)
def test_head_of_a_live_stream_ends(desk, route):
    head = desk.service.ops.head(route.format(**open_example(desk)))

    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-type"].startswith("text/event-stream")
    # A request is logged when its handler has ended.
    eventually(lambda: head.headers["x-request-id"] in desk.service.logged)


@pytest.mark.parametrize("route", LIVE)
def test_a_live_stream_counts_among_the_thousand_and_not_as_a_read(route):
    allowance = Allowance(process_bytes())
    for _ in range(1000):
        allowance.admit("GET", route)

    allowance.admit("GET", route.removesuffix("/live"))
    for followed in (route, "/v1/logs/stream"):
        with pytest.raises(TooManyRequestsError, match="1,000 live streams"):
            allowance.admit("GET", followed)


@pytest.mark.parametrize("route", LIVE)
def test_a_live_stream_ends_when_its_client_leaves(desk, route):
    with desk.service.ops.stream("GET", route.format(**open_example(desk))) as reply:
        assert next(reply.iter_lines()) == "event: snapshot"

    eventually(lambda: reply.headers["x-request-id"] in desk.service.logged)


async def slow_app(scope, receive, send):
    while (await receive()).get("more_body"):
        pass
    await asyncio.sleep(0.15)  # the deadlines are for the request alone
    await send({"type": "http.response.start", "status": 204})
    await send({"type": "http.response.body"})


@pytest.mark.parametrize(
    ("sent", "reply"),
    [
        ([], b""),
        ([b"GET / HTTP/1.1\r\nHost:"], b""),
        ([b"POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\n{"], b"HTTP/1.1 408"),
        ([b"GET / HTTP/1.1\r\n\r\n", b"GET /"], b""),
        ([b"GET / HTTP/1.1\r\n\r\n", b"\r\n"], b""),
        ([b"GET / HTTP/1.1\r\nX: " + b"x" * 132_000], b"HTTP/1.1 400"),
    ],
    ids=["nothing", "headers", "body", "second request", "blank line", "long headers"],
)
@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_an_unfinished_request_is_dropped(monkeypatch, sent, reply):
    def protocol():
        return connection.Connection(config, ServerState(), {})

    monkeypatch.setattr(connection, "_SECONDS", {"headers": 0.1, "body": 0.1})
    config = uvicorn.Config(slow_app, log_config=None, ws="none", timeout_keep_alive=600)
    ours, theirs = socket.socketpair()
    reader, writer = await asyncio.open_connection(sock=ours)
    writer.write(sent[0] if sent else b"")
    await asyncio.get_running_loop().connect_accepted_socket(protocol, theirs)
    for more in sent[1:]:
        assert (await reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 204")
        writer.write(more)

    assert (await asyncio.wait_for(reader.read(), 20))[:12] == reply
    writer.close()
