"""Finding the flight and the passenger that a scanned boarding pass belongs to."""

from contextlib import suppress
from datetime import date
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import ConflictError, NotFoundError
from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.clearing.flight.boarding_pass import Candidate, Leg, holders, read_pass
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.flight.departures import list_departures


class Scan(Struct, frozen=True):
    flight: str
    passenger: str


async def scan(service: Service, barcode: str, on_screen: str | None, stations: Stations) -> Scan:
    """Return the flight and the passenger that a boarding pass's barcode identifies.

    If several legs match, the flight `on_screen` wins, or else the first that is open, or else the
    last.
    """
    boarding_pass, legs = read_pass(barcode), []
    for leg in boarding_pass.legs:
        flight = await _flight_of(service, leg)
        if flight and leaves_from(stations, flight):
            work = partial(_look_up, boarding_pass.name, [leg])
            is_open, found = await service.cache.bypass(flight, work)
            legs.append((flight, is_open, found))
    known = [match for match in legs if match[2]]
    if not known and on_screen and leaves_from(stations, on_screen):
        # Its number, origin or day may differ from ours. A seat on another flight proves nothing.
        seatless = [replace(leg, seat=None) for leg in boarding_pass.legs]
        with suppress(NotFoundError):
            work = partial(_look_up, boarding_pass.name, seatless)
            is_open, found = await service.cache.bypass(on_screen, work)
            known = [(on_screen, is_open, found)] if found else []
    if not (known or legs):
        raise NotFoundError("flight_not_found", "no flight here matches that boarding pass")
    if not known:
        raise NotFoundError(
            "passenger_not_found", f"nobody on {legs[0][0]} matches that boarding pass"
        )
    preferred = [match for match in known if match[0] == on_screen] or [
        match for match in known if match[1]
    ]
    flight, _, found = preferred[0] if preferred else known[-1]
    if len(found) > 1:
        raise ConflictError(
            "several_passengers", f"{len(found)} passengers on {flight} match that boarding pass"
        )
    return Scan(flight, found[0])


async def _flight_of(service: Service, leg: Leg) -> str | None:
    """Return the id of the stored flight that matches a leg of a boarding pass, if any.

    A pass has no year, so of the flights on that day of a year the nearest to today is taken.
    """
    dates: dict[str, date] = {}
    cursor = None
    while True:
        page = await list_departures(
            service.store, limit=1000, cursor=cursor, number=leg.number, origin=leg.origin
        )
        dates |= {flight: date.fromisoformat(flight_id_parts(flight)[1]) for flight in page.items}
        if (cursor := page.cursor) is None:
            break
    today = service.now().date()
    matching = (flight for flight, day in dates.items() if day.timetuple().tm_yday == leg.day)
    return min(matching, key=lambda flight: abs(dates[flight] - today), default=None)


def _look_up(name: str, legs: list[Leg], flight: Flight) -> tuple[bool, list[str]]:
    """Return whether the flight is open, and the ids of passengers who match a boarding pass.

    `name` and `legs` are the pass's. Cancelled passengers count only if nobody else matches.
    """
    seats = {who: {s.seat for s in given if s.seat} for who, given in flight.seats_given().items()}
    candidates = [
        Candidate(who, booking.name, booking.locator, seats.get(who, set()))
        for who, booking in flight.bookings.items()
    ]
    found = sorted({who for leg in legs for who in holders(name, leg, candidates)})
    travelling = [who for who in found if flight.statuses.get(who) != "cancelled"]
    return flight.status == "open", travelling or found
