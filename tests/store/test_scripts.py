"""The Lua scripts: run twice, forgotten by the server, and kept to one partition."""

from datetime import UTC, datetime, timedelta

import pytest
from redis.crc import key_slot

from tests.support.desk import contents
from tests.support.flights import FLIGHT, booked, flight, free, passenger, seats
from upgrade_service.clearing import RefusedError
from upgrade_service.operations.commands.clears import commit_clear
from upgrade_service.operations.jobs.background import settle_due
from upgrade_service.store.flight.queues import forget_if_expired, trim
from upgrade_service.store.flight.snapshots import read_awards, read_clears
from upgrade_service.store.streams.feed import read_feed
from upgrade_service.store.streams.logs import LogReader

pytestmark = pytest.mark.anyio


@pytest.fixture
def live_a_day(store, service, send):
    """Runs every script, and checks that each thing happened once."""

    async def live():
        await store.register()
        events = flight(seats("business", 1), passenger("ann", free()))
        await send(events)
        await settle_due(service)
        clear = await commit_clear(service, FLIGHT, "tester", "gate")
        with pytest.raises(RefusedError):
            await send([booked("no good")])
        await forget_if_expired(store, FLIGHT)
        await trim(store, datetime.now(UTC) + timedelta(days=1))

        assert len(clear.awards) == 1
        assert await read_awards(store, FLIGHT) == clear.awards
        assert (await read_clears(store, FLIGHT, None, 10)).items == [clear]
        assert [e.award for e in (await read_feed(store, None, 10, 0)).items] == clear.awards
        shared = ["clear.committed", "award.created", "event.rejected"]
        for flight_id, expected in ((None, shared), (FLIGHT, ["event.applied"] * 5 + shared)):
            page = await LogReader(store, flight=flight_id).page(100)
            assert [entry.type for entry in page.items] == expected

    return live


async def test_every_script_is_safe_to_run_twice(store, live_a_day, monkeypatch):
    run = store.client.run

    async def twice(*call, **options):
        await run(*call, **options)
        return await run(*call, **options)

    monkeypatch.setattr(store.client, "run", twice)
    await live_a_day()


async def test_scripts_survive_a_flush(redis_server, store, live_a_day, monkeypatch):
    run = store.client.run

    async def after_a_flush(*call, **options):
        redis_server.client.script_flush()
        return await run(*call, **options)

    monkeypatch.setattr(store.client, "run", after_a_flush)
    await live_a_day()


async def test_a_script_keeps_to_the_keys_it_names_in_one_slot(
    redis_server, store, live_a_day, monkeypatch
):
    run = store.client.run

    async def watched(script, keys, args, **options):
        before = contents(redis_server.client)
        reply = await run(script, keys, args, **options)
        after = contents(redis_server.client)
        assert {key for key in before | after if before.get(key) != after.get(key)} <= set(keys)
        assert len({key_slot(key.encode()) for key in keys}) == 1
        return reply

    monkeypatch.setattr(store.client, "run", watched)
    await live_a_day()
