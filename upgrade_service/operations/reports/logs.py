"""Reading the log: by the page, whole, or as it grows."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import datetime
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.cursors import Page
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.streams.logs import LogEntry as LogEntry
from upgrade_service.store.streams.logs import LogFilter as LogFilter
from upgrade_service.store.streams.logs import LogReader

_HEARTBEAT = 5.0

News: TypeAlias = tuple[LogEntry | None, str]
"""A log entry, or None for a heartbeat, and the cursor from which to resume after it."""


class LogQuery(Struct, frozen=True):
    flight: str | None
    wanted: LogFilter | None
    since: datetime | None
    until: datetime | None = None
    number: str | None = None
    stations: Stations = None


async def read_page(
    service: Service, query: LogQuery, cursor: str | None, limit: int, *, newest_first: bool
) -> Page[LogEntry]:
    return await _reader(service, query, cursor, newest_first).page(limit)


async def read_whole(service: Service, query: LogQuery) -> AsyncIterator[list[LogEntry]]:
    """Return an iterator over all the log entries that match a query, in chunks.

    A Redis outage raises here, before a reply has begun and while an error can still be sent.
    """

    async def chunks() -> AsyncIterator[list[LogEntry]]:
        while not reader.exhausted:
            yield [entry for entry, _ in await reader.read()]

    reader = _reader(service, query)
    await service.store.ping()
    return chunks()


async def follow(
    service: Service, query: LogQuery, cursor: str | None, seconds: float
) -> AsyncIterator[News]:
    """Return a stream of matching log entries and heartbeats that lasts for `seconds`.

    It starts with new entries, unless the cursor or `query.since` gives another start. A shutdown
    or Redis outage ends it early.
    """
    reader = _reader(service, query, cursor)
    await service.store.ping()
    if not cursor and query.since is None:
        await reader.skip_to_end()
    return _news(service, reader, time.monotonic() + seconds)


async def _news(service: Service, reader: LogReader, end: float) -> AsyncIterator[News]:
    """Yield log entries as they arrive, and heartbeats, until the monotonic time `end`.

    The next chunk is read only when the client has taken the last, so a slow client queues nothing.
    """
    beat_at = 0.0
    with suppress(StoreUnavailableError):
        while not service.store.watcher.draining and time.monotonic() < end:
            if time.monotonic() >= beat_at:
                yield None, reader.cursor
                beat_at = time.monotonic() + _HEARTBEAT
            for news in await reader.read():
                yield news
            if reader.exhausted:
                await reader.wait(min(beat_at, end) - time.monotonic())


def _reader(
    service: Service, query: LogQuery, cursor: str | None = None, newest_first: bool = False
) -> LogReader:
    return LogReader(
        service.store,
        flight=query.flight,
        number=query.number,
        stations=query.stations,
        wanted=query.wanted,
        since=query.since,
        until=query.until,
        cursor=cursor,
        newest_first=newest_first,
        turn=service.priority.steps("log"),
    )
