"""Looking at one flight."""

from concurrent.futures import CancelledError
from datetime import timedelta
from functools import partial

from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.clearing.reports.board import Board
from upgrade_service.clearing.reports.drafts import RequestDraft, RequestPreview, preview_request
from upgrade_service.clearing.reports.offers import Quote, quote_of
from upgrade_service.clearing.reports.own_outcome import LastClear
from upgrade_service.clearing.reports.passengers import PassengerView
from upgrade_service.clearing.reports.results import Results, results_of
from upgrade_service.clearing.reports.situation import Situation
from upgrade_service.clearing.reports.view import FlightView
from upgrade_service.operations.commands.own_request import last_clear
from upgrade_service.operations.queries.departures import summarise_flights
from upgrade_service.operations.runtime.cache import CachedFlight, Encoded, encode
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.flight.departures import list_departures

_OVERDUE = timedelta(hours=1)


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
    """Return a passenger's quote. Cancelling this stops the work, even on its thread."""
    is_wanted = True

    def quoted(situation: Situation) -> Quote:
        found = quote_of(situation, passenger, currency, lambda: is_wanted)
        if not is_wanted:  # so that no other reader is given its unknown prices
            raise CancelledError
        return found if with_names else replace(found, passenger=_nameless(found.passenger))

    def in_advance(known: Flight) -> Encoded[Quote]:
        return encode(quoted(Situation(known, service.policies.of(known), phase, service.now())))

    try:
        if phase != "gate":  # windows open as time passes, so nothing can be shared
            return await service.cache.bypass(flight, in_advance)
        key = "quote", passenger, currency, with_names
        return await service.cache.reply(flight, key, lambda cached: quoted(cached.situation))
    finally:
        is_wanted = False


async def preview_draft(
    service: Service, flight: str, passenger: str, draft: RequestDraft
) -> RequestPreview:
    def previewed(known: Flight) -> RequestPreview:
        policy, now = service.policies.to_clear(known), service.now()
        return preview_request(
            Situation(known, policy, "gate", now).flight, policy, passenger, draft, now
        )

    return await service.cache.bypass(flight, previewed)


async def list_results(service: Service, flight: str) -> Encoded[Results]:
    cached = await service.cache.current(flight)
    last = await last_clear(service, flight, cached.clears) if cached.clears else LastClear(0)
    work = partial(results_of, cached.situation, last, service.now())
    return await service.cache.work_on(cached, lambda: encode(work()))


async def show_board(service: Service, flight: str) -> Encoded[Board]:
    return await service.cache.reply(flight, "board", lambda cached: cached.board)


async def flight_at_gate(service: Service, airport: str, gate: str) -> str:
    """The gate's first flight that is still open, unless it is long overdue."""
    page = await list_departures(
        service.store, limit=20, origin=airport, gate=gate, since=service.now() - _OVERDUE
    )
    for flight in page.items:
        for line in await summarise_flights(service, [flight]):
            if line.status == "open" and not line.damaged:
                return flight
    raise NotFoundError("flight_not_found", "no open flight leaves from that gate")


def without_names(view: FlightView) -> FlightView:
    return replace(view, passengers=list(map(_nameless, view.passengers)))


def _nameless(passenger: PassengerView) -> PassengerView:
    return replace(passenger, name=None, locator=None)
