"""What is kept from one version of a flight to the next gives what working afresh would."""

import asyncio
import json
import math
import random
from contextlib import suppress

import msgspec
import pytest

from tests.support import flights as f
from tests.support.desk import on
from tests.support.streams import Follower
from upgrade_service.clearing import Flight, RefusedError, clear, parse_policy
from upgrade_service.clearing.reports.board import board
from upgrade_service.clearing.reports.view import view
from upgrade_service.operations.commands import awards, changes
from upgrade_service.operations.commands.actions import act
from upgrade_service.operations.commands.clears import commit_clear
from upgrade_service.operations.commands.policies import publish_files, replan
from upgrade_service.operations.jobs.background import settle_due
from upgrade_service.operations.queries import streams
from upgrade_service.operations.runtime.live import diff
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.store import open_store
from upgrade_service.store.flight.snapshots import read_awards, read_flight

pytestmark = pytest.mark.anyio

PEOPLE = [f"p{n}" for n in range(8)]
POLICY = f.policy_of(
    f.cabin("business", f.block("revenue", "50%", rank=["value"]), f.block(), codes=["J"]),
    f.cabin("premium"),
    stay_listed=True,
    keep_free=True,
    forfeit=["no_show"],
)


def any_event(rng):
    who, pick = rng.choice(PEOPLE), rng.choice
    choices = [f.free(), f.cash(up_to=pick([200, "200.00", 450])), f.cash("premium", bid=100)]
    at_the_gate = [
        f.passenger_status(who, pick(["checked_in", "boarded"])),
        f.seated(pick([who, "stranger"]), pick(["1A", "1B", "2A", "30C"])),
        f.event("passenger.called", passenger=who, call=pick([None, "x:won"])),
    ]
    others = [
        f.passenger_status(who, pick(["booked", "no_show", "offloaded", "cancelled"])),
        f.preferences(who, *rng.sample(choices, rng.randrange(4)), party=pick([None, None, "a"])),
        f.booked(who, pick(["economy", "economy", "premium"]), name=pick(["LI/AN", "LIN/AL"])),
        f.seats(pick(["business", "J", "premium"]), rng.randrange(-1, 4)),
        f.own_terms("business", seats={"revenue": rng.randrange(3)}),
        f.details(gate=pick(["A1", "B2"]), policy=pick(["default"] * 5 + ["unknown"])),
        f.flight_status(pick(["open"] * 6 + ["closed", "cancelled"])),
    ]
    event = pick(pick([at_the_gate, at_the_gate, others]))
    return event | {"occurred_at": pick([f.just_now()] * 3 + [f.minute(rng.randrange(9))])}


async def something_happens(rng, service, send, flight):
    event, luck = any_event(rng), rng.random()
    if luck < 0.7:
        await send(on(flight, event, [any_event(rng)] * (luck < 0.1)))
    elif luck < 0.82:
        await act(service, flight, "agent", [event], {}, may_book=True)
    elif luck < 0.85:
        await send(on(flight, f.seated(rng.choice(PEOPLE), "no seat")))
    elif luck < 0.92:
        await commit_clear(service, flight, "agent", "gate")
    elif due := [a for a in await read_awards(service.store, flight) if a.state == "awarded"]:
        await awards.confirm(service, flight, rng.choice(due).id, "booking")


def from_nothing(entries, awarded, rejected, policies, at):
    flight = msgspec.structs.replace(Flight.from_events(entries, awarded), rejected=rejected)
    policy = policies.get(flight.details.policy)
    seen = msgspec.structs.replace(view(flight, policy, at), time_zone="America/Los_Angeles")
    preview = None
    if seen.clearable:
        preview = msgspec.to_builtins(clear(flight, policy, at=at)) | {"explanations": []}
    shown = msgspec.structs.replace(board(seen), local_departure="2030-03-14T11:00:00-07:00")
    return json.loads(msgspec.json.encode([seen, preview, shown]))


@pytest.fixture
async def store(redis_server):
    async with open_store(redis_server.url) as opened:
        yield opened


async def test_patched_documents_equal_those_worked_out_from_nothing(store, service, send):
    await publish_files(service, [parse_policy(POLICY)])
    kept = 0
    for seed in range(12):
        rng, flight = random.Random(seed), f"ZZ{seed + 1}-2030-03-14-SFO"
        people = [f.passenger(who, f.cash(up_to=300), f.free("premium")) for who in PEOPLE]
        await send(
            f.flight(f.seats("business", 2), f.seats("premium", 2), *people, flight_id=flight)
        )
        console, display, documents = Follower(), Follower(), [None, None]
        for _ in range(80):
            before = await service.cache.current(flight)
            with suppress(RefusedError):
                await something_happens(rng, service, send, flight)
            if rng.random() < 0.7:
                await settle_due(service)
                stored = (await read_flight(store, flight)).flight
                await changes.change_flight(service, flight, lambda draft: None)
                assert (await read_flight(store, flight)).flight == stored, "it was not settled"
            if rng.random() < 0.2:
                continue
            cached = await service.cache.current(flight)
            kept += cached is not before and cached.analysis.at == before.analysis.at
            made = streams._live_flight_maker(service, True)(cached), cached.board
            for follower, old, new in zip((console, display), documents, made, strict=True):
                kind, data = ("patch", list(diff(old, new))) if old else ("snapshot", new)
                follower.take(f"event: {kind}")
                follower.take(f"data: {msgspec.json.encode(data).decode()}")
            documents = made

            stored = (await read_flight(store, flight)).flight
            shown = [console.document["flight"], console.document["preview"], display.document]
            known = stored.entries(), stored.awards, stored.rejected, service.policies.by_name
            assert shown == from_nothing(*known, cached.analysis.at), seed
            assert (console.document["no_preview"] is None) == (shown[1] is not None)
    assert kept > 150


async def test_a_boarding_makes_no_commit_and_a_no_show_does(service, send, monkeypatch):
    await send(f.flight(f.seats("business", 1), f.passenger("ann", f.free()), f.passenger("bob")))
    await commit_clear(service, f.FLIGHT, "agent", "gate")
    await service.cache.current(f.FLIGHT)
    commit, commits = changes.commit, []
    monkeypatch.setattr(changes, "commit", lambda *change: commits.append(1) or commit(*change))

    for status, expected in ("boarded", 0), ("no_show", 1):
        await send([f.passenger_status("ann", status), f.seated("bob", "9C")])
        await settle_due(service)

        assert len(commits) == expected
        assert not await service.store.client.call("ZCARD", service.store.partitions[0].unsettled)


async def test_a_client_that_has_missed_a_patch_gets_a_snapshot(service, send):
    await send(f.flight(f.seats("business", 1), *map(f.passenger, PEOPLE)))
    quick, slow = [
        await streams.follow_flight(service, f.FLIGHT, math.inf, with_names=True) for _ in "ab"
    ]
    assert await anext(quick) is await anext(slow)

    for who in PEOPLE:
        await send([f.passenger_status(who, "boarded")])
        await service.live.look_for_changes()
        assert (await anext(quick)).startswith(b"event: patch")

    caught_up = await anext(slow)
    assert caught_up.startswith(b"event: snapshot")
    assert caught_up.count(b'"boarded"') == len(PEOPLE)


async def test_a_process_whose_policies_are_behind_settles_under_the_new_ones(store, service, send):
    await send(f.flight(f.seats("business", 1)))
    await settle_due(service)
    ahead, schedule = Service(store), [{"minutes_before": 60, "phase": "gate"}]
    await publish_files(ahead, [parse_policy(f.policy_of(f.cabin("business"), schedule=schedule))])
    await replan(ahead)
    await asyncio.sleep(0.002)

    await settle_due(service)

    assert await store.client.call("ZCARD", store.partitions[0].schedule) == 1
