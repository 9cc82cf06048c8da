"""The routes that report awards and revenue over a range of dates, as JSON and CSV."""

import datetime
from contextlib import suppress
from typing import Annotated, Literal, TypeAlias

from litestar import Response, get
from litestar.params import FromQuery, QueryParameter
from litestar.response import Stream

from upgrade_service.api.access import STAFF
from upgrade_service.api.exports import (
    attachment,
    breakdown_csv,
    flight_movements_csv,
    movements_csv,
    summary_csv,
)
from upgrade_service.api.request import ApiRequest, Limit, instant
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.stations import require_station
from upgrade_service.operations.reports.breakdown import Breakdown, Grouping, break_down
from upgrade_service.operations.reports.flight_movements import read_flight_movements
from upgrade_service.operations.reports.movements import read_movements
from upgrade_service.operations.reports.summary import Summary, summarise_days
from upgrade_service.operations.runtime.priority import in_thread

_MOMENT = "A whole day in UTC, or a time with an offset. As a time, `to` is not included."

First: TypeAlias = Annotated[datetime.date | None, QueryParameter(name="from")]
Last: TypeAlias = Annotated[datetime.date | None, QueryParameter(name="to")]
Airports: TypeAlias = Annotated[
    str | None,
    QueryParameter(pattern="^[A-Za-z]{3}(,[A-Za-z]{3})*$", description="As in SFO or SFO,LAX."),
]
Sort: TypeAlias = Annotated[
    Literal["awards", "revenue"],
    QueryParameter(description="The most first. `revenue` is the confirmed cash in `currency`."),
]
Currency: TypeAlias = Annotated[
    str | None, QueryParameter(pattern="^[A-Za-z]{3}$", description="For `sort=revenue`.")
]


@get("/v1/summary", tags=["Logs"], roles=STAFF, stations="filtered")
async def get_summary(request: ApiRequest, first: First = None, last: Last = None) -> Summary:
    """Sum up awards, revenue and empty seats for each flight date.

    The dates `from` and `to` are both included. Without them it covers the week that ends tomorrow.
    The time that it takes does not depend on the number of flights.
    """
    return await summarise_days(request.service, first, last, request.stations)


@get("/v1/summary/flights", tags=["Logs"], roles=STAFF, stations="filtered")
async def get_breakdown(
    request: ApiRequest,
    first: First = None,
    last: Last = None,
    by: FromQuery[Grouping] = "flight",
    origin: Airports = None,
    limit: Limit = 100,
    sort: Sort = "awards",
    currency: Currency = None,
) -> Breakdown:
    """Sum up awards, revenue and empty seats by flight, route or station.

    `from` and `to` are flight dates, both included, and by default the week that ends tomorrow.
    `origin` keeps the flights that leave from those airports. The time that it takes grows with the
    number of flights. A flight's new destination shows once its awards or empty seats change.
    """
    origins, revenue_in = _origins(request, origin), _revenue_in(sort, currency)
    return await break_down(
        request.service, first, last, by=by, origins=origins, limit=limit, revenue_in=revenue_in
    )


@get(
    "/v1/summary/flights.csv", tags=["Logs"], roles=STAFF, stations="filtered", produces="text/csv"
)
async def export_breakdown(
    request: ApiRequest,
    first: First = None,
    last: Last = None,
    by: FromQuery[Grouping] = "flight",
    origin: Airports = None,
    sort: Sort = "awards",
    currency: Currency = None,
) -> Response[bytes]:
    """Export awards, revenue and empty seats by flight, route or station as CSV, with every row."""
    origins, revenue_in = _origins(request, origin), _revenue_in(sort, currency)
    found = await break_down(
        request.service, first, last, by=by, origins=origins, revenue_in=revenue_in
    )
    text = await in_thread(lambda: breakdown_csv(by, found.rows))
    return Response(text, media_type="text/csv", headers=attachment(f"{by}s"))


def _origins(request: ApiRequest, origin: str | None) -> set[str]:
    """Return the airports to report on: those asked for, or else the caller's. Empty means all."""
    origins = set(origin.upper().split(",") if origin else request.stations or ())
    for airport in origins:
        require_station(request.stations, airport)
    return origins


def _revenue_in(sort: str, currency: str | None) -> str | None:
    """Return the currency by whose revenue to sort, or None to sort by awards."""
    if sort != "revenue":
        return None
    if currency is None:
        raise InvalidError(
            "invalid_request", "to `sort` by revenue, give a `currency`: currencies do not add up"
        )
    return currency.upper()


@get("/v1/summary.csv", tags=["Logs"], roles=STAFF, stations="filtered", produces="text/csv")
async def export_summary(
    request: ApiRequest, first: First = None, last: Last = None
) -> Response[bytes]:
    """Export the daily summary of awards, revenue and empty seats as CSV."""
    summary = await summarise_days(request.service, first, last, request.stations)
    return Response(summary_csv(summary), media_type="text/csv", headers=attachment("summary"))


@get("/v1/awards.csv", tags=["Awards"], roles=STAFF, stations="filtered", produces="text/csv")
async def export_movements(
    request: ApiRequest,
    first: Annotated[str | None, QueryParameter(name="from", description=_MOMENT)] = None,
    last: Annotated[str | None, QueryParameter(name="to", description=_MOMENT)] = None,
    dates: FromQuery[Literal["movement", "flight"]] = "movement",
    sums: FromQuery[bool] = False,
) -> Stream:
    """List every charge, refund and forfeit, by when it happened or by its flight's date.

    A range that begins before the retention period has a first row of the kind `not_kept_before`.

    With `dates=flight`, `from` and `to` are flight dates, both included, and a flight whose awards
    cannot be read has rows of the kind `not_kept` or `damaged`. `sums` then adds `unconfirmed`
    rows, and five columns that add up to the cash and miles in `GET /v1/summary`.
    """
    service, stations = request.service, request.stations
    if dates == "flight":
        rows = await read_flight_movements(service, _day(first, "from"), _day(last, "to"), stations)
        text = flight_movements_csv(rows, sums=sums)
    elif sums:
        raise InvalidError("invalid_request", "`sums` needs `dates=flight`, as the summary has")
    else:
        span = _bound(first, "from", 0), _bound(last, "to", 1)
        text = movements_csv(await read_movements(service, *span, stations))
    return Stream(text, media_type="text/csv", headers=attachment("awards"))


def _day(text: str | None, field: str) -> datetime.date | None:
    try:
        return None if text is None else datetime.date.fromisoformat(text)
    except ValueError:
        raise InvalidError(
            "invalid_request", f"with `dates=flight`, `{field}` must be a date, as in 2026-12-20"
        ) from None


def _bound(text: str | None, field: str, days_on: int) -> datetime.datetime | None:
    """Parse one end of a range: a time, or a date as the midnight in UTC `days_on` days later."""
    with suppress(ValueError, OverflowError):
        day = datetime.date.fromisoformat(text or "") + datetime.timedelta(days_on)
        return datetime.datetime.combine(day, datetime.time(), datetime.UTC)
    return instant(text, field)


ROUTES = [get_summary, get_breakdown, export_breakdown, export_summary, export_movements]
