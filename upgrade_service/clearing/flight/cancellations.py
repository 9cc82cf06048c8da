"""A cancellation stands until it is lifted, whatever other status comes after it.

A gate works from a list that may be older than the cancellation, so its word alone lifts none.
"""

from collections.abc import Sequence
from typing import TypeVar

from upgrade_service.clearing.flight.events import (
    PRESENT,
    FlightState,
    FlightStatus,
    GateOpened,
    PassengerBooked,
    PassengerState,
    PassengerStatus,
)
from upgrade_service.clearing.flight.records import is_later

S = TypeVar("S", FlightStatus, PassengerStatus)


def cancellation_in(statuses: Sequence[S]) -> S | None:
    """`statuses` holds the latest event of each status, and the latest of all comes first."""
    return next((each for each in statuses if each.status == "cancelled"), None)


def flight_state(statuses: Sequence[FlightStatus]) -> FlightState:
    if cancelled := cancellation_in(statuses):
        opened = (s for s in statuses if s.status == "open" and type(s) is not GateOpened)
        if not any(is_later(each, cancelled) for each in opened):
            return "cancelled"
    return statuses[0].status if statuses else "open"


def passenger_state(
    statuses: Sequence[PassengerStatus], booking: PassengerBooked | None
) -> PassengerState:
    if cancelled := cancellation_in(statuses):
        since = {each.status for each in statuses if is_later(each, cancelled)}
        rebooked = booking is not None and is_later(booking, cancelled)
        if "booked" not in since and not (rebooked and since & PRESENT):
            return "cancelled"
    return statuses[0].status
