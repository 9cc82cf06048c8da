"""Each passenger's booking, request, award and seat, as a gate agent sees them."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import Choice, PassengerSeated, PassengerState
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.roster import Exclusion, Passenger


class PassengerView(Struct, frozen=True, kw_only=True):
    """One passenger's booking, request, award and seat, as a gate agent sees them.

    `cabin` is the cabin that they bought, and `ticketed` the cabin on their ticket now. `exclusion`
    says why they would take no part in a gate clear. `old_seat` is their seat before their award;
    after a lost award, the last seat that they had with no upgrade. `needs_seat` is true from an
    award until they are given a seat after it, and again if they then lose that seat or the award.
    `lost_award` is their latest award, if it is revoked. `request_id` is the id of their request's
    event.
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
    """Return a gate agent's view of each passenger in `ids`, in the same order."""
    roster = {p.id: p for p in assessed.roster.passengers} if assessed else {}
    awards, seats = flight.awards_by_passenger(), flight.seats_given()
    return [
        _view_passenger(flight, who, roster.get(who), awards.get(who, []), seats.get(who, []))
        for who in ids
    ]


def _moved_at(award: Award, awards: list[Award]) -> datetime:
    """Return when the holder of `award` moved up into its cabin.

    A free award that replaces a paid one in the same cabin moves nobody, so the paid award's time
    counts.
    """
    paid = (a for a in awards if award.clear and a.id == award.replaces and a.cabin == award.cabin)
    return next(paid, award).awarded_at


def _seat_is_lost(seat: PassengerSeated, awards: list[Award]) -> bool:
    """Return whether this seat was assigned while one of `awards`, now revoked, was live."""
    return any(
        lost.revoked_at and lost.awarded_at < seat.occurred_at <= lost.revoked_at for lost in awards
    )


def _seats_before(
    live: Award | None, awards: list[Award], seats: list[PassengerSeated]
) -> list[PassengerSeated]:
    """Return the seats that a passenger was given before their live or last revoked award.

    With no live award, seats that came with an earlier upgrade are left out, since the passenger
    cannot go back to them. Awards and seats are listed latest first.
    """
    if live:
        return [seat for seat in seats if seat.occurred_at <= _moved_at(live, awards)]
    return [
        seat
        for seat in seats
        if awards and seat.occurred_at <= awards[0].awarded_at and not _seat_is_lost(seat, awards)
    ]


def _view_passenger(
    flight: Flight,
    passenger_id: str,
    passenger: Passenger | None,
    awards: list[Award],
    seats: list[PassengerSeated],
) -> PassengerView:
    booking, request = flight.bookings.get(passenger_id), flight.preferences.get(passenger_id)
    ticketed = booking.cabin if booking else None
    award = next((award for award in awards if award.live), None) if awards else None
    before = _seats_before(award, awards, seats)
    return PassengerView(
        id=passenger_id,
        name=booking.name if booking else None,
        cabin=passenger.cabin.name if passenger and passenger.cabin else ticketed,
        ticketed=passenger.ticketed.name if passenger and passenger.ticketed else ticketed,
        seats=1 if booking is None or booking.seats is None else booking.seats,
        tier=booking.tier if booking else None,
        fare=booking.fare if booking else None,
        status=flight.statuses.get(passenger_id, "booked"),
        choices=request.choices if request else (),
        requested_at=request.requested_at if request else None,
        currency=request.currency if request else None,
        party=request.party if request else None,
        award=award,
        exclusion=passenger.exclusion if passenger else None,
        locator=booking.locator if booking else None,
        seat=seats[0].seat if seats else None,
        old_seat=before[0].seat if before else None,
        needs_seat=(len(before) == len(seats) or not seats[0].seat)
        if award
        else bool(seats) and _seat_is_lost(seats[0], awards),
        request_id=request.id if request else None,
        lost_award=awards[0] if awards and not award else None,
    )
