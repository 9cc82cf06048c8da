"""The list that a gate shows to the public: masked names, and no price or id."""

from datetime import datetime

from msgspec import Struct

from upgrade_service.clearing.flight.events import FlightState
from upgrade_service.clearing.reports.view import FlightView

_UNNAMED = "PASSENGER"


class BoardEntry(Struct, frozen=True):
    name: str
    checked_in: bool


class BoardCabin(Struct, frozen=True):
    """`cleared` hold an upgrade into the cabin, and `waiting` stand in its order."""

    name: str
    open: int
    cleared: list[BoardEntry]
    waiting: list[BoardEntry]


class Board(Struct, frozen=True, kw_only=True):
    flight: str
    number: str
    origin: str
    destination: str | None
    departs_at: datetime | None
    status: FlightState
    cabins: list[BoardCabin]


def board(flight: FlightView) -> Board:
    entries = {
        p.id: BoardEntry(mask(p.name), p.status in ("checked_in", "boarded"))
        for p in flight.passengers
    }
    awards = sorted(
        (p.award for p in flight.passengers if p.award), key=lambda a: (a.awarded_at, a.rank)
    )
    return Board(
        flight=flight.id,
        number=flight.number,
        origin=flight.origin,
        destination=flight.destination,
        departs_at=flight.departs_at,
        status=flight.status,
        cabins=[
            BoardCabin(
                name=cabin.name,
                open=cabin.open,
                cleared=[entries[a.passenger] for a in awards if a.cabin == cabin.name],
                waiting=[entries[passenger] for passenger in cabin.waiting],
            )
            for cabin in flight.cabins
            if cabin.slots
        ],
    )


def mask(name: str | None) -> str:
    """`SAMUELS/MARIA` as `SAM, M.`"""
    surname, _, given = (name or "").upper().partition("/")
    surname, given = ("".join(filter(str.isalpha, part)) for part in (surname, given))
    parts = [surname[:3], given and f"{given[0]}."]
    return ", ".join(filter(None, parts)) or _UNNAMED
