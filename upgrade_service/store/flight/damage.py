"""Flagging flights whose stored data is partly lost or unreadable."""

import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import structlog

from upgrade_service.store.connection.client import pairs
from upgrade_service.store.core.packing import UNPACKABLE, unpack_timeline
from upgrade_service.store.core.scripts import bundle, load_script
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import FlightDamagedError

_NOTE = load_script("flight/note_damage")

log = structlog.get_logger()


@asynccontextmanager
async def reporting_damage(store: Store) -> AsyncIterator[None]:
    """Flag the flight of any `FlightDamagedError` raised inside, and re-raise.

    The damage is logged only the first time.
    """
    try:
        yield
    except FlightDamagedError as error:
        is_new, records = await _flag(store, error.flight)
        if is_new:
            log.error("flight.damaged", flight=error.flight, cause=error.message, records=records)
        raise


async def _flag(store: Store, flight: str) -> tuple[bool, list[str]]:
    """Mark a flight's stored data as damaged.

    Return whether the mark is new, and the Redis hash fields whose events cannot be decoded.
    """
    flight_keys, partition = store.flight_keys(flight), store.partition(flight)
    version = await store.client.call("HGET", flight_keys.state, "version")
    records = pairs(await store.client.call("HGETALL", flight_keys.records))
    junk = [key for key, timeline in records.items() if not _is_readable(timeline, flight)]
    names = [*flight_keys, partition.troubles, partition.unsettled, partition.schedule]
    is_new = await store.client.run(
        _NOTE, names, bundle((flight, version or "", secrets.token_hex(8), *junk))
    )
    return bool(is_new), sorted(key.decode(errors="replace") for key in junk)


def _is_readable(timeline: bytes, flight: str) -> bool:
    try:
        unpack_timeline(timeline, flight)
    except UNPACKABLE:
        return False
    return True
