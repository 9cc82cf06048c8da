"""Looking at flights."""

import asyncio
from datetime import datetime, timedelta

from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.clearing.reports.board import Board, board
from upgrade_service.clearing.reports.offers import Quote, quote
from upgrade_service.clearing.reports.passengers import PassengerView
from upgrade_service.clearing.reports.summary import (
    FlightSummary,
    damaged_summary,
    is_still_true,
    summarise,
)
from upgrade_service.clearing.reports.view import FlightView, view
from upgrade_service.operations.airports import time_zone_of
from upgrade_service.operations.reading import reporting_damage, work_out_flight
from upgrade_service.operations.service import Service
from upgrade_service.store.departures import list_departures
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.flights import read_summary, read_version
from upgrade_service.store.positions import Page

_OVERDUE = timedelta(hours=1)


async def view_flight(service: Service, flight_id: str, *, with_names: bool) -> FlightView:
    _, seen = await _view(service, flight_id)
    if with_names:
        return seen
    return replace(seen, passengers=list(map(_nameless, seen.passengers)))


async def quote_passenger(
    service: Service,
    flight_id: str,
    passenger: str,
    phase: Phase,
    currency: str | None,
    *,
    with_names: bool,
) -> Quote:
    def work(flight: Flight) -> Quote:
        return quote(flight, service.policy_of(flight), passenger, phase, service.now(), currency)

    _, quoted = await work_out_flight(service, flight_id, work)
    return quoted if with_names else replace(quoted, passenger=_nameless(quoted.passenger))


def _nameless(passenger: PassengerView) -> PassengerView:
    return replace(passenger, name=None, locator=None)


async def show_board(service: Service, flight_id: str) -> Board:
    version = await read_version(service.store, flight_id)
    if known := service.boards.get(flight_id, service.edition(version)):
        return known
    edition, seen = await _view(service, flight_id)
    return service.boards.keep(flight_id, edition, board(seen))


async def show_gate(service: Service, airport: str, gate: str) -> Board:
    """The board of the gate's first flight that is still open, unless it is long overdue."""
    page = await list_departures(
        service.store, limit=20, origin=airport, gate=gate, since=service.now() - _OVERDUE
    )
    for line in await summarise_flights(service, page.items):
        if line.status == "open" and not line.damaged:
            return await show_board(service, line.id)
    raise NotFoundError("flight_not_found", "no open flight leaves from that gate")


async def _view(service: Service, flight_id: str) -> tuple[bytes, FlightView]:
    def work(flight: Flight) -> FlightView:
        seen = view(flight, service.policy_of(flight), service.now())
        return replace(seen, time_zone=time_zone_of(flight_id))

    return await work_out_flight(service, flight_id, work)


async def list_flights(
    service: Service,
    *,
    limit: int,
    cursor: str | None,
    date: str | None,
    origin: str | None,
    airport: str | None,
    number: str | None,
    since: datetime | None,
    incomplete: bool,
    stations: Stations,
) -> Page[FlightSummary]:
    page = await list_departures(
        service.store,
        limit=limit,
        cursor=cursor,
        date=date,
        origin=origin,
        airport=airport,
        number=number,
        since=since,
        incomplete=incomplete,
        stations=stations,
    )
    flights = await summarise_flights(service, page.items)
    if airport:  # under another filter, the index cannot have applied it
        flights = [f for f in flights if airport in (f.origin, (f.destination or "").upper())]
    return Page(flights, page.cursor)


async def summarise_flights(service: Service, flight_ids: list[str]) -> list[FlightSummary]:
    """Those that still exist. One that is damaged says so, and hides none of the others."""

    async def line(flight_id: str) -> FlightSummary | None:
        try:
            return replace(await _summary(service, flight_id), time_zone=time_zone_of(flight_id))
        except NotFoundError:
            return None
        except FlightDamagedError:
            return damaged_summary(flight_id)

    return list(filter(None, await asyncio.gather(*map(line, flight_ids))))


async def _summary(service: Service, flight_id: str) -> FlightSummary:
    def work(flight: Flight) -> FlightSummary:
        return summarise(flight, service.policy_of(flight), at)

    at = service.now()
    async with reporting_damage(service):
        version, kept = await read_summary(service.store, flight_id)
    policy = kept and service.policies.get(fold(kept.summary.policy or ""))
    if kept and kept.at and policy and kept.policy == policy.digest:
        known: tuple[FlightSummary, datetime] | None = kept.summary, kept.at
    else:
        known = service.summaries.get(flight_id, service.edition(version))
    if known and is_still_true(*known, at):
        return known[0]
    edition, summary = await work_out_flight(service, flight_id, work)
    service.summaries.keep(flight_id, edition, (summary, at))
    return summary
