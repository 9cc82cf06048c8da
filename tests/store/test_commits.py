"""A commit lands only on the flight that was read, and a hold keeps that flight still."""

import asyncio

import pytest

from tests.support.desk import contents, on
from tests.support.flights import FLIGHT, SENT_AT, award, booked, flight
from upgrade_service.store.flight.commits import Change, commit
from upgrade_service.store.flight.snapshots import Hold, read_awards, read_flight
from upgrade_service.store.policies import read_revision

pytestmark = pytest.mark.anyio


@pytest.fixture(autouse=True)
async def _open_flight(send):
    await send(flight(booked("ann")))


async def commit_award(store, snapshot, who="ann"):
    change = Change(at=SENT_AT, meta=snapshot.meta, revision=(await read_revision(store))[0])
    change.add_award(award(who), "tester")
    return await commit(store, snapshot, change) == "done"


async def test_a_commit_after_an_event_writes_nothing(redis_server, store, send):
    snapshot = await read_flight(store, FLIGHT)
    await send([booked("bob")])
    before = contents(redis_server.client)
    assert not await commit_award(store, snapshot)
    assert contents(redis_server.client) == before


async def test_of_two_commits_on_one_snapshot_the_first_wins(store):
    snapshot = await read_flight(store, FLIGHT)
    assert await commit_award(store, snapshot, "ann")
    assert not await commit_award(store, snapshot, "bob")
    assert [each.passenger for each in await read_awards(store, FLIGHT)] == ["ann"]


async def test_a_duplicate_or_another_flights_event_does_not_spoil_a_commit(store, send):
    await send([duplicate := booked("ann")])
    snapshot = await read_flight(store, FLIGHT)
    await send([duplicate, *on("ZZ200-2030-03-14-SFO", booked("bob"))])
    assert await commit_award(store, snapshot)


async def test_a_commit_does_not_revive_an_expired_flight(redis_server, store):
    snapshot = await read_flight(store, FLIGHT)
    redis_server.client.delete(*store.flight_keys(FLIGHT))
    assert not await commit_award(store, snapshot)
    assert redis_server.client.exists(*store.flight_keys(FLIGHT)) == 0


async def test_a_hold_makes_events_wait_for_the_commit(store, send):
    snapshot = await read_flight(store, FLIGHT, hold=Hold("holder", 600))
    sending = asyncio.create_task(send([booked("bob")]))
    await send(on("ZZ200-2030-03-14-SFO", booked("bob")))
    await asyncio.wait([sending], timeout=0.05)
    assert not sending.done()
    assert await commit_award(store, snapshot)
    assert (await sending).applied == 1


async def test_a_hold_keeps_out_other_commits(store):
    rival = await read_flight(store, FLIGHT)
    held = await read_flight(store, FLIGHT, hold=Hold("holder", 600))
    assert not await commit_award(store, rival, "bob")
    assert await commit_award(store, held)


async def test_a_dead_holders_hold_runs_out(store, send):
    snapshot = await read_flight(store, FLIGHT, hold=Hold("holder", 0.05))
    assert (await send([booked("bob")])).applied == 1
    assert not await commit_award(store, snapshot)
