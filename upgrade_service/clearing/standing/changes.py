"""Whether an event can change who wins. Nine in ten at a gate cannot."""

from upgrade_service.clearing.flight.events import (
    PRESENT,
    Event,
    PassengerCalled,
    PassengerSeated,
    PassengerStatus,
)
from upgrade_service.clearing.flight.model import Flight


def can_change_standing(event: Event, before: Flight, after: Flight) -> bool:
    """For an event that one of the two has and the other lacks. In doubt, it can.

    One that cannot leaves the seats, the clear, the waiting lists and every award as they were.
    """
    if isinstance(event, PassengerSeated | PassengerCalled):
        return False
    if not isinstance(event, PassengerStatus) or event.passenger in after.cancellations:
        return True
    who = event.passenger
    return not {event.status, before.statuses.get(who), after.statuses.get(who)} <= PRESENT
