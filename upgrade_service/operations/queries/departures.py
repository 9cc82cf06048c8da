"""The list of flights."""

import asyncio
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from datetime import datetime, timedelta

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.manifests import NEAR_DEPARTURE
from upgrade_service.clearing.reports.attention import next_change
from upgrade_service.clearing.reports.summary import (
    FlightSummary,
    damaged_summary,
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
from upgrade_service.store.flight.attention import flights_in_trouble, flights_to_review, note_quiet
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.departures import departures_between, list_departures
from upgrade_service.store.flight.snapshots import read_summary

_AFTER_DEPARTURE = timedelta(hours=2)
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
    """Return the lines that have a reason for attention.

    Flights near their departure are read even if the index lacks them, since it is rebuilt in the
    background after a change of policy or release.
    """
    store, now = service.store, service.now()
    async with step():
        indexed = await flights_to_review(store, now)
        others = await departures_between(store, now - _AFTER_DEPARTURE, now + NEAR_DEPARTURE)
        others |= await flights_in_trouble(store)
    lines = await review_flights(service, [*filter(named, indexed)], max_age, step)
    lines += await summarise_flights(service, [*filter(named, others - indexed)], max_age, step)
    return [each for each in lines if each.attention]


async def review_flights(
    service: Service, flight_ids: Sequence[str], max_age: float, turn: Turn
) -> list[FlightSummary]:
    """Return these flights' lines, and take those without a reason off the index for attention."""
    store, lines = service.store, []
    for part in in_parts(flight_ids, _LINES_PER_STEP):
        lines += await summarise_flights(service, part, max_age, turn)
        known = filter(None, map(service.cache.summaries.get, part))
        quiet = [each for each in known if not each.summary.attention]
        await asyncio.gather(
            *(note_quiet(store, q.summary.id, q.version, q.revision, q.until) for q in quiet)
        )
    return lines


def _page_of(lines: Iterable[FlightSummary], cursor: str | None, limit: int) -> Page[FlightSummary]:
    def place(line: FlightSummary) -> tuple[int, str]:
        return to_ms(line.departs_at) if line.departs_at else 0, line.id

    after = decode_cursor("attention", cursor, tuple[int, str]) if cursor else (-1, "")
    found = sorted((each for each in lines if place(each) > after), key=place)
    more = encode_cursor("attention", place(found[limit - 1])) if len(found) > limit else None
    return Page(found[:limit], more)


async def summarise_flights(
    service: Service, flight_ids: Sequence[str], max_age: float = 0, turn: Turn = nullcontext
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
    version, revision = version or b"", service.policies.revision
    known = service.cache.summaries.get(flight_id)
    is_same = known and (known.version, known.revision) == (version, revision)
    if known and is_same and (known.until is None or at < known.until):
        return replace(known, seen_at=seen_at)
    if kept and kept.under(service.policies.by_name.get(fold(kept.summary.policy or "")), at):
        summary, until = kept.summary, kept.until
    else:
        async with service.priority.listing:
            cached = await service.cache.current(flight_id)
            analysis = cached.analysis
            summary = await by_size(cached.size, lambda: summarise(analysis))
        until = next_change(analysis.flight, analysis.policy, analysis.at)
    summary = replace(summary, time_zone=time_zone_of(flight_id))
    return CachedSummary(summary, version, revision, until, seen_at)
