"""From format 1 to format 2, one flight at a time.

Format 1 kept only the winner of each record. The statuses and bookings that format 2 keeps beside
it are taken from the flight's log. A flight moves when it is first touched, or by the sweep,
which also gives the tallies their longer life.
"""

import secrets
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta

from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.flight.records import is_later, keep_records, record_key
from upgrade_service.store import keys
from upgrade_service.store.connection.client import RefusedCommandError, pairs
from upgrade_service.store.connection.pipeline import Argument
from upgrade_service.store.core.packing import UNPACKABLE, pack_kept, unpack_record
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, to_ms
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.totals.tallies import OUTLIVES_FLIGHTS

_MIGRATE = load_script("flight/migrate_flight")
_ATTEMPTS = 5


async def migrate_flight(store: Store, flight: str) -> None:
    own, partition = store.flight_keys(flight), store.partition(flight)
    shared = partition.departures, partition.listings, partition.expiries, partition.unsettled
    for _ in range(_ATTEMPTS):
        version, known = await store.client.call("HMGET", own.state, "version", "format")
        if known or version is None:
            return
        try:
            events, junk = await _history(store, flight)
        except RefusedCommandError:
            continue  # another process has just moved it
        args: list[Argument] = [flight, version, secrets.token_hex(8)]
        for event in events:
            args += record_key(event), pack_kept(event)
        for key in junk:
            args += key, b""
        if await store.client.run(_MIGRATE, [*own, *shared], args, durable=True):
            return
    raise StoreUnavailableError(f"flight {flight} could not be moved to the new format yet")


async def flights_to_migrate(store: Store) -> AsyncIterator[str]:
    """Every flight of format 1. Once they have all been taken, the store notes that it is done."""
    if not await store.client.call("HEXISTS", keys.FORMAT, "migrating"):
        return
    for number in range(len(store.partitions)):
        async for key in _scan(store, number, keys.tally_pattern(number)):
            day = datetime.fromisoformat(key.rpartition(":")[2]).replace(tzinfo=UTC)
            day = min(day, store.clock.now() + timedelta(days=400))
            deadline = to_ms(day + timedelta(days=2) + store.retention + OUTLIVES_FLIGHTS)
            await store.client.call("PEXPIREAT", key, deadline, "GT")
        async for key in _scan(store, number, keys.format_1_pattern(number)):
            yield key.split(":")[-2]
    await store.client.call("HDEL", keys.FORMAT, "migrating")


async def _scan(store: Store, partition: int, pattern: str) -> AsyncIterator[str]:
    cursor = None
    while cursor != b"0":
        scan = "SCAN", cursor or 0, "MATCH", pattern, "COUNT", 1000, "TYPE", "hash"
        cursor, found = await store.client.send(store.partitions[partition].awards, scan)
        for key in found:
            yield key.decode()


async def _history(store: Store, flight: str) -> tuple[list[Event], list[bytes]]:
    """The events to keep, and the keys of records that cannot be read."""
    own = store.flight_keys(flight)
    stored = pairs(await store.client.call("HGETALL", own.format_1))
    entries = [pairs(fields) for _, fields in await store.client.call("XRANGE", own.log, "-", "+")]
    read = {key: _unpack(record, flight) for key, record in stored.items()}
    records = {record_key(each): each for each in read.values() if each}
    logged = filter(None, (_unpack(each[b"event"], flight) for each in entries if b"event" in each))
    # The log's copy of a winner lacks its name, and must not take its place.
    beaten = [
        event
        for event in logged
        if (winner := records.get(record_key(event)))
        and (event.id, event.occurred_at) != (winner.id, winner.occurred_at)
        and is_later(winner, event)
    ]
    kept = keep_records([*records.values(), *beaten])
    return kept.winners() + kept.earlier, [key for key, event in read.items() if event is None]


def _unpack(record: bytes, flight: str) -> Event | None:
    try:
        return unpack_record(record, flight)
    except UNPACKABLE:
        return None
