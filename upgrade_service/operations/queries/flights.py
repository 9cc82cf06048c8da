"""Reading one flight: its view, quotes, results and board, and which flight a gate shows."""

from collections.abc import AsyncIterator
from concurrent.futures import CancelledError
from datetime import datetime, timedelta
from functools import partial

from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.passenger_page.outcome import LastClear
from upgrade_service.clearing.passenger_page.results import Results, results_of
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.board import Board
from upgrade_service.clearing.reports.drafts import RequestDraft, RequestPreview, preview_request
from upgrade_service.clearing.reports.offers import Quote, quote_of
from upgrade_service.clearing.reports.passengers import PassengerView
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.clearing.reports.view import FlightView
from upgrade_service.operations.commands.passenger_page import last_clear
from upgrade_service.operations.queries.departures import summarise_flights
from upgrade_service.operations.runtime.cache import CachedFlight, Encoded, encode
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.flight.departures import list_departures

_BOARDING = timedelta(hours=1)  # on either side of the time of departure
_LONGEST_DELAY = timedelta(hours=12)


async def view_flight(service: Service, flight: str, *, with_names: bool) -> Encoded[FlightView]:
    def make(cached: CachedFlight) -> FlightView:
        return cached.view if with_names else without_names(cached.view)

    return await service.cache.reply(flight, ("view", with_names), make)


async def quote_passenger(
    service: Service,
    flight: str,
    passenger: str,
    phase: Phase,
    currency: str | None,
    *,
    with_names: bool,
) -> Encoded[Quote]:
    """Return the upgrades that a passenger can ask for, and their prices.

    The passenger's name is left out unless `with_names`. Cancelling the call stops the work, even
    on its thread.
    """
    is_wanted = True

    def quoted(analysis: FlightAnalysis) -> Quote:
        found = quote_of(analysis, passenger, currency, lambda: is_wanted)
        if not is_wanted:  # so that no other reader is given its unknown prices
            raise CancelledError
        return found if with_names else replace(found, passenger=_nameless(found.passenger))

    def in_advance(known: Flight) -> Encoded[Quote]:
        return encode(
            quoted(FlightAnalysis(known, service.policies.of(known), phase, service.now()))
        )

    try:
        if phase != "gate":  # windows open as time passes, so nothing can be shared
            return await service.cache.bypass(flight, in_advance)
        key = "quote", passenger, currency, with_names
        return await service.cache.reply(flight, key, lambda cached: quoted(cached.analysis))
    finally:
        is_wanted = False


async def preview_draft(
    service: Service, flight: str, passenger: str, draft: RequestDraft
) -> RequestPreview:
    """Return what each choice of an unsaved request could cost, and what bars it."""

    def previewed(known: Flight) -> RequestPreview:
        policy, now = service.policies.to_clear(known), service.now()
        return preview_request(
            FlightAnalysis(known, policy, "gate", now).flight, policy, passenger, draft, now
        )

    return await service.cache.bypass(flight, previewed)


async def list_results(service: Service, flight: str) -> Encoded[Results]:
    """Return the outcome so far for each passenger who has made a request or had an award."""
    cached = await service.cache.current(flight)
    last = await last_clear(service, flight, cached.clears) if cached.clears else LastClear(0)
    work = partial(results_of, cached.analysis, last, service.now())
    return await service.cache.work_on(cached, lambda: encode(work()))


async def show_board(service: Service, flight: str) -> Encoded[Board]:
    return await service.cache.reply(flight, "board", lambda cached: cached.board)


async def flight_at_gate(service: Service, airport: str, gate: str) -> str:
    """Return the id of the flight that a gate's display shows.

    That is the first that is open, or cancelled and not yet due to leave. A late or cancelled
    flight gives way to one that is boarding, since an airline may never close a flight.
    """
    now = service.now()
    late = cancelled = upcoming = None
    async for departs_at, summary in _gate_flights(service, airport, gate, now - _LONGEST_DELAY):
        is_boarding = abs(departs_at - now) <= _BOARDING
        if summary.status == "closed":
            late = None  # a later flight has used the gate
        elif summary.status == "cancelled":
            if departs_at > now and not cancelled:
                cancelled, late = summary.id, None if is_boarding else late
        elif is_boarding:
            return summary.id
        elif departs_at < now:
            late = summary.id
        else:
            upcoming = summary.id
            break
    if flight := late or cancelled or upcoming:
        return flight
    raise NotFoundError("flight_not_found", "no open flight leaves from that gate")


async def _gate_flights(
    service: Service, airport: str, gate: str, since: datetime
) -> AsyncIterator[tuple[datetime, FlightSummary]]:
    """Yield a gate's undamaged flights in order of departure, reading each only when asked."""
    page = await list_departures(service.store, limit=100, origin=airport, gate=gate, since=since)
    for flight in page.items:
        for summary in await summarise_flights(service, [flight]):
            if summary.departs_at and not summary.damaged:
                yield summary.departs_at, summary


def without_names(view: FlightView) -> FlightView:
    return replace(view, passengers=list(map(_nameless, view.passengers)))


def _nameless(passenger: PassengerView) -> PassengerView:
    return replace(passenger, name=None, locator=None)
