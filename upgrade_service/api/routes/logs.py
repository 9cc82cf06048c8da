"""The routes that dashboards read."""

from typing import Literal

from litestar import get
from litestar.params import FromQuery

from upgrade_service.api.access import STAFF
from upgrade_service.api.call import Call, Cursor, Limit, Since, instant
from upgrade_service.clearing.flight_id import normal_flight_id
from upgrade_service.store.logs import LogEntry, LogFilter, LogReader
from upgrade_service.store.positions import Page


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
        flight=normal_flight_id(flight[:65]) if flight is not None else None,
        wanted=type,
        since=instant(since, "since"),
        cursor=cursor,
        newest_first=order == "newest",
    )
    return await reader.page(limit)


ROUTES = [read_log]
