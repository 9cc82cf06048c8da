"""The list that a gate shows to the public: masked names, and no price or id."""

from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.names import Masker, mask
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import PRESENT, FlightState
from upgrade_service.clearing.reports.view import FlightView

_UNNAMED = mask(None)


class BoardEntry(Struct, frozen=True):
    """One passenger on the public board, under a masked name.

    `confirmed` and `seat` describe their upgrade into this cabin, so `seat` is the new seat.
    """

    name: str
    checked_in: bool
    confirmed: bool = False
    seat: str | None = None


class BoardCabin(Struct, frozen=True):
    """One cabin on the public board.

    `cleared` lists the passengers upgraded into the cabin, and `waiting` is its waiting list, in
    order.
    """

    name: str
    open: int
    cleared: list[BoardEntry]
    waiting: list[BoardEntry]


class Board(Struct, frozen=True, kw_only=True):
    """A flight's upgrade list as a gate shows it to the public, with masked names and no prices.

    `local_departure` is `departs_at` with the airport's offset, if its zone is known.
    """

    flight: str
    number: str
    origin: str
    destination: str | None
    departs_at: datetime | None
    local_departure: datetime | None
    time_zone: str | None
    gate: str | None
    status: FlightState
    cabins: list[BoardCabin]


def board(flight: FlightView, masker: Masker | None = None) -> Board:
    """Return a flight's public board: who is upgraded and who waits, under masked names.

    A flight that is no longer open lists nobody.
    """

    def entry(passenger_id: str) -> BoardEntry:
        return BoardEntry(masks.get(passenger_id, _UNNAMED), shown[passenger_id].status in PRESENT)

    def cleared(award: Award) -> BoardEntry:
        holder = shown[award.passenger]
        seat = None if holder.needs_seat else holder.seat
        return replace(entry(holder.id), confirmed=award.state == "confirmed", seat=seat)

    waiting = {who for cabin in flight.cabins for who in cabin.waiting}
    shown = {
        p.id: p
        for p in flight.passengers
        if flight.status == "open" and (p.award or p.id in waiting)
    }
    # Passengers with no name share one mask: they could not pick out a distinct one anyway.
    masks = (masker or Masker()).distinct(
        {who: passenger.name for who, passenger in shown.items() if passenger.name}
    )
    awards = sorted(
        (p.award for p in shown.values() if p.award), key=lambda a: (a.awarded_at, a.rank)
    )
    return Board(
        flight=flight.id,
        number=flight.number,
        origin=flight.origin,
        destination=flight.destination,
        departs_at=flight.departs_at,
        local_departure=None,  # reading a zone is I/O, so the caller fills it in
        time_zone=flight.time_zone,
        gate=flight.gate,
        status=flight.status,
        cabins=[
            BoardCabin(
                name=cabin.name,
                open=cabin.open,
                cleared=[cleared(a) for a in awards if a.cabin == cabin.name],
                waiting=[entry(who) for who in cabin.waiting if who in shown],
            )
            for cabin in flight.cabins
            if cabin.slots
        ],
    )
