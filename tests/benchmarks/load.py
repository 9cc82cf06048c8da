"""An HTTP client that does next to nothing, since it shares the machine with what it measures."""

import asyncio
import re
import time
from contextlib import asynccontextmanager, closing

from tests.support.servers import SECRETS

_LENGTH = re.compile(rb"content-length: (\d+)")


def request(verb, path, body=b""):
    head = (
        f"{verb} {path} HTTP/1.1\r\nhost: 127.0.0.1\r\nauthorization: Bearer {SECRETS['admin']}\r\n"
        f"content-type: application/json\r\ncontent-length: {len(body)}\r\n\r\n"
    )
    return head.encode() + body


def post_events(body):
    return request("POST", "/v1/events", body)


def post_clear(flight):
    return request("POST", f"/v1/flights/{flight}/clears", b'{"phase": "gate"}')


@asynccontextmanager
async def connection(port):
    """Gives a function that times one request. The reply must succeed, and hold `expect`."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)

    async def send(message, expect=b""):
        started = time.perf_counter()
        writer.write(message)
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(_LENGTH.search(head)[1]))
        took = time.perf_counter() - started
        assert head.startswith(b"HTTP/1.1 20"), body[:300]
        assert expect in body, body[:300]
        return took

    with closing(writer):
        yield send


async def send_all(port, requests, *, connections=1, pause=0, expect=b""):
    """How long each request took."""
    requests, times = iter(requests), []

    async def client():
        async with connection(port) as send:
            for message in requests:
                times.append(await send(message, expect))
                if pause:
                    await asyncio.sleep(pause)

    await asyncio.gather(*(client() for _ in range(connections)))
    return times


def until(task, requests):
    """The requests, for as long as a task runs."""
    for message in requests:
        if task.done():
            return
        yield message
