"""Storing the events that producers add to the intake stream in Redis, and waiting for them."""

import asyncio
from datetime import datetime

import msgspec
import structlog
from msgspec import Raw

from upgrade_service.clearing.basics.errors import EventProblem, InvalidEventsError
from upgrade_service.clearing.flight.decoding import decode_events
from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.flight.rejections import (
    redacted_event,
    redacted_field,
    redacted_message,
)
from upgrade_service.operations.commands.ingest import log_rejected, store_events
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.streams.intake import (
    IntakeEntry,
    finish_entries,
    read_backlog,
    reject_entry,
    take_entries,
)

ACTOR = "intake"

_BATCH = 250
_PATIENCE = 2.0
_NO_EVENT = (
    "the entry has no `event` field; have the producer write one event's JSON to a field of that "
    "name, as in XADD upgrade:events * event JSON"
)

log = structlog.get_logger()


async def apply_intake(service: Service) -> bool:
    """Store a batch of the events queued in Redis's intake stream; return whether there were any.

    Senders can write to that stream instead of calling the API. An entry is removed only after it
    is stored, or set aside as invalid.
    """
    entries = await take_entries(service.store, _BATCH)
    if not entries:
        return False
    valid: list[tuple[IntakeEntry, Event]] = []
    invalid: list[tuple[IntakeEntry, EventProblem]] = []
    for entry in entries:
        if isinstance(decoded := _decode(entry, service.now()), EventProblem):
            invalid.append((entry, decoded))
        else:
            valid.append((entry, decoded))
    while valid:
        try:
            await store_events(service, [event for _, event in valid], ACTOR)
            break
        except InvalidEventsError as error:  # one of them would take its flight past a limit
            problem = error.problems[0]
            invalid.append(
                (valid.pop(problem.index)[0], EventProblem(0, problem.message, problem.flight))
            )
    await asyncio.gather(*(_reject(service, *rejected) for rejected in invalid))
    await finish_entries(service.store, entries)
    return True


async def intake_caught_up(service: Service) -> bool:
    """Wait up to two seconds for events queued in Redis to be stored; return whether they were."""
    try:
        async with asyncio.timeout(_PATIENCE):
            backlog = asked = await read_backlog(service.store)
            while asked and backlog and backlog.first <= asked.last:
                await asyncio.sleep(0.02)
                backlog = await read_backlog(service.store)
    except (TimeoutError, StoreUnavailableError):
        return False
    return True


def _decode(entry: IntakeEntry, now: datetime) -> Event | EventProblem:
    if entry.event is None:
        return EventProblem(0, _NO_EVENT)
    try:
        return decode_events([Raw(entry.event)], now)[0]
    except InvalidEventsError as error:
        return error.problems[0]


async def _reject(service: Service, entry: IntakeEntry, problem: EventProblem) -> None:
    """Set aside a copy of an invalid queued event, without personal data, and log the reason."""
    if entry.event is None:
        copy = msgspec.json.encode({"fields": [redacted_field(name) for name in entry.fields]})
    else:
        copy = redacted_event(entry.event)
    reason = redacted_message(problem.message)
    await reject_entry(service.store, IntakeEntry(entry.id, copy), reason)
    await log_rejected(service, [problem], [entry.event or b""], ACTOR, token=entry.id)
    log.warning("event.rejected", actor=ACTOR, flight=problem.flight, entry=entry.id)
