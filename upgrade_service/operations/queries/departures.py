"""Listing flights, each with its summary, and finding the flights that need attention."""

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
_FLIGHTS_PER_STEP = 100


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
    def id_matches(flight: str) -> bool:
        parts = flight_id_parts(flight)
        asked = zip((number, date, origin), parts, strict=True)
        fits = number_contains in parts[0] and all(a in (None, b) for a, b in asked)
        return fits and leaves_from(stations, flight)

    def summary_matches(summary: FlightSummary) -> bool:
        in_time = not (since and summary.departs_at) or summary.departs_at >= since
        return in_time and airport in (None, summary.origin, (summary.destination or "").upper())

    step = service.priority.steps("flights")
    if attention and not incomplete:
        return _page_of(
            filter(summary_matches, await _needing_attention(service, id_matches, max_age, step)),
            cursor,
            limit,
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
        flights = list(filter(summary_matches, flights))
    return Page(flights, page.cursor)


async def _needing_attention(
    service: Service, id_matches: Callable[[str], bool], max_age: float, step: Turn
) -> list[FlightSummary]:
    """Return the summaries of the flights that need a duty manager and whose ids pass `id_matches`.

    Flights near their departure are read even if the index of flights needing attention lacks them,
    since it is rebuilt in the background after a change of policy or release. Summaries may be
    `max_age` seconds old. Each batch of reads runs inside `step()`, which lets urgent work go
    first.
    """
    store, now = service.store, service.now()
    async with step():
        indexed = await flights_to_review(store, now)
        others = await departures_between(store, now - _AFTER_DEPARTURE, now + NEAR_DEPARTURE)
        others |= await flights_in_trouble(store)
    summaries = await review_flights(service, [*filter(id_matches, indexed)], max_age, step)
    summaries += await summarise_flights(
        service, [*filter(id_matches, others - indexed)], max_age, step
    )
    return [summary for summary in summaries if summary.attention]


async def review_flights(
    service: Service, flight_ids: Sequence[str], max_age: float, turn: Turn
) -> list[FlightSummary]:
    """Return these flights' rows for the list of departures, cached for up to `max_age` seconds.

    Flights with nothing for a duty manager to look at are also dropped from the index of those that
    may need attention. Each batch of reads runs inside `turn()`, which lets urgent work go first.
    """
    store, summaries = service.store, []
    for part in in_parts(flight_ids, _FLIGHTS_PER_STEP):
        summaries += await summarise_flights(service, part, max_age, turn)
        known = filter(None, map(service.cache.summaries.get, part))
        quiet = [cached for cached in known if not cached.summary.attention]
        await asyncio.gather(
            *(note_quiet(store, q.summary.id, q.version, q.revision, q.until) for q in quiet)
        )
    return summaries


def _page_of(
    summaries: Iterable[FlightSummary], cursor: str | None, limit: int
) -> Page[FlightSummary]:
    """Return the page of summaries that follows `cursor`, in order of departure."""

    def sort_key(summary: FlightSummary) -> tuple[int, str]:
        return to_ms(summary.departs_at) if summary.departs_at else 0, summary.id

    after = decode_cursor("attention", cursor, tuple[int, str]) if cursor else (-1, "")
    found = sorted((summary for summary in summaries if sort_key(summary) > after), key=sort_key)
    more = encode_cursor("attention", sort_key(found[limit - 1])) if len(found) > limit else None
    return Page(found[:limit], more)


async def summarise_flights(
    service: Service, flight_ids: Sequence[str], max_age: float = 0, turn: Turn = nullcontext
) -> list[FlightSummary]:
    """Return a summary of each flight that still exists, cached for up to `max_age` seconds.

    If a flight's stored data is unreadable, its summary says so and the others are still returned.
    Each batch of reads runs inside `turn()`, which can let urgent work go first.
    """
    summaries = {flight: _cached_summary(service, flight, max_age) for flight in flight_ids}
    missing = [flight for flight, summary in summaries.items() if summary is None]
    for part in in_parts(missing, _FLIGHTS_PER_STEP):
        async with turn():
            summaries |= zip(
                part,
                await asyncio.gather(*(_current_summary(service, f) for f in part)),
                strict=True,
            )
    return list(filter(None, summaries.values()))


def _cached_summary(service: Service, flight: str, max_age: float) -> FlightSummary | None:
    """Return a flight's cached summary, or None if there is none younger than `max_age` seconds.

    A summary past half that age is refreshed in the background, so that a steady reader never
    waits.
    """
    cached = service.cache.summaries.get(flight)
    if cached is None or cached.age >= max_age:
        return None
    if cached.age > max_age / 2 and flight not in service.cache.refreshing:
        service.cache.refreshing[flight] = asyncio.create_task(_refresh_summary(service, flight))
    return cached.summary


async def _refresh_summary(service: Service, flight: str) -> None:
    try:
        with suppress(StoreUnavailableError):
            await _current_summary(service, flight)
    finally:
        del service.cache.refreshing[flight]


async def _current_summary(service: Service, flight: str) -> FlightSummary | None:
    """Read, cache and return a flight's up-to-date summary, or None if the flight is gone."""
    try:
        return service.cache.summaries.keep(flight, await _load_summary(service, flight)).summary
    except NotFoundError:
        return None
    except FlightDamagedError:
        return damaged_summary(flight, service.now())


async def _load_summary(service: Service, flight_id: str) -> CachedSummary:
    """Return a flight's current summary from the cache or the store, or else work it out."""
    at, seen_at = service.now(), time.monotonic()
    async with reporting_damage(service.store):
        version, stored = await read_summary(service.store, flight_id)
    version, revision = version or b"", service.policies.revision
    known = service.cache.summaries.get(flight_id)
    is_same = known and (known.version, known.revision) == (version, revision)
    if known and is_same and (known.until is None or at < known.until):
        return replace(known, seen_at=seen_at)
    if stored and stored.under(service.policies.by_name.get(fold(stored.summary.policy or "")), at):
        summary, until = stored.summary, stored.until
    else:
        async with service.priority.listing:
            cached = await service.cache.current(flight_id)
            analysis = cached.analysis
            summary = await by_size(cached.size, lambda: summarise(analysis))
        until = next_change(analysis.flight, analysis.policy, analysis.at)
    summary = replace(summary, time_zone=time_zone_of(flight_id))
    return CachedSummary(summary, version, revision, until, seen_at)
