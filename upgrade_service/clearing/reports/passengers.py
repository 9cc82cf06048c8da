"""Passengers as a gate sees them."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import Choice, PassengerSeated, PassengerState
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.roster import Exclusion, Passenger


class PassengerView(Struct, frozen=True, kw_only=True):
    """`cabin` is the one bought, and `ticketed` the one on their ticket now.

    `exclusion` says why they would take no part in a gate clear. `old_seat` is the one that they
    had before their award; after a lost award, the last that they had with no upgrade.
    `needs_seat` is true from an award until they are given a seat after it, and again if they then
    lose it. `lost_award` is their latest award, if it is revoked. `request_id` is the id of their
    request's event.
    """

    id: str
    name: str | None
    cabin: str | None
    ticketed: str | None
    seats: int
    tier: str | None
    fare: str | None
    status: PassengerState
    choices: tuple[Choice, ...]
    requested_at: datetime | None
    currency: str | None
    party: str | None
    award: Award | None
    exclusion: Exclusion | None
    locator: str | None
    seat: str | None
    old_seat: str | None
    needs_seat: bool
    request_id: str | None
    lost_award: Award | None


def view_passengers(
    flight: Flight, assessed: AssessedFlight | None, ids: Iterable[str]
) -> list[PassengerView]:
    known = {p.id: p for p in assessed.roster.passengers} if assessed else {}
    awards, seats = flight.awards_by_passenger(), flight.seats_given()
    return [
        _view(flight, who, known.get(who), awards.get(who, []), seats.get(who, [])) for who in ids
    ]


def _moved_at(award: Award, awards: list[Award]) -> datetime:
    """A free award that replaces a paid one in the same cabin moves nobody."""
    paid = (a for a in awards if award.clear and a.id == award.replaces and a.cabin == award.cabin)
    return next(paid, award).awarded_at


def _seat_is_lost(seat: PassengerSeated, awards: list[Award]) -> bool:
    """Return whether this seat was given under an award that is now revoked."""
    return any(
        lost.revoked_at and lost.awarded_at < seat.occurred_at <= lost.revoked_at for lost in awards
    )


def _seats_before(
    live: Award | None, awards: list[Award], seats: list[PassengerSeated]
) -> list[PassengerSeated]:
    """Return the seats from before the live award, or else from before the lost one.

    A seat that came with an earlier upgrade is none to go back to, so the latter leave it out.
    """
    if live:
        return [each for each in seats if each.occurred_at <= _moved_at(live, awards)]
    return [
        each
        for each in seats
        if awards and each.occurred_at <= awards[0].awarded_at and not _seat_is_lost(each, awards)
    ]


def _view(
    flight: Flight,
    who: str,
    known: Passenger | None,
    awards: list[Award],
    seats: list[PassengerSeated],
) -> PassengerView:
    booking, request = flight.bookings.get(who), flight.preferences.get(who)
    ticketed = booking.cabin if booking else None
    award = next((each for each in awards if each.live), None) if awards else None
    before = _seats_before(award, awards, seats)
    return PassengerView(
        id=who,
        name=booking.name if booking else None,
        cabin=known.cabin.name if known and known.cabin else ticketed,
        ticketed=known.ticketed.name if known and known.ticketed else ticketed,
        seats=1 if booking is None or booking.seats is None else booking.seats,
        tier=booking.tier if booking else None,
        fare=booking.fare if booking else None,
        status=flight.statuses.get(who, "booked"),
        choices=request.choices if request else (),
        requested_at=request.requested_at if request else None,
        currency=request.currency if request else None,
        party=request.party if request else None,
        award=award,
        exclusion=known.exclusion if known else None,
        locator=booking.locator if booking else None,
        seat=seats[0].seat if seats else None,
        old_seat=before[0].seat if before else None,
        needs_seat=(len(before) == len(seats) or not seats[0].seat)
        if award
        else bool(seats) and _seat_is_lost(seats[0], awards),
        request_id=request.id if request else None,
        lost_award=awards[0] if awards and not award else None,
    )
