"""What the schedule, policies and erasures do when their work cannot go as planned."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace
from structlog.testing import capture_logs

from tests.support.desk import on
from tests.support.flights import (
    FLIGHT,
    SENT_AT,
    booked,
    cabin,
    details,
    flight,
    free,
    passenger,
    policy,
    policy_of,
    seats,
)
from upgrade_service.clearing.basics import limits
from upgrade_service.operations.commands import intake
from upgrade_service.operations.commands.changes import change_flight
from upgrade_service.operations.commands.policies import follow_policies, get_policy, put_policy
from upgrade_service.operations.jobs.schedule import run_due_clears
from upgrade_service.operations.queries.departures import summarise_flights
from upgrade_service.store import keys
from upgrade_service.store.errors import FlightDamagedError, StoreUnavailableError
from upgrade_service.store.flight.departures import departures_since
from upgrade_service.store.flight.erasure import erase_passenger, rewrite_files
from upgrade_service.store.flight.snapshots import read_awards, read_flight
from upgrade_service.store.policies import write_policy

pytestmark = [pytest.mark.anyio, pytest.mark.parametrize("store", [1], indirect=True)]


@pytest.fixture
async def queue(service, send):
    """The schedule's, on which ann's flight is due for an advance clear."""
    toml = policy_of(cabin("business"), schedule=[{"minutes_before": 180, "phase": "advance"}])
    await put_policy(service, "default", toml.encode(), "tester")
    soon = (datetime.now(UTC) + timedelta(hours=2)).isoformat()
    await send(flight(seats("business", 1), passenger("ann", free()), departs_at=soon))
    await change_flight(service, FLIGHT, lambda _: None)
    queue = service.store.partition(FLIGHT).schedule
    assert await service.store.client.call("ZRANGE", queue, 0, -1) == [FLIGHT.encode()]
    return queue


async def test_an_advance_clear_stays_due_until_the_intake_has_caught_up(
    redis_server, service, queue, monkeypatch
):
    client = redis_server.client
    entry = client.xadd(keys.INTAKE, {"event": json.dumps(booked("bob"))})
    with monkeypatch.context() as patch:
        patch.setattr(intake, "_PATIENCE", 0.05)
        await run_due_clears(service)
    assert await read_awards(service.store, FLIGHT) == []

    client.xdel(keys.INTAKE, entry)
    client.zadd(queue, {FLIGHT: 0}, xx=True)  # skips the wait, if it is still queued
    await run_due_clears(service)
    assert [won.passenger for won in await read_awards(service.store, FLIGHT)] == ["ann"]


async def test_a_scheduled_clear_that_meets_a_limit_is_told_and_not_tried_again(
    redis_server, service, send, queue, monkeypatch
):
    monkeypatch.setattr(limits, "CLEARS_PER_FLIGHT", 0)
    await send([seats("business", 0)])
    with capture_logs() as logged:
        await run_due_clears(service)
    assert [(line["event"], line["flight"]) for line in logged] == [("schedule.refused", FLIGHT)]
    assert (await read_flight(service.store, FLIGHT)).meta.scheduled == 180
    assert redis_server.client.zcard(queue) == 0


async def test_an_expired_flight_leaves_the_list_and_the_schedule(redis_server, service, queue):
    redis_server.client.delete(*service.store.flight_keys(FLIGHT))
    redis_server.client.zadd(service.store.partition(FLIGHT).expiries, {FLIGHT: 1})
    assert await summarise_flights(service, [FLIGHT]) == []
    await run_due_clears(service)
    assert redis_server.client.zcard(queue) == 0


async def test_a_flight_with_a_junk_state_leaves_the_schedule_unsold(redis_server, service, queue):
    own = service.store.flight_keys(FLIGHT)
    redis_server.client.hset(own.state, "ledger", "junk")
    await run_due_clears(service)
    assert redis_server.client.zcard(queue) == redis_server.client.hlen(own.awards) == 0
    with pytest.raises(FlightDamagedError, match="its state is unreadable"):
        await read_flight(service.store, FLIGHT)


async def test_a_change_whose_every_commit_is_spoilt_gives_up(redis_server, service, send):
    def decide(draft):
        redis_server.client.hset(service.store.flight_keys(FLIGHT).state, "version", str(draft.at))

    await send(flight())
    with pytest.raises(StoreUnavailableError, match="kept changing"):
        await change_flight(service, FLIGHT, decide)


async def test_policies_put_at_once_get_a_version_each(service):
    tomls = [policy_of(cabin(name)).encode() for name in ("club", "suite")]
    put = await asyncio.gather(*(put_policy(service, "default", t, "tester") for t in tomls))
    assert sorted(each.version for each in put) == [2, 3]


async def test_a_newer_releases_policy_is_out_of_force_until_it_is_replaced(service):
    old = await get_policy(service, "default")
    newer = replace(old, version=2, digest="newer", toml=policy_of(cabin("business"), novelty=1))
    await write_policy(service.store, "default", old, newer, from_file=False)
    with capture_logs() as logged:
        await follow_policies(service)
    assert [line["event"] for line in logged] == ["policy.unreadable"]
    assert service.policies.by_name == {}

    await put_policy(service, "default", policy().encode(), "tester")
    assert service.policies.by_name["default"].digest == old.digest


async def test_a_new_policy_is_checked_against_every_page_of_departures(store, send):
    flights = sorted(f"ZZ{n}-2030-03-14-SFO" for n in range(1000, 1501))
    await send([event for each in flights for event in on(each, details())])
    pages = [page async for page in departures_since(store, SENT_AT)]
    assert pages == [flights[:500], flights[500:]]


async def test_an_erasure_leaves_no_name_in_a_record_that_it_cannot_read(redis_server, store, send):
    await send(flight(booked("ann")))
    records = store.flight_keys(FLIGHT).records
    redis_server.client.hset(records, "b:ann", "junk with SMITH/ANN in it")
    assert await erase_passenger(store, FLIGHT, "ann", "admin")
    assert redis_server.client.hget(records, "b:ann") == b""


async def test_a_server_that_will_not_rewrite_its_files_is_reported(redis_server, store):
    redis_server.client.execute_command("ACL", "SETUSER", "default", "-bgrewriteaof")
    assert await rewrite_files(store, [FLIGHT]) is False
