import asyncio

import pytest

from upgrade_service.store.connection import pipeline
from upgrade_service.store.connection.client import Client
from upgrade_service.store.errors import StoreUnavailableError

pytestmark = pytest.mark.anyio


@pytest.fixture
async def client(redis_server):
    opened = Client(redis_server.url, min_replicas=0)
    yield opened
    await opened.close()


async def test_a_bad_argument_fails_its_own_caller_and_no_other_in_the_batch(client):
    calls = client.call("SET", "a", 1), client.call("SET", "b", object()), client.call("GET", "a")

    before, bad, after = await asyncio.gather(*calls, return_exceptions=True)

    assert (before, type(bad), after) == (b"OK", TypeError, b"1")


async def test_a_fault_in_our_code_is_no_outage(client, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(pipeline, "_round_trip", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            await client.call("GET", "a")

    assert await client.call("SET", "a", 1) == b"OK"


async def test_a_server_that_has_gone_is_an_outage(client, redis_server):
    await client.call("GET", "a")
    redis_server.kill()

    with pytest.raises(StoreUnavailableError, match="cannot be reached"):
        await client.call("GET", "a")
