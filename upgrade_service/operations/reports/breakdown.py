"""Awards, revenue and empty seats by flight, route or station."""

import datetime
import heapq
import sys
from collections.abc import Collection
from decimal import Decimal
from functools import partial
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.operations.reports.summary import Revenue, Sums, days_between
from upgrade_service.operations.runtime.priority import in_thread
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.totals.figures import FlightFigures, read_figures, unpack_figures

Grouping: TypeAlias = Literal["flight", "route", "station"]


class BreakdownRow(Struct, frozen=True, kw_only=True):
    """The totals of one flight, route or station.

    `key` is a flight's id, a route such as `SFO-JFK`, or the airport of departure. `flights` counts
    the flights that have had an award or left a seat empty. The other fields are as in the summary.
    """

    key: str
    flights: int
    awards: int
    unconfirmed: int
    revoked: int
    miles: int
    seats_left_empty: int
    revenue: list[Revenue]
    forfeited: int
    forfeited_miles: int


class Breakdown(Struct, frozen=True):
    """Totals by flight, route or station, in the order of `sort`.

    `more` says that `limit` left some rows out.
    """

    rows: list[BreakdownRow]
    more: bool


class _Group(Sums):
    flights = empty_seats = 0

    def add_flight(self, figures: FlightFigures) -> None:
        self.flights += 1
        self.empty_seats += figures.empty_seats
        self.add(figures.awards)


async def break_down(
    service: Service,
    first: datetime.date | None,
    last: datetime.date | None,
    *,
    by: Grouping,
    origins: Collection[str],
    limit: int = sys.maxsize,
    revenue_in: str | None = None,
) -> Breakdown:
    """Return the totals of each flight, route or station over a range of flight dates.

    Rows with the most live awards come first or, with `revenue_in`, those with the most confirmed
    cash in that currency. With no `origins`, every airport is covered. One date's flights are read
    at a time.
    """
    groups: dict[str, _Group] = {}

    def rank(item: tuple[str, _Group]) -> tuple[Decimal | int, int, str]:
        key, group = item
        return -group.confirmed_cash(revenue_in) if revenue_in else 0, -group.live, key

    def rows() -> list[BreakdownRow]:
        return [
            BreakdownRow(
                key=key, flights=group.flights, seats_left_empty=group.empty_seats, **group.fields()
            )
            for key, group in heapq.nsmallest(limit, groups.items(), key=rank)
        ]

    def add(flights: dict[str, bytes]) -> dict[str, _Group]:
        for flight, packed in flights.items():
            origin = flight_id_parts(flight)[2]
            if not origins or origin in origins:
                figures = unpack_figures(packed)
                route = f"{origin}-{figures.destination}"
                key = {"flight": flight, "route": route, "station": origin}[by]
                groups.setdefault(key, _Group()).add_flight(figures)
        # A flight has one date, so one that is out of the running stays out.
        if by == "flight" and len(groups) > limit:
            return dict(heapq.nsmallest(limit + 1, groups.items(), key=rank))
        return groups

    step = service.priority.steps("summary")
    for day in days_between(first, last, service.now().date()):
        async with step():
            if flights := await read_figures(service.store, day.isoformat()):
                groups = await in_thread(partial(add, flights))
    return Breakdown(await in_thread(rows), more=len(groups) > limit)
