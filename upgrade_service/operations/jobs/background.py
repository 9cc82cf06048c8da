"""The work that every process does by itself. Any number of them may share it."""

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
_SKEW_WORTH_TELLING = 5.0
_SETTLE_AGAIN_AFTER = 1.0


@asynccontextmanager
async def background_jobs(service: Service, *, schedule: bool = True) -> AsyncIterator[None]:
    """Run the background jobs. On the way out, each finishes the step that it is in."""
    stopping = asyncio.Event()
    jobs = [
        _repeat("settle", 0.1, lambda: settle_due(service), stopping),
        _repeat("live", 0.05, service.live.look_for_changes, stopping),
        _repeat("intake", 0.05, lambda: apply_intake(service), stopping),
        _repeat("follow", 0.5, lambda: _follow(service), stopping),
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
    """Revoke the awards that events have overtaken. Any commit does, if one is needed."""
    await service.priority.let_urgent_work_pass()
    store, flights = service.store, []
    for partition in store.partitions:
        flights += await claim_due(store, partition.unsettled, _BATCH, _SETTLE_AGAIN_AFTER)
    await asyncio.gather(*(_settle(service, flight) for flight in flights))
    return len(flights) >= _BATCH


async def _settle(service: Service, flight: str) -> None:
    def share(draft: Draft) -> bool:
        """Whether the commit is of the cached flight, and finds nothing in it to revoke."""
        same = (draft.version, draft.change.revision) == (version, cached.revision)
        draft.analysis = cached.analysis if same else None
        return same and not draft.change.awards

    try:
        cached = await service.cache.current(flight)
        version = cached.version
        if not (
            cached.settled and await note_settled(service.store, flight, version, cached.revision)
        ):
            cached.settled = await change_flight(service, flight, share, urgent=False)
    except NotFoundError:
        await forget_if_expired(service.store, flight)
    except FlightDamagedError:
        pass  # it is flagged, and off the queue


async def _follow(service: Service) -> bool:
    """Keep in step with the store's policies and time, and tell it of refused requests."""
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
    if abs(skew := service.store.clock.skew) > _SKEW_WORTH_TELLING:
        log.warning("clock.skewed", seconds_ahead_of_the_store=round(skew, 1))
    await trim(service.store, service.now())
    return False


async def _repeat(
    job: str, pause: float, step: Callable[[], Awaitable[bool | None]], stopping: asyncio.Event
) -> None:
    """Run a step until told to stop, pausing unless it says that there is more to do."""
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
