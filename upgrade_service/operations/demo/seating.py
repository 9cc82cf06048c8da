"""Adding a gate, seat numbers and booking locators to a synthetic flight."""

from collections import Counter
from collections.abc import Iterator
from itertools import count, islice
from random import Random

from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.flight.events import (
    Event,
    FlightUpdated,
    PassengerBooked,
    PassengerSeated,
)

_CABINS = {
    "first": (1, "ADGK"),
    "business": (5, "ADGK"),
    "premium": (22, "ACDEFHK"),
    "economy": (30, "ABCDEFGHJK"),
}
"""The first row number and the seat letters of each cabin that synthetic flights have."""
_LOCATOR = "ABCDEFGHJKLMNPQRSTUVWXYZ"


def seat_map(flight: Flight) -> dict[str, list[str]]:
    """Return made-up seat numbers by cabin, leaving out any cabin whose name the demo lacks."""
    return {
        cabin.cabin: list(islice(_seats(*_CABINS[cabin.cabin]), cabin.capacity))
        for cabin in flight.cabins
        if cabin.cabin in _CABINS
    }


def _seats(first_row: int, letters: str) -> Iterator[str]:
    return (f"{row}{letter}" for row in count(first_row) for letter in letters)


def with_seats(events: list[Event]) -> list[Event]:
    """Return a flight's events with a gate added, and a seat and a locator for each passenger."""
    flight = Flight.from_events(events)
    seats, taken = seat_map(flight), Counter[str]()
    with_seats: list[Event] = []
    last_surname = locator = ""
    names: list[str | None] = []
    for event in events:
        if type(event) is FlightUpdated:
            event = replace(event, gate=f"A{Random(flight.id).randint(1, 3)}")
        elif type(event) is PassengerBooked:
            surname = (event.name or event.passenger).partition("/")[0]
            # A couple comes one after the other, but so may strangers who share a name.
            if surname != last_surname or event.name in names:
                locator = "".join(Random(flight.id + event.passenger).choices(_LOCATOR, k=6))
                names = []
            names.append(event.name)
            event, last_surname = replace(event, locator=locator), surname
            seat = seats[event.cabin][taken[event.cabin]]
            taken[event.cabin] += 1
            with_seats.append(
                PassengerSeated(
                    id=event.id,
                    flight=flight.id,
                    occurred_at=event.occurred_at,
                    passenger=event.passenger,
                    seat=seat,
                )
            )
        with_seats.append(event)
    return with_seats
