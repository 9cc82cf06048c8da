"""A process tells when its store has gone back in time, and only then."""

from datetime import timedelta

import pytest
from structlog.testing import capture_logs

from tests.support.flights import FLIGHT, booked, flight
from upgrade_service.operations.reports.metrics import exposition
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store import keys
from upgrade_service.store.core.store import open_store, to_ms
from upgrade_service.store.errors import CursorExpiredError, StoreUnavailableError
from upgrade_service.store.flight.queues import trim
from upgrade_service.store.streams.feed import read_feed

pytestmark = [pytest.mark.anyio, pytest.mark.parametrize("store", [4], indirect=True)]


async def setbacks_told(store):
    with capture_logs() as logged:
        await store.progress.check()
        await store.progress.check()
    return [line["partitions"] for line in logged if line["event"] == "store.went_back"]


async def test_a_lost_entry_is_told_once_even_if_more_have_come_since(redis_server, store):
    client, last = redis_server.client, store.partitions[3]
    streams = {
        last.awards: 3,
        last.log: 3,
        last.actions: 3,
        last.link_endings: 3,
        keys.POLICY_LOG: 0,
        keys.ERASURE_LOG: 0,
    }
    for stream, partition in streams.items():
        client.xadd(stream, {"n": 1}, id="1-0")
        snapshot = client.dump(stream)
        client.xadd(stream, {"n": 2}, id="2-0")
        assert await setbacks_told(store) == []
        client.restore(stream, 0, snapshot, replace=True)
        client.xadd(stream, {"n": 3})
        client.xadd(stream, {"n": 4})
        assert await setbacks_told(store) == [[partition]]


async def test_lost_events_are_told(redis_server, store, send):
    await send(flight())
    snapshot = redis_server.client.dump(counters := store.partition(FLIGHT).counters)
    await send([booked("ann")])
    await store.progress.check()
    redis_server.client.restore(counters, 0, snapshot, replace=True)
    assert await setbacks_told(store) == [[keys.partition_of(FLIGHT, 4)]]


async def test_the_count_outlives_an_empty_store_and_its_process(redis_server, service, send):
    for _ in range(2):
        await send(flight())
        await service.store.progress.check()
        redis_server.client.flushall()
        await service.store.progress.check()
    async with open_store(redis_server.url, partitions=4) as anew:
        assert b"upgrade_store_went_back_total 2.0" in await exposition(Service(anew))
    redis_server.client.flushall()
    assert b"upgrade_store_went_back_total 2.0" in await exposition(service)


async def test_trimming_and_a_restart_are_no_setback(redis_server, service, send):
    store, client = service.store, redis_server.client
    await send(flight())
    client.xadd(store.partitions[1].awards, {"n": 1})
    await store.progress.check()
    await trim(store, service.now() + timedelta(days=8))
    assert client.xlen(store.partitions[1].awards) == 0
    assert await setbacks_told(store) == []

    redis_server.kill()
    with pytest.raises(StoreUnavailableError):
        await store.progress.check()
    redis_server.start()
    assert await setbacks_told(store) == []


async def test_a_restored_feed_repeats_no_id_that_is_ahead_of_the_clock(redis_server, store):
    client, feed = redis_server.client, store.partitions[2].awards
    tomorrow = to_ms(store.clock.now() + timedelta(days=1))

    async def read(cursor):
        return await read_feed(store, cursor, 10, 0, lambda _: False)

    client.xadd(feed, {"flight": FLIGHT}, id=f"{tomorrow}-0")
    snapshot = client.dump(feed)
    await store.skip_lost_ids()
    assert await setbacks_told(store) == []
    for _ in range(2):
        client.xadd(feed, {"flight": FLIGHT})
        cursor = (await read(None)).cursor
        await read(cursor)

        client.restore(feed, 0, snapshot, replace=True)
        async with open_store(redis_server.url, partitions=4):
            client.xadd(feed, {"flight": FLIGHT})
        with pytest.raises(CursorExpiredError):
            await read(cursor)
