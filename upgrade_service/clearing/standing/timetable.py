"""When a policy's schedule clears a flight.

`done` is the `minutes_before` of the latest entry that has run. It stands for every earlier entry
too, so of several that are overdue only the latest runs, and a delay repeats none.
"""

from datetime import datetime, timedelta

from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy, ScheduledClear


def due_clear(
    flight: Flight, policy: Policy, done: int | None, at: datetime
) -> ScheduledClear | None:
    coming = _coming(flight, policy, done, at)
    return coming[max(due)] if (due := [moment for moment in coming if moment <= at]) else None


def next_clear_at(
    flight: Flight, policy: Policy, done: int | None, at: datetime
) -> datetime | None:
    return min(_coming(flight, policy, done, at), default=None)


def _coming(
    flight: Flight, policy: Policy, done: int | None, at: datetime
) -> dict[datetime, ScheduledClear]:
    if flight.status != "open" or flight.details is None or at >= flight.details.departs_at:
        return {}
    return {
        flight.details.departs_at - timedelta(minutes=entry.minutes_before): entry
        for entry in policy.schedule
        if done is None or entry.minutes_before < done
    }
