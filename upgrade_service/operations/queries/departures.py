"""The list of flights."""

import asyncio
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from datetime import datetime, timedelta

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.manifests import NEAR_DEPARTURE
from upgrade_service.clearing.reports.attention import REFUND_DUE
from upgrade_service.clearing.reports.summary import (
    FlightSummary,
    damaged_summary,
    is_still_true,
    summarise,
)
from upgrade_service.operations.runtime.airports import time_zone_of
from upgrade_service.operations.runtime.cache import CachedSummary
from upgrade_service.operations.runtime.priority import by_size
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.connection.pipeline import Turn
from upgrade_service.store.core.cursors import Page, decode_cursor, encode_cursor
from upgrade_service.store.core.scripts import in_parts
from upgrade_service.store.core.store import to_ms
from upgrade_service.store.errors import FlightDamagedError, StoreUnavailableError
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.departures import departures_between, list_departures
from upgrade_service.store.flight.queues import drop_attention, flights_noted
from upgrade_service.store.flight.snapshots import read_summary

_AFTER_DEPARTURE = timedelta(hours=2)
_LONG_GONE = timedelta(days=1)
_UNTIL_MENDED = {REFUND_DUE, "paid_twice", "award_without_ticket"}
"""A passenger is out of pocket, so these stay listed however long ago the flight left."""
_LINES_PER_STEP = 100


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
    attention: bool,
    stations: Stations,
    max_age: float,
    number_contains: str = "",
) -> Page[FlightSummary]:
    def named(flight: str) -> bool:
        parts = flight_id_parts(flight)
        asked = zip((number, date, origin), parts, strict=True)
        fits = number_contains in parts[0] and all(a in (None, b) for a, b in asked)
        return fits and leaves_from(stations, flight)

    def suits(line: FlightSummary) -> bool:
        in_time = not (since and line.departs_at) or line.departs_at >= since
        return in_time and airport in (None, line.origin, (line.destination or "").upper())

    step = service.priority.steps("flights")
    if attention and not incomplete:
        return _page_of(
            filter(suits, await _needing_attention(service, named, max_age, step)), cursor, limit
        )
    async with step():
        page = await list_departures(
            service.store,
            limit=limit,
            cursor=cursor,
            date=date,
            origin=origin,
            airport=airport,
            number=number,
            number_contains=number_contains,
            since=since,
            incomplete=incomplete,
            stations=stations,
        )
    flights = await summarise_flights(service, page.items, max_age, step)
    if airport:  # under another filter, the index cannot have applied it
        flights = list(filter(suits, flights))
    return Page(flights, page.cursor)


async def _needing_attention(
    service: Service, named: Callable[[str], bool], max_age: float, step: Turn
) -> list[FlightSummary]:
    """Of those that settling has noted, and all that are near their departure."""
    store, now = service.store, service.now()
    async with step():
        near = await departures_between(store, now - _AFTER_DEPARTURE, now + NEAR_DEPARTURE)
        noted = await flights_noted(store)
    lines = await summarise_flights(service, [*filter(named, noted | near)], max_age, step)
    old = (each for each in lines if each.departs_at and each.departs_at < now - _LONG_GONE)
    gone = {each.id for each in old if _UNTIL_MENDED.isdisjoint(each.attention)}
    await asyncio.gather(*(drop_attention(store, flight) for flight in gone))
    return [each for each in lines if each.attention and each.id not in gone]


def _page_of(lines: Iterable[FlightSummary], cursor: str | None, limit: int) -> Page[FlightSummary]:
    def place(line: FlightSummary) -> tuple[int, str]:
        return to_ms(line.departs_at) if line.departs_at else 0, line.id

    after = decode_cursor("attention", cursor, tuple[int, str]) if cursor else (-1, "")
    found = sorted((each for each in lines if place(each) > after), key=place)
    more = encode_cursor("attention", place(found[limit - 1])) if len(found) > limit else None
    return Page(found[:limit], more)


async def summarise_flights(
    service: Service, flight_ids: list[str], max_age: float = 0, turn: Turn = nullcontext
) -> list[FlightSummary]:
    """Those that still exist. One that is damaged says so, and hides none of the others."""
    lines = {flight: _cached(service, flight, max_age) for flight in flight_ids}
    missing = [flight for flight, line in lines.items() if line is None]
    for part in in_parts(missing, _LINES_PER_STEP):
        async with turn():
            lines |= zip(
                part, await asyncio.gather(*(_current(service, f) for f in part)), strict=True
            )
    return list(filter(None, lines.values()))


def _cached(service: Service, flight: str, max_age: float) -> FlightSummary | None:
    """A line past half its age is renewed meanwhile, so that a steady reader never waits."""
    line = service.cache.summaries.get(flight)
    if line is None or line.age >= max_age:
        return None
    if line.age > max_age / 2 and flight not in service.cache.refreshing:
        service.cache.refreshing[flight] = asyncio.create_task(_renew(service, flight))
    return line.summary


async def _renew(service: Service, flight: str) -> None:
    try:
        with suppress(StoreUnavailableError):
            await _current(service, flight)
    finally:
        del service.cache.refreshing[flight]


async def _current(service: Service, flight: str) -> FlightSummary | None:
    try:
        return service.cache.summaries.keep(flight, await _line(service, flight)).summary
    except NotFoundError:
        return None
    except FlightDamagedError:
        return damaged_summary(flight, service.now())


async def _line(service: Service, flight_id: str) -> CachedSummary:
    """That which the last commit left, or which is cached; or else it is worked out."""
    at, seen_at = service.now(), time.monotonic()
    async with reporting_damage(service.store):
        version, kept = await read_summary(service.store, flight_id)
    key, known = service.cache.key(version), service.cache.summaries.get(flight_id)
    if known and known.key == key and is_still_true(known.summary, known.made_at, at):
        return replace(known, seen_at=seen_at)
    summary = (
        kept.under(service.policies.by_name.get(fold(kept.summary.policy or "")), at)
        if kept
        else None
    )
    if summary is None:
        async with service.priority.listing:
            cached = await service.cache.current(flight_id)
            summary = await by_size(cached.size, lambda: summarise(cached.situation))
    return CachedSummary(replace(summary, time_zone=time_zone_of(flight_id)), at, key, seen_at)
