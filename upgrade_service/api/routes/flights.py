"""The routes that show flights."""

import datetime
from typing import Annotated

from litestar import get
from litestar.params import FromPath, FromQuery, QueryParameter

from upgrade_service.api.access import STAFF
from upgrade_service.api.call import Call, Cursor, Limit, Since, instant
from upgrade_service.clearing.flight_id import normal_flight_number
from upgrade_service.clearing.overview import FlightSummary, FlightView
from upgrade_service.operations.flights import summarise_flights, view_flight
from upgrade_service.store.departures import list_departures
from upgrade_service.store.positions import Page


@get("/v1/flights", tags=["Flights"], roles=STAFF)
async def list_flights(
    request: Call,
    date: FromQuery[datetime.date | None] = None,
    origin: Annotated[str | None, QueryParameter(pattern="^[A-Za-z]{3}$", max_length=3)] = None,
    number: Annotated[str | None, QueryParameter(description="As in UA123.")] = None,
    since: Since = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[FlightSummary]:
    """List flights by departure time.

    `date` and `origin` are those in the flight's id, and `since` is the earliest departure.
    """
    page = await list_departures(
        request.service.store,
        limit=limit,
        cursor=cursor,
        date=date.isoformat() if date else None,
        origin=origin.upper() if origin else None,
        number=normal_flight_number(number) if number is not None else None,
        since=instant(since, "since"),
    )
    return Page(await summarise_flights(request.service, page.items), page.cursor)


@get("/v1/flights/{flight:str}", tags=["Flights"], roles=STAFF)
async def get_flight(request: Call, flight: FromPath[str]) -> FlightView:
    """Show a flight's cabins, passengers and warnings as at the gate.

    The ops role sees no names.
    """
    return await view_flight(request.service, request.flight, with_names=request.auth.role != "ops")


ROUTES = [list_flights, get_flight]
