"""Nothing stays for ever, and nothing goes early."""

from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import contents, on
from tests.support.flights import FLIGHT, booked, details, flight, free, passenger, seats
from upgrade_service.clearing import RefusedError
from upgrade_service.clearing.basics import limits
from upgrade_service.operations.commands.clears import commit_clear
from upgrade_service.operations.jobs.background import settle_due
from upgrade_service.store.core.store import to_ms
from upgrade_service.store.flight.departures import list_departures
from upgrade_service.store.flight.queues import trim
from upgrade_service.store.flight.snapshots import read_clear_input

pytestmark = pytest.mark.anyio

RETENTION = timedelta(days=7)
OTHER = "ZZ200-2030-03-14-SFO"


def from_now(**span):
    return datetime.now(UTC) + timedelta(**span)


def clearable(departure, **fields):
    parts = seats("business", 1), passenger("ann", free())
    return flight(*parts, departs_at=departure.isoformat(), **fields)


def deadlines(server):
    keys = server.client.keys(f"*{FLIGHT}*")
    return {key.decode().rpartition(":")[2]: server.client.pexpiretime(key) for key in keys}


def mentions(server, flight_id):
    return [key for key, held in contents(server.client).items() if flight_id in f"{key}{held}"]


async def test_every_key_of_a_flight_expires_after_its_departure(redis_server, service, send):
    departure = from_now(days=3)
    await send(clearable(departure))
    await commit_clear(service, FLIGHT, "tester", "gate", idempotency_key="once")
    kinds = ("state", "timelines", "entries", "events", "records", "awards", "clears", "log")
    assert deadlines(redis_server) == dict.fromkeys(kinds, to_ms(departure + RETENTION))


@pytest.mark.parametrize("days", [1, 5], ids=["earlier", "later"])
async def test_a_new_departure_moves_every_deadline(redis_server, service, send, days):
    await send(clearable(from_now(days=3)))
    await commit_clear(service, FLIGHT, "tester", "gate")
    departure = from_now(days=days)
    await send([details(departs_at=departure.isoformat())])
    assert set(deadlines(redis_server).values()) == {to_ms(departure + RETENTION)}


async def test_after_departure_each_write_starts_the_count_again(redis_server, service, send):
    await send(clearable(from_now(days=-30)))
    for write in (
        lambda: send([booked("bob")]),
        lambda: commit_clear(service, FLIGHT, "t", "gate"),
    ):
        for key in redis_server.client.keys(f"*{FLIGHT}*"):
            redis_server.client.expire(key, 600)
        before = datetime.now(UTC)
        await write()
        (deadline,) = set(deadlines(redis_server).values())
        assert to_ms(before + RETENTION) <= deadline <= to_ms(datetime.now(UTC) + RETENTION)


async def test_events_whose_flight_never_comes_expire_too(redis_server, send):
    before = datetime.now(UTC)
    await send([booked("ann")])
    (deadline,) = set(deadlines(redis_server).values())
    assert to_ms(before + RETENTION) <= deadline <= to_ms(datetime.now(UTC) + RETENTION)


async def test_a_rejection_expires_and_shortens_nothing(redis_server, send):
    with pytest.raises(RefusedError):
        await send([booked("no good")])
    assert 0 < deadlines(redis_server)["log"] <= to_ms(datetime.now(UTC) + RETENTION)

    departure = from_now(days=3)
    await send(clearable(departure))
    with pytest.raises(RefusedError):
        await send([booked("no good")])
    assert set(deadlines(redis_server).values()) == {to_ms(departure + RETENTION)}


async def test_an_expired_flight_leaves_only_its_figures(redis_server, store, service, send):
    await send(clearable(from_now(hours=1)) + clearable(from_now(hours=1), flight_id=OTHER))
    await commit_clear(service, FLIGHT, "tester", "gate")
    await send(on(FLIGHT, details(departs_at=from_now(hours=2).isoformat())))
    for key in store.flight_keys(FLIGHT):
        redis_server.client.pexpireat(key, 1)
    redis_server.client.zadd(store.partition(FLIGHT).expiries, {FLIGHT: 1})

    await trim(store, from_now(days=8))

    assert [key.split(":")[2] for key in mentions(redis_server, FLIGHT)] == ["figures"]
    assert redis_server.client.keys("*:unconfirmed") == []
    assert (await list_departures(store, limit=10)).items == [OTHER]


async def test_a_flight_that_expires_unsettled_leaves_the_queue(redis_server, store, service, send):
    await send([seats("business", 1)])
    redis_server.client.delete(*store.flight_keys(FLIGHT))
    redis_server.client.zadd(store.partition(FLIGHT).expiries, {FLIGHT: 1})
    assert store.partition(FLIGHT).unsettled in mentions(redis_server, FLIGHT)
    await settle_due(service)
    assert mentions(redis_server, FLIGHT) == []


async def test_feeds_and_logs_are_trimmed_at_retention(redis_server, store, service, send):
    await send(clearable(from_now(days=3)))
    await commit_clear(service, FLIGHT, "tester", "gate")
    streams = store.partition(FLIGHT).awards, store.partition(FLIGHT).log

    await trim(store, from_now(days=7, hours=-1))
    assert [redis_server.client.xlen(stream) for stream in streams] == [1, 2]
    await trim(store, from_now(days=7, hours=1))
    assert [redis_server.client.xlen(stream) for stream in streams] == [0, 0]


async def test_a_departure_centuries_ahead_is_not_kept_for_centuries(redis_server, service, send):
    await send(clearable(datetime(2926, 1, 1, tzinfo=UTC)))
    await commit_clear(service, FLIGHT, "tester", "gate")

    client, horizon = redis_server.client, from_now(days=400) + RETENTION
    for pattern, latest in (("*:flight:*", horizon), ("*:tally:*", horizon + timedelta(days=397))):
        (deadline,) = set(map(client.pexpiretime, client.keys(pattern)))
        assert to_ms(latest - timedelta(days=1, minutes=1)) < deadline <= to_ms(latest)


async def test_clears_in_a_loop_fill_neither_the_store_nor_the_flights_allowance(
    store, service, send, monkeypatch
):
    monkeypatch.setattr(limits, "CLEARS_PER_FLIGHT", 25)
    await send(clearable(from_now(days=1)))
    clears = [await commit_clear(service, FLIGHT, "tester", "gate") for _ in range(25)]

    for number, clear in enumerate(clears, 1):
        dropped = 2 <= number <= 5
        with pytest.raises(RefusedError, match="awarded nothing") if dropped else nullcontext():
            assert (await read_clear_input(store, FLIGHT, clear.id)).at == clear.at
    with pytest.raises(RefusedError, match="has had 25 clears"):
        await commit_clear(service, FLIGHT, "tester", "gate")
    await send([seats("business", 3), *passenger("bob", free())])
    assert len((await commit_clear(service, FLIGHT, "tester", "gate")).awards) == 1
    monkeypatch.setattr(limits, "AWARDS_PER_FLIGHT", 2)
    await send(passenger("cy", free()))
    with pytest.raises(RefusedError, match="2 awards a flight"):
        await commit_clear(service, FLIGHT, "tester", "gate")
