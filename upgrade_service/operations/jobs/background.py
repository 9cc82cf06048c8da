"""The loop that runs the background jobs, and the smaller jobs.

Any number of processes may run it.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

import structlog

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.commands.intake import apply_intake
from upgrade_service.operations.commands.policies import follow_policies, replan
from upgrade_service.operations.jobs.attention import rebuild_index, review_changed
from upgrade_service.operations.jobs.schedule import run_due_clears
from upgrade_service.operations.reports.metrics import report_unavailable
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import FlightDamagedError, StoreUnavailableError
from upgrade_service.store.flight.migration import flights_to_migrate, migrate_flight
from upgrade_service.store.flight.queues import (
    claim_due,
    forget_if_expired,
    note_settled,
    trim,
)

log = structlog.get_logger()

_BATCH = 8
_SKEW_WARNING_SECONDS = 5.0
_SETTLE_AGAIN_AFTER = 1.0


@asynccontextmanager
async def background_jobs(service: Service, *, schedule: bool = True) -> AsyncIterator[None]:
    """Run the background jobs inside a `with` block. On exit, each finishes its current step.

    They include revoking awards that are no longer valid, delivering webhooks and, with `schedule`,
    running scheduled clears.
    """
    stopping = asyncio.Event()
    jobs = [
        _repeat("settle", 0.1, lambda: settle_due(service), stopping),
        _repeat("live", 0.05, service.live.look_for_changes, stopping),
        _repeat("intake", 0.05, lambda: apply_intake(service), stopping),
        _repeat("follow", 0.5, lambda: _sync_with_store(service), stopping),
        _repeat("replan", 0.5, lambda: replan(service), stopping),
        _repeat("reindex", 1, lambda: rebuild_index(service, stopping), stopping),
        _repeat("review", 60, lambda: review_changed(service, stopping), stopping),
        _repeat("progress", 0.5, service.store.progress.check, stopping),
        _repeat("migrate", 30, lambda: _migrate(service, stopping), stopping),
        _repeat("trim", 30, lambda: _housekeeping(service), stopping),
    ]
    if schedule:
        jobs.append(_repeat("schedule", 0.5, lambda: run_due_clears(service), stopping))
    else:
        log.warning("schedule.off")
    if service.provider:
        jobs.append(_repeat("provider", 5, service.provider.keep_fresh, stopping))
    if webhook := service.webhook:
        jobs.append(_repeat("webhook", 0.25, lambda: webhook.deliver(stopping), stopping))
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        yield
    finally:
        stopping.set()
        await asyncio.gather(*tasks)


async def settle_due(service: Service) -> bool:
    """Revoke awards that new events, such as a no-show, have voided on a batch of changed flights.

    Returns whether more flights may be waiting. Any other commit to a flight does the same first.
    """
    await service.priority.let_urgent_work_pass()
    store, flights = service.store, []
    for partition in store.partitions:
        flights += await claim_due(store, partition.unsettled, _BATCH, _SETTLE_AGAIN_AFTER)
    await asyncio.gather(*(_settle(service, flight) for flight in flights))
    return len(flights) >= _BATCH


async def _settle(service: Service, flight: str) -> None:
    """Revoke a flight's awards that later events have voided, and update its stored summary.

    Nothing is committed if that has already been done for this version of the flight.
    """

    def share_analysis(draft: Draft) -> bool:
        """Give the flight's pending change the cached seat counts and preview clear, if valid.

        They are valid if neither the flight nor the policies have changed since. Returns True if
        so, and the pending change alters no award.
        """
        same = (draft.version, draft.change.revision) == (version, cached.revision)
        draft.analysis = cached.analysis if same else None
        return same and not draft.change.awards

    try:
        cached = await service.cache.current(flight)
        version = cached.version
        if not (
            cached.settled and await note_settled(service.store, flight, version, cached.revision)
        ):
            cached.settled = await change_flight(service, flight, share_analysis, urgent=False)
    except NotFoundError:
        await forget_if_expired(service.store, flight)
    except FlightDamagedError:
        pass  # it is flagged, and off the queue


async def _sync_with_store(service: Service) -> bool:
    """Refresh the policies and clock from Redis, and save this process's buffered errors there.

    Those are its count of 503 replies, and its log entries about callers who were denied access.
    """
    await follow_policies(service)
    await service.store.clock.read()
    await report_unavailable(service)
    await service.access_log.write(service.store)
    return False


async def _migrate(service: Service, stopping: asyncio.Event) -> bool:
    async for flight in flights_to_migrate(service.store):
        if stopping.is_set():
            break
        await migrate_flight(service.store, flight)
    return False


async def _housekeeping(service: Service) -> bool:
    await service.store.register()  # a server that came back empty has lost its format
    await service.store.clock.read()
    if abs(skew := service.store.clock.skew) > _SKEW_WARNING_SECONDS:
        log.warning("clock.skewed", seconds_ahead_of_the_store=round(skew, 1))
    await trim(service.store, service.now())
    return False


async def _repeat(
    job: str, pause: float, step: Callable[[], Awaitable[bool | None]], stopping: asyncio.Event
) -> None:
    """Call `step` until `stopping` is set, and log its errors.

    It sleeps `pause` seconds between calls, unless the step returns True to say that there is more
    to do.
    """
    waiting = False
    while not stopping.is_set():
        more = None
        try:
            more = await step()
        except StoreUnavailableError as error:
            if not waiting:
                log.warning("job.waiting", job=job, cause=str(error))
            waiting = True
        except Exception:
            log.exception("job.failed", job=job)
        else:
            if waiting:
                log.info("job.resumed", job=job)
            waiting = False
        if not more:
            with suppress(TimeoutError):
                await asyncio.wait_for(stopping.wait(), pause)
