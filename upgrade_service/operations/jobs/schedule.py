"""Running the clears that a flight's policy schedules."""

import asyncio
import time

import structlog
from msgspec.structs import replace

from upgrade_service.clearing import Clear
from upgrade_service.clearing.basics.errors import ConflictError, NotFoundError
from upgrade_service.clearing.standing.timetable import due_clear
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.commands.clears import draft_clear
from upgrade_service.operations.commands.intake import intake_caught_up
from upgrade_service.operations.errors import IntakeBehindError
from upgrade_service.operations.reports.metrics import time_clear
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.flight.queues import claim_due, forget_if_expired

ACTOR = "schedule"

_BATCH = 4
_TRY_AGAIN_AFTER = 10.0

log = structlog.get_logger()


async def run_due_clears(service: Service) -> bool:
    """Run a batch of the scheduled clears that are due, and return whether more may be waiting."""
    store, flights = service.store, []
    for partition in store.partitions:
        flights += await claim_due(store, partition.schedule, _BATCH, _TRY_AGAIN_AFTER)
    # Only work that was done calls for more at once, so no difference of clocks can make it spin.
    return (
        sum(await asyncio.gather(*(_run_due_clear(service, flight) for flight in flights)))
        >= _BATCH
    )


async def _run_due_clear(service: Service, flight: str) -> bool:
    """Run a flight's scheduled clear if one is due, and return whether a clear was committed.

    The scheduled time is marked done in the clear's own commit, so no two processes can both run
    it.
    """

    def decide(draft: Draft) -> Clear | None:
        done = draft.change.meta.scheduled
        if draft.policy is None or not (
            entry := due_clear(draft.flight, draft.policy, done, draft.at)
        ):
            return None
        try:
            result = draft_clear(service, draft, ACTOR, entry.phase, intake_behind=behind)
        except ConflictError as refusal:  # a limit, which another try would only meet again
            log.warning("schedule.refused", flight=flight, cause=refusal.message)
            result = None
        draft.change.meta = replace(draft.change.meta, scheduled=entry.minutes_before)
        return result

    started = time.monotonic()
    behind = not await intake_caught_up(service)
    try:
        if result := await change_flight(service, flight, decide, in_turn=True, urgent=False):
            time_clear(service, result, time.monotonic() - started)
            return True
    except IntakeBehindError:
        await asyncio.sleep(1)  # it stays due
    except NotFoundError:
        await forget_if_expired(service.store, flight)
    except FlightDamagedError:
        pass  # it is flagged, and off the queue
    return False
