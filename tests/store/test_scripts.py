"""The Lua scripts: run twice, forgotten by the server, and kept to one partition."""

import json
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import pytest
from redis import Redis
from redis.crc import key_slot

from tests.support.flights import FLIGHT, booked, cabin, flight, free, passenger, policy_of, seats
from tests.support.routes import example
from upgrade_service.clearing import RefusedError
from upgrade_service.operations.commands.clears import commit_clear
from upgrade_service.operations.commands.intake import apply_intake
from upgrade_service.operations.commands.links import LinkRequest, create_link
from upgrade_service.operations.commands.manifests import put_manifest
from upgrade_service.operations.commands.policies import delete_policy, put_policy
from upgrade_service.operations.jobs.background import settle_due
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.flight.attention import note_quiet
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.erasure import erase_passenger
from upgrade_service.store.flight.migration import migrate_flight
from upgrade_service.store.flight.queues import forget_if_expired, note_settled, trim
from upgrade_service.store.flight.snapshots import (
    read_awards,
    read_change,
    read_clears,
    read_flight,
    read_summary,
    read_versions,
)
from upgrade_service.store.keys import INTAKE
from upgrade_service.store.streams.feed import read_feed
from upgrade_service.store.streams.intake import read_backlog
from upgrade_service.store.streams.logs import LogReader
from upgrade_service.store.streams.webhook import Lease, start_webhook
from upgrade_service.store.totals.counters import count_failures

pytestmark = pytest.mark.anyio

LUA = files("upgrade_service.store") / "lua"


@pytest.fixture
def live_a_day(store, service, send):
    """Runs a flight's usual scripts, and checks that each thing happened once."""

    async def live():
        await store.register()
        events = flight(seats("business", 1), passenger("ann", free()))
        await send(events)
        await settle_due(service)
        clear = await commit_clear(service, FLIGHT, "tester", "gate")
        with pytest.raises(RefusedError):
            await send([booked("no good")])
        await put_policy(
            service, "spare", policy_of(cabin("first"), name="spare").encode(), "tester"
        )
        await delete_policy(service, "spare", "tester")
        await forget_if_expired(store, FLIGHT)
        await trim(store, datetime.now(UTC) + timedelta(days=1))

        assert len(clear.awards) == 1
        assert await read_awards(store, FLIGHT) == clear.awards
        assert (await read_clears(store, FLIGHT, None, 10)).items == [clear]
        assert [e.award for e in (await read_feed(store, None, 10, 0)).items] == clear.awards
        assert len((await LogReader(store, wanted="policy.deleted").page(10)).items) == 1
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


@pytest.fixture
def confined(redis_server, store, monkeypatch):
    """Runs each script as a user who may touch only the keys it names. Gives those that ran."""
    admin, ran = redis_server.client, set()
    admin.acl_setuser("script", enabled=True, nopass=True, commands=["+@all"])
    user = Redis.from_url(redis_server.url, username="script", password="any", protocol=2)

    async def run(script, keys, args, **_):
        ran.add(script.sha)
        assert len({key_slot(key.encode()) for key in keys}) == 1
        admin.acl_setuser("script", enabled=True, reset_keys=True, keys=keys)
        return user.eval(script.source, len(keys), *keys, *args)

    monkeypatch.setattr(store.client, "run", run)
    yield ran
    assert admin.acl_log() == [], "a script was refused a key, and went on"


async def test_every_script_keeps_to_the_keys_it_names_in_one_slot(
    redis_server, store, confined, service, send, live_a_day
):
    client, own = redis_server.client, store.flight_keys(FLIGHT)
    await live_a_day()
    with pytest.raises(RefusedError):
        await send([booked("bob", "")])
    version, _ = await read_summary(store, FLIGHT)
    assert await read_versions(store, [FLIGHT]) == {FLIGHT: version}
    assert await read_change(store, FLIGHT, version) == (version, None)
    assert await note_settled(store, FLIGHT, version, service.policies.revision)
    await note_quiet(store, FLIGHT, version, service.policies.revision, service.now())
    assert await create_link(service, FLIGHT, "ann", LinkRequest())
    manifest = example("PUT /v1/flights/{flight}/manifest", {"flight": FLIGHT})[2]["json"]
    await put_manifest(service, FLIGHT, json.dumps(manifest).encode(), "test", force=True)
    assert await erase_passenger(store, FLIGHT, "ann", "admin")
    await store.watcher.last_id(own.log)
    await count_failures(store, ("failures",), 1)

    client.xadd(INTAKE, {"event": "junk"})
    assert await read_backlog(store)
    await apply_intake(service)

    await start_webhook(store)
    assert await Lease(store).take()

    # Where format 3 kept things.
    client.copy(own.records, own.format_3, replace=True)
    client.hdel(own.state, "timelines_format")
    await migrate_flight(store, FLIGHT)

    await store.progress.check()
    await store.skip_lost_ids()

    client.delete(own.awards)
    with pytest.raises(FlightDamagedError):
        async with reporting_damage(store):
            await read_flight(store, FLIGHT)

    names = [path.relative_to(LUA).with_suffix("") for path in LUA.rglob("*.lua")]
    scripts = {load_script(str(n)).sha: str(n) for n in names if n.parts[0] != "include"}
    assert {scripts[sha] for sha in confined} == set(scripts.values()), "run each script above"
