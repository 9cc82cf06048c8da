"""A flight read under a policy: who is there, what they may ask for, and which seats are open."""

from collections.abc import Iterator
from datetime import datetime

from msgspec import Struct

from upgrade_service.clearing.eligibility import Eligibility, Ladder, Option
from upgrade_service.clearing.flight import Flight
from upgrade_service.clearing.policy import Phase, Policy
from upgrade_service.clearing.roster import Passenger, Roster, take_roster
from upgrade_service.clearing.seats import Seating, count_seats
from upgrade_service.clearing.text import fold


class FlightWarning(Struct, frozen=True):
    """Data that looks wrong. It never stops a clear."""

    code: str
    message: str
    passenger: str | None = None


class Standing(Struct, frozen=True):
    flight: Flight
    policy: Policy
    phase: Phase
    roster: Roster
    seating: Seating
    options: dict[Passenger, list[Option]]
    """For everyone with a request, whether or not they take part."""
    ladders: dict[Passenger, list[Ladder]]
    """The eligible options alone."""

    def warnings(self) -> list[FlightWarning]:
        found = [
            FlightWarning("unknown_cabin", f"Seats were reported for unknown cabin {name!r}.")
            for name in sorted(record.cabin for record in self.flight.cabins)
            if self.policy.cabin(name) is None
        ]
        for passenger in self.roster.passengers:
            for code, fault in self._faults(passenger):
                found.append(
                    FlightWarning(code, f"Passenger {passenger.id} {fault}.", passenger.id)
                )
        return list(dict.fromkeys(found))

    def _faults(self, passenger: Passenger) -> Iterator[tuple[str, str]]:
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
                and tier not in self.policy.tier_places
            ):
                yield "unknown_tier", f"has unknown tier {booking.tier!r}, which ranks as no tier"
        if request and len(self.ladders[passenger]) < len(request.choices):
            for n, option in enumerate(self.options[passenger]):
                if option == "unknown_cabin":
                    yield option, f"asks for unknown cabin {request.choices[n].cabin!r}"
                elif option == "unknown_channel":
                    choice = request.choices[n]
                    yield option, f"asks for {choice.cabin!r} by unknown channel {choice.channel!r}"


def assess(flight: Flight, policy: Policy, phase: Phase, at: datetime) -> Standing:
    roster = take_roster(flight, policy, phase)
    seating = count_seats(flight, policy, roster, phase)
    in_advance = phase == "advance" and flight.details
    eligibility = Eligibility(policy, seating, in_advance.departs_at - at if in_advance else None)
    options, ladders = {}, {}
    for passenger in roster.passengers:
        if passenger.request:
            options[passenger], ladders[passenger] = eligibility.judge(passenger, passenger.request)
    return Standing(flight, policy, phase, roster, seating, options, ladders)
