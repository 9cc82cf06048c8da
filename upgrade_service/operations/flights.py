"""Looking at flights."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import TypeAlias, TypeVar

from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.reports.board import Board, board
from upgrade_service.clearing.reports.summary import FlightSummary, is_still_true, summarise
from upgrade_service.clearing.reports.view import FlightView, view
from upgrade_service.operations.service import Service, now
from upgrade_service.store.departures import list_departures
from upgrade_service.store.flights import read_flight, read_summary, read_version
from upgrade_service.store.positions import Page

T = TypeVar("T")

_Work: TypeAlias = Callable[[Flight, Policy | None, datetime], T]


async def _work_out(
    service: Service, flight_id: str, work: _Work[T], in_turn: bool
) -> tuple[bytes, T]:
    """With the version of the flight that it holds for."""
    read = await read_flight(service.store, flight_id)
    result = await service.compute(
        lambda: work(read.flight, service.policy_of(read.flight), now()),
        in_turn=flight_id if in_turn else None,
    )
    return read.version, result


async def view_flight(service: Service, flight_id: str, *, with_names: bool) -> FlightView:
    _, seen = await _work_out(service, flight_id, view, in_turn=True)
    if with_names:
        return seen
    return replace(seen, passengers=[replace(p, name=None) for p in seen.passengers])


async def show_board(service: Service, flight_id: str) -> Board:
    if known := service.boards.get(flight_id, await read_version(service.store, flight_id)):
        return known
    version, seen = await _work_out(service, flight_id, view, in_turn=True)
    return service.boards.keep(flight_id, version, board(seen))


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
    )
    flights = await summarise_flights(service, page.items)
    if number:  # the index applies one of these filters at most
        flights = [f for f in flights if f.number == number]
    if airport:
        flights = [f for f in flights if airport in (f.origin, (f.destination or "").upper())]
    return Page(flights, page.cursor)


async def summarise_flights(service: Service, flight_ids: list[str]) -> list[FlightSummary]:
    """Those that still exist."""
    at_once, at = asyncio.Semaphore(8), now()

    async def summary_of(flight_id: str) -> FlightSummary | None:
        version, kept = await read_summary(service.store, flight_id)
        policy = kept and service.policies.get(fold(kept.summary.policy or ""))
        if kept and kept.at and policy and kept.policy == policy.digest:
            known: tuple[FlightSummary, datetime] | None = kept.summary, kept.at
        else:
            known = service.summaries.get(flight_id, version)
        if known and is_still_true(*known, at):
            return known[0]
        with suppress(NotFoundError):
            async with at_once:
                version, line = await _work_out(service, flight_id, summarise, in_turn=False)
                service.summaries.keep(flight_id, version, (line, at))
                return line
        return None

    return list(filter(None, await asyncio.gather(*map(summary_of, flight_ids))))
