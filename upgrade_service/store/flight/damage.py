"""Flights of which the store has lost or garbled a part."""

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
    """Whoever finds a flight damaged flags it, and the first says so in the log."""
    try:
        yield
    except FlightDamagedError as error:
        news, records = await _flag(store, error.flight)
        if news:
            log.error("flight.damaged", flight=error.flight, cause=error.message, records=records)
        raise


async def _flag(store: Store, flight: str) -> tuple[bool, list[str]]:
    """Says whether that is news, and which records must be sent again."""
    own, partition = store.flight_keys(flight), store.partition(flight)
    version = await store.client.call("HGET", own.state, "version")
    records = pairs(await store.client.call("HGETALL", own.records))
    junk = [key for key, kept in records.items() if not _is_readable(kept, flight)]
    names = [*own, partition.troubles, partition.unsettled, partition.schedule]
    news = await store.client.run(
        _NOTE, names, bundle((flight, version or "", secrets.token_hex(8), *junk))
    )
    return bool(news), sorted(key.decode(errors="replace") for key in junk)


def _is_readable(kept: bytes, flight: str) -> bool:
    try:
        unpack_timeline(kept, flight)
    except UNPACKABLE:
        return False
    return True
