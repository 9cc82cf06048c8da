"""When a policy's schedule clears a flight.

`done` is the `minutes_before` of the latest entry that has run. It stands for every earlier entry
too, so of several that are overdue only the latest runs, and a delay repeats none.
"""

from datetime import datetime, timedelta

from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy, ScheduledClear
from upgrade_service.clearing.standing.issuing import orphaned_cabins


def due_clear(
    flight: Flight, policy: Policy, done: int | None, at: datetime
) -> ScheduledClear | None:
    """Return the scheduled clear to run now, or None. Of several that are overdue, the latest runs.

    `done` is how many minutes before departure the last one that ran was scheduled for, if any.
    """
    coming = _pending_clears(flight, policy, done, at)
    return coming[max(due)] if (due := [moment for moment in coming if moment <= at]) else None


def next_clear_at(
    flight: Flight, policy: Policy, done: int | None, at: datetime
) -> datetime | None:
    """Return when the flight's next scheduled clear is due, which may be in the past, or None.

    `done` is how many minutes before departure the last one that ran was scheduled for, if any.
    """
    return min(_pending_clears(flight, policy, done, at), default=None)


def _pending_clears(
    flight: Flight, policy: Policy, done: int | None, at: datetime
) -> dict[datetime, ScheduledClear]:
    """Return the scheduled clears that have yet to run, by the time at which each is due."""
    if flight.details is None or at >= flight.details.departs_at:
        return {}
    if flight.status != "open" or orphaned_cabins(flight, policy):
        return {}
    # If a reopened flight has a cancellation dated in the future, its clears wait until then.
    earliest = [flight.cancellation.occurred_at] if flight.cancellation else []
    return {
        max([flight.details.departs_at - timedelta(minutes=entry.minutes_before), *earliest]): entry
        for entry in sorted(policy.schedule, key=lambda entry: -entry.minutes_before)
        if done is None or entry.minutes_before < done
    }
