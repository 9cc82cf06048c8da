"""The routes that show flights."""

import datetime
from typing import Annotated, TypeAlias

from litestar import Response, get
from litestar.params import FromPath, FromQuery, QueryParameter

from upgrade_service.api.access import STAFF
from upgrade_service.api.request import ApiRequest, Cursor, Limit, Since, instant
from upgrade_service.clearing.basics.flight_id import normal_flight_number
from upgrade_service.clearing.passenger_page.results import Results
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.clearing.reports.board import Board
from upgrade_service.clearing.reports.offers import Quote
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.clearing.reports.view import FlightView
from upgrade_service.operations.queries import departures, flights
from upgrade_service.store.core.cursors import Page

Code: TypeAlias = Annotated[str | None, QueryParameter(pattern="^[A-Za-z]{3}$", max_length=3)]


@get("/v1/flights", tags=["Flights"], roles=STAFF, stations="filtered")
async def list_flights(
    request: ApiRequest,
    date: FromQuery[datetime.date | None] = None,
    origin: Code = None,
    airport: Code = None,
    number: Annotated[str | None, QueryParameter(description="As in UA123.")] = None,
    number_contains: Annotated[
        str | None, QueryParameter(description="A part of the number, as in 123.")
    ] = None,
    since: Since = None,
    incomplete: FromQuery[bool] = False,
    attention: FromQuery[bool] = False,
    max_age: Annotated[
        float, QueryParameter(ge=0, le=300, description="Seconds by which a line may lag.")
    ] = 0,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[FlightSummary]:
    """List flights by departure time.

    `date` and `origin` are those in the flight's id, `airport` is its origin or its destination,
    and `since` is the earliest departure. With `incomplete`, it lists instead the flights that
    events have named but that have had no `flight.updated`. With `attention`, it lists only those
    that staff should look at, as for an overfull cabin. A flight leaves that list a day after
    departure. On one without awards, a warning that only a passenger's event has raised is listed
    from two hours before departure.

    A filtered page may be short or empty, so follow `cursor` until it is null.
    """
    return await departures.list_flights(
        request.service,
        limit=limit,
        cursor=cursor,
        date=date.isoformat() if date else None,
        origin=origin.upper() if origin else None,
        airport=airport.upper() if airport else None,
        number=normal_flight_number(number) if number is not None else None,
        number_contains=(number_contains or "").upper(),
        since=instant(since, "since"),
        incomplete=incomplete,
        attention=attention,
        stations=request.stations,
        max_age=max_age,
    )


@get("/v1/flights/{flight:str}", tags=["Flights"], roles=STAFF, stations="by_path")
async def get_flight(request: ApiRequest, flight: FromPath[str]) -> Response[FlightView]:
    """Show a flight's cabins, passengers and warnings, as a clear at the gate would see them.

    The ops role sees no names.
    """
    with_names = request.auth.role != "ops"
    return request.tagged(
        await flights.view_flight(request.service, request.flight, with_names=with_names)
    )


@get(
    "/v1/flights/{flight:str}/passengers/{passenger:str}",
    tags=["Flights"],
    roles=STAFF,
    stations="by_path",
)
async def get_passenger(
    request: ApiRequest,
    flight: FromPath[str],
    passenger: FromPath[str],
    phase: FromQuery[Phase] = "gate",
    currency: Code = None,
) -> Response[Quote]:
    """Show one passenger's details, award and waiting-list places, and the upgrades open to them.

    Each cabin and channel comes with the price that would win it now. That price supposes that the
    passenger and the party of their request are checked in and all make that choice. Their request
    keeps its `requested_at`; with none, or after a decline, it counts as made now. The reply shows
    nothing of anyone else, and the ops role sees no name.
    """
    with_names = request.auth.role != "ops"
    quoting = flights.quote_passenger(
        request.service, request.flight, passenger, phase, currency, with_names=with_names
    )
    return request.tagged(await request.while_connected(quoting))


@get("/v1/flights/{flight:str}/results", tags=["Flights"], roles=STAFF, stations="by_path")
async def get_results(request: ApiRequest, flight: FromPath[str]) -> Response[Results]:
    """List whether each passenger who asked or had an award moved up, with a message to send them.

    It shows no names. `final` is true once the flight is closed or cancelled, but a late event can
    still change a result.
    """
    return request.tagged(await flights.list_results(request.service, request.flight))


@get(
    "/v1/flights/{flight:str}/board",
    tags=["Flights"],
    roles=(*STAFF, "display"),
    stations="by_path",
)
async def get_board(request: ApiRequest, flight: FromPath[str]) -> Response[Board]:
    """Show each cabin's public upgrade list, with masked names and no prices or ids."""
    return request.tagged(await flights.show_board(request.service, request.flight))


@get(
    "/v1/gates/{airport:str}/{gate:str}/board",
    tags=["Flights"],
    roles=(*STAFF, "display"),
    stations="by_path",
)
async def get_gate_board(
    request: ApiRequest, airport: FromPath[str], gate: FromPath[str]
) -> Response[Board]:
    """Show the public upgrade lists of a gate's next departure.

    Letter case, spaces and leading zeros do not count in `gate`. A comma may stand for a slash. It
    shows the first flight that is open and at most 12 hours late, or cancelled and not yet due to
    leave, and answers 404 if there is none. A cancelled flight, or one over an hour late, gives way
    to one that leaves within the hour.
    """
    flight = await flights.flight_at_gate(request.service, airport.upper(), gate)
    return request.tagged(await flights.show_board(request.service, flight))


ROUTES = [list_flights, get_flight, get_passenger, get_results, get_board, get_gate_board]
