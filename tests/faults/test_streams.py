"""The check of streams can fail."""

from threading import Event

import httpx
import pytest

from tests.faults.streams import Screen
from tests.faults.traffic import Told
from tests.support.servers import eventually


@pytest.mark.parametrize(
    ("patch", "wrongs"),
    [
        ('{"op": "replace", "path": "/open", "value": 1}', []),
        ("", ["streams that differ from a read"]),
        ('{"op": "remove", "path": "/cabins/0"}', ["patches that do not apply"]),
    ],
)
def test_a_stale_stream_and_a_bad_patch_are_violations(patch, wrongs):
    told, over = Told(), Event()

    def messages():
        yield b'event: snapshot\ndata: {"open": 2}\n\n'
        yield f"event: patch\ndata: [{patch}]\n\n".encode()
        over.wait()

    replies = iter([httpx.Response(200, content=messages())])
    transport = httpx.MockTransport(lambda _: next(replies, httpx.Response(503)))
    screen = Screen(httpx.Client(transport=transport), "http://127.0.0.1/live", told)
    eventually(lambda: told.patches or told.wrongs)

    screen.judge(lambda: {"open": 1}, looks=2)
    screen.closed = True
    over.set()

    assert list(told.wrongs) == wrongs
