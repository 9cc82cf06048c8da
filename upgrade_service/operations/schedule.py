"""The clears that run by themselves."""

import asyncio
import hashlib
import time

from msgspec.structs import replace

from upgrade_service.clearing import Clear
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.standing.timetable import due_clear
from upgrade_service.operations.changes import Draft, change_flight
from upgrade_service.operations.clears import draft_clear
from upgrade_service.operations.errors import IntakeBehindError
from upgrade_service.operations.intake import intake_caught_up
from upgrade_service.operations.metrics import time_clear
from upgrade_service.operations.service import Service, now
from upgrade_service.store.upkeep import claim_due, forget_if_expired, replan_once

ACTOR = "schedule"

_BATCH = 4
_TRY_AGAIN_AFTER = 10.0


async def run_due_clears(service: Service) -> bool:
    store, flights = service.store, []
    for partition in store.partitions:
        flights += await claim_due(store, partition.schedule, _BATCH, _TRY_AGAIN_AFTER)
    await asyncio.gather(*(_run(service, flight) for flight in flights))
    return len(flights) >= _BATCH


async def follow_policy_changes(service: Service) -> None:
    """A flight's next clear is planned when it changes, so a new schedule must plan them again."""
    schedules = sorted((name, repr(policy.schedule)) for name, policy in service.policies.items())
    await replan_once(service.store, hashlib.sha256(repr(schedules).encode()).hexdigest(), now())


async def _run(service: Service, flight: str) -> None:
    """The entry is marked done in the clear's own commit, so no two processes can both run it."""

    def decide(draft: Draft) -> Clear | None:
        done = draft.change.ledger.scheduled
        if draft.policy is None or not (
            entry := due_clear(draft.flight, draft.policy, done, draft.at)
        ):
            return None
        result = draft_clear(service, draft, ACTOR, entry.phase, intake_behind=behind)
        draft.change.ledger = replace(draft.change.ledger, scheduled=entry.minutes_before)
        return result

    started = time.monotonic()
    behind = not await intake_caught_up(service)
    try:
        if result := await change_flight(service, flight, decide, in_turn=True):
            time_clear(service, result, time.monotonic() - started)
    except IntakeBehindError:
        await asyncio.sleep(1)  # it stays due
    except NotFoundError:
        await forget_if_expired(service.store, flight)
