"""A flight in one line, for the list of departures."""

from collections import Counter
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.flight.events import FlightState
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.attention import UNCONFIRMED, needs_attention
from upgrade_service.clearing.standing.duties import tickets_to_restore


class FlightSummary(Struct, frozen=True, kw_only=True):
    """One flight's row in the list of departures.

    `open` counts the open seats of the cabins that take upgrades, and `waiting` counts people.
    `time_zone` is the origin's. Of a flight that is `damaged`, only what its id says is known.
    `attention` says in open strings what a duty manager should look at. `manifest_overdue_at` is
    when the flight warns unless a manifest has come, and may be a minute out of date.
    `ticket_overdue_at` is when it next warns unless a revoked award's ticket has been restored.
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
    attention: list[str] = []
    manifest_overdue_at: datetime | None = None
    ticket_overdue_at: datetime | None = None


def after_confirming(summary: FlightSummary, awards: int) -> FlightSummary:
    """Return a flight's summary as it is once this many more awards have been confirmed."""
    left = summary.unconfirmed - awards
    attention = [reason for reason in summary.attention if left or reason != UNCONFIRMED]
    return replace(summary, unconfirmed=left, attention=attention)


def damaged_summary(flight_id: str, at: datetime) -> FlightSummary:
    """Return the placeholder summary of a flight whose stored data cannot be read."""
    unknown = summarise(FlightAnalysis(Flight.from_records(flight_id, []), None, "gate", at))
    return replace(unknown, damaged=True, attention=["damaged"])


def summarise(analysis: FlightAnalysis) -> FlightSummary:
    """Return a flight's row for the list of departures, with its counts of seats and awards."""
    flight, assessed = analysis.flight, analysis.assessed
    number, date, origin = flight_id_parts(flight.id)
    details = flight.details
    cabins = assessed.seating.values() if assessed else ()
    to_restore = tickets_to_restore(flight, assessed.policy) if assessed else ()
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
        waiting=analysis.number_waiting,
        awarded=states["awarded"] + states["confirmed"],
        unconfirmed=states["awarded"],
        warning_count=len(analysis.warnings),
        attention=needs_attention(analysis),
        manifest_overdue_at=flight.manifests_overdue_at,
        ticket_overdue_at=min((due for _, due in to_restore if due >= analysis.at), default=None),
    )
