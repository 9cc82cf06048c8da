"""The routes that dashboards read."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Literal

import msgspec
from litestar import get
from litestar.params import FromQuery, HeaderParameter
from litestar.response import ServerSentEvent, ServerSentEventMessage, Stream

from upgrade_service.api.access import STAFF
from upgrade_service.api.call import Call, Cursor, Limit, Since, instant
from upgrade_service.api.exports import attachment, log_csv
from upgrade_service.clearing.flight_id import normal_flight_id
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.logs import LogEntry, LogFilter, LogReader
from upgrade_service.store.positions import Page
from upgrade_service.store.store import Store

_HEARTBEAT = 5.0


@get("/v1/logs", tags=["Logs"], roles=STAFF)
async def read_log(
    request: Call,
    flight: FromQuery[str | None] = None,
    type: FromQuery[LogFilter | None] = None,  # noqa: A002
    since: Since = None,
    order: FromQuery[Literal["oldest", "newest"]] = "oldest",
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[LogEntry]:
    """Read clears, award changes and rejected events, each with its actor.

    With `flight`, its applied events too. `type` is a whole type or its first word.
    """
    reader = LogReader(
        request.service.store,
        flight=_flight(flight),
        wanted=type,
        since=instant(since, "since"),
        cursor=cursor,
        newest_first=order == "newest",
    )
    return await reader.page(limit)


@get("/v1/logs.csv", tags=["Logs"], roles=STAFF, produces="text/csv")
async def export_log(
    request: Call,
    flight: FromQuery[str | None] = None,
    type: FromQuery[LogFilter | None] = None,  # noqa: A002
    since: Since = None,
) -> Stream:
    """Give all of the log that passes the filters as CSV, the oldest entry first."""
    store = request.service.store
    reader = LogReader(store, flight=_flight(flight), wanted=type, since=instant(since, "since"))
    await store.ping()  # while an outage can still be a 503
    return Stream(log_csv(reader), media_type="text/csv", headers=attachment("log"))


@get("/v1/logs/stream", tags=["Logs"], roles=STAFF, produces="text/event-stream")
async def stream_log(
    request: Call,
    flight: FromQuery[str | None] = None,
    type: FromQuery[LogFilter | None] = None,  # noqa: A002
    since: Since = None,
    last_event_id: Annotated[str | None, HeaderParameter(name="Last-Event-ID")] = None,
) -> ServerSentEvent:
    """Follow the log as server-sent events, each with an entry as its data.

    It starts from now, unless `since` or `Last-Event-ID` says otherwise. A comment comes every
    five seconds. When the stream ends, connect again with the last id.
    """
    store = request.service.store
    reader = LogReader(
        store,
        flight=_flight(flight),
        wanted=type,
        since=instant(since, "since"),
        cursor=last_event_id,
    )
    await store.ping()  # while an outage can still be a 503
    if not last_event_id and since is None:
        await reader.skip_to_end()
    return ServerSentEvent(_messages(store, reader))


async def _messages(store: Store, reader: LogReader) -> AsyncIterator[ServerSentEventMessage]:
    """It reads on only when the client has taken the last chunk, so a slow one queues nothing."""
    beat_at = 0.0
    with suppress(StoreUnavailableError):
        while not store.watcher.draining:
            if time.monotonic() >= beat_at:
                # Its id lets a client resume even if it has seen no entry yet.
                yield ServerSentEventMessage(data=None, comment="alive", id=reader.cursor)
                beat_at = time.monotonic() + _HEARTBEAT
            for entry, cursor in await reader.read():
                yield ServerSentEventMessage(data=msgspec.json.encode(entry), id=cursor)
            if reader.exhausted:
                await reader.wait(beat_at - time.monotonic())


def _flight(named: str | None) -> str | None:
    return None if named is None else normal_flight_id(named[:65])


ROUTES = [read_log, export_log, stream_log]
