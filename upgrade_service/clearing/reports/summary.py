"""A flight in one line, for the list of departures."""

from collections import Counter
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.flight.events import FlightState
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.reports.situation import Situation


class FlightSummary(Struct, frozen=True, kw_only=True):
    """`open` counts the seats of the cabins that take upgrades; `waiting` counts people.

    `time_zone` is the origin's. Of a flight that is `damaged`, only what its id says is known.
    """

    id: str
    number: str
    date: str
    origin: str
    destination: str | None
    departs_at: datetime | None
    status: FlightState
    policy: str | None
    open: int
    overfull: int
    waiting: int
    awarded: int
    unconfirmed: int
    warning_count: int
    damaged: bool = False
    gate: str | None = None
    time_zone: str | None = None


def is_still_true(summary: FlightSummary, made_at: datetime, at: datetime) -> bool:
    """Of a flight that has not changed. Passing its departure earns it a warning."""
    return summary.departs_at is None or not made_at <= summary.departs_at < at


def damaged_summary(flight_id: str, at: datetime) -> FlightSummary:
    unknown = summarise(Situation(Flight.from_records(flight_id, []), None, "gate", at))
    return replace(unknown, damaged=True)


def summarise(situation: Situation) -> FlightSummary:
    flight, standing = situation.flight, situation.standing
    number, date, origin = flight_id_parts(flight.id)
    details = flight.details
    cabins = standing.seating.values() if standing else ()
    states = Counter(award.state for award in flight.awards)
    return FlightSummary(
        id=flight.id,
        number=number,
        date=date,
        origin=origin,
        destination=details.destination if details else None,
        departs_at=details.departs_at if details else None,
        gate=details.gate if details else None,
        status=flight.status,
        policy=details.policy if details else None,
        open=sum(max(0, seats.open) for seats in cabins if seats.cabin.slots),
        overfull=sum(max(0, -seats.open) for seats in cabins),
        waiting=situation.number_waiting,
        awarded=states["awarded"] + states["confirmed"],
        unconfirmed=states["awarded"],
        warning_count=len(situation.warnings),
    )
