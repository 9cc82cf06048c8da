"""What looks wrong in a flight's records."""

from collections.abc import Iterator

from msgspec import Struct

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.standing.assessment import Standing
from upgrade_service.clearing.standing.roster import Passenger


class FlightWarning(Struct, frozen=True):
    """Data that looks wrong. It never stops a clear."""

    code: str
    message: str
    passenger: str | None = None


def find_warnings(standing: Standing) -> list[FlightWarning]:
    found = [
        FlightWarning("unknown_cabin", f"Seats were reported for unknown cabin {name!r}.")
        for name in sorted(record.cabin for record in standing.flight.cabins)
        if standing.policy.cabin(name) is None
    ]
    for passenger in standing.roster.passengers:
        for code, fault in _faults(standing, passenger):
            found.append(FlightWarning(code, f"Passenger {passenger.id} {fault}.", passenger.id))
    return list(dict.fromkeys(found))


def without_policy(flight: Flight) -> FlightWarning:
    """Why a flight cannot be read under a policy."""
    if flight.details is None:
        return FlightWarning("flight_incomplete", "The flight has had no flight.updated event.")
    return FlightWarning("unknown_policy", f"Policy {flight.details.policy!r} is not loaded.")


def _faults(standing: Standing, passenger: Passenger) -> Iterator[tuple[str, str]]:
    booking, request = passenger.booking, passenger.request
    if booking is None:
        if request:
            yield "preferences_without_booking", "has preferences but no booking"
    else:
        if passenger.cabin is None:
            yield "unknown_cabin", f"is booked in unknown cabin {booking.cabin!r}"
        if (
            booking.tier
            and (tier := fold(booking.tier))
            and tier not in standing.policy.tier_places
        ):
            yield "unknown_tier", f"has unknown tier {booking.tier!r}, which ranks as no tier"
    if request and len(standing.ladders[passenger]) < len(request.choices):
        for choice, option in zip(request.choices, standing.options[passenger], strict=True):
            if option == "unknown_cabin":
                yield option, f"asks for unknown cabin {choice.cabin!r}"
            elif option == "unknown_channel":
                yield option, f"asks for {choice.cabin!r} by unknown channel {choice.channel!r}"
