"""The routes that read, export and stream the audit log."""

from typing import Annotated, Literal, TypeAlias

import msgspec
from litestar import get
from litestar.params import FromQuery, HeaderParameter, QueryParameter
from litestar.response import ServerSentEvent, ServerSentEventMessage, Stream

from upgrade_service.api.access import STAFF
from upgrade_service.api.exports import attachment, log_csv
from upgrade_service.api.request import ApiRequest, Cursor, Limit, Since, flight_named, instant
from upgrade_service.clearing.basics.errors import ForbiddenError
from upgrade_service.clearing.basics.flight_id import normal_flight_number
from upgrade_service.operations.reports import logs
from upgrade_service.operations.reports.logs import LogEntry, LogFilter
from upgrade_service.store.core.cursors import Page

Number: TypeAlias = Annotated[str | None, QueryParameter(description="As in UA123, of any date.")]


@get("/v1/logs", tags=["Logs"], roles=STAFF, stations="filtered")
async def read_log(
    request: ApiRequest,
    flight: FromQuery[str | None] = None,
    number: Number = None,
    type: FromQuery[LogFilter | None] = None,  # noqa: A002
    since: Since = None,
    until: Since = None,
    order: FromQuery[Literal["oldest", "newest"]] = "oldest",
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[LogEntry]:
    """Read the log of clears, award changes and rejected events, each with who caused it.

    With `flight`, its applied events too. `type` is an entry's type, such as `event.rejected`, or
    the word before its dot. Agents' actions, on all flights, are listed only under `type=action`.
    `since` and `until` (not included) go by each entry's `at`, whatever its id says. An entry has
    the `clear`, `award`, `event`, `policy` or `refusal` that it is about; `cabin.overfull` has
    `cabin` and `overfull` each time the count changes, `event.rejected` has `errors`, and
    `erasure.done` has `passenger`. Links that were ended are listed only under `type=link`, as
    `link.ended` with `passenger` and `cause`.
    """
    query = _query(request, flight, number, type, since, until)
    return await logs.read_page(
        request.service, query, cursor, limit, newest_first=order == "newest"
    )


@get("/v1/logs.csv", tags=["Logs"], roles=STAFF, stations="filtered", produces="text/csv")
async def export_log(
    request: ApiRequest,
    flight: FromQuery[str | None] = None,
    number: Number = None,
    type: FromQuery[LogFilter | None] = None,  # noqa: A002
    since: Since = None,
    until: Since = None,
) -> Stream:
    """Export every log entry that passes the filters as CSV, the oldest first."""
    chunks = await logs.read_whole(
        request.service, _query(request, flight, number, type, since, until)
    )
    return Stream(log_csv(chunks), media_type="text/csv", headers=attachment("log"))


@get(
    "/v1/logs/stream", tags=["Logs"], roles=STAFF, stations="filtered", produces="text/event-stream"
)
async def stream_log(
    request: ApiRequest,
    flight: FromQuery[str | None] = None,
    number: Number = None,
    type: FromQuery[LogFilter | None] = None,  # noqa: A002
    since: Since = None,
    last_event_id: Annotated[str | None, HeaderParameter(name="Last-Event-ID")] = None,
) -> ServerSentEvent:
    """Follow the log as server-sent events, each with an entry as its data.

    It starts from now, unless `since` or `Last-Event-ID` says otherwise. A comment comes every five
    seconds. When the stream ends, connect again with the last id. It reads only as fast as its
    client.
    """
    news = await logs.follow(
        request.service,
        _query(request, flight, number, type, since),
        last_event_id,
        request.seconds_left,
    )
    return ServerSentEvent(_message(entry, cursor) async for entry, cursor in news)


def _message(entry: LogEntry | None, cursor: str) -> ServerSentEventMessage:
    """Return the server-sent event for a log entry, or a heartbeat for None.

    A heartbeat has an id too, so that a client can resume before it has seen an entry.
    """
    if entry is None:
        return ServerSentEventMessage(data=None, comment="alive", id=cursor)
    return ServerSentEventMessage(data=msgspec.json.encode(entry), id=cursor)


def _query(
    request: ApiRequest,
    flight: str | None,
    number: str | None,
    wanted: LogFilter | None,
    since: str | None,
    until: str | None = None,
) -> logs.LogQuery:
    """Return a filter for the audit log, limited to the caller's airports.

    `wanted` is the type of entry. Raise if it is one that only the ops and admin roles may read.
    """
    if (wanted or "").startswith(("access", "erasure", "link")) and request.auth.role not in (
        "ops",
        "admin",
    ):
        raise ForbiddenError("forbidden", "that `type` needs the role ops")
    return logs.LogQuery(
        flight_named(flight),
        wanted,
        instant(since, "since"),
        instant(until, "until"),
        normal_flight_number(number) if number is not None else None,
        request.stations,
    )


ROUTES = [read_log, export_log, stream_log]
