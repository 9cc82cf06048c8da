"""Working something out from a flight as it stands, alone or with its other readers."""

import time
from collections.abc import AsyncIterator, Callable, Hashable
from contextlib import asynccontextmanager, nullcontext
from functools import partial
from typing import TypeVar, cast

import structlog

from upgrade_service.clearing import Flight
from upgrade_service.clearing.reports.situation import Situation
from upgrade_service.operations.runtime.cache import Encoded, Reading
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.flight.damage import note_damage
from upgrade_service.store.flight.snapshots import read_flight, read_version

T = TypeVar("T")

log = structlog.get_logger()


async def work_out_flight(
    service: Service, flight: str, work: Callable[[Flight], T]
) -> tuple[bytes, T]:
    """With the edition that it holds for."""
    async with reporting_damage(service), service.priority.reading(flight):
        snapshot = await read_flight(service.store, flight)
        edition = service.edition(snapshot.version)
        return edition, await service.compute(lambda: work(snapshot.flight))


async def shared(
    service: Service, flight: str, key: Hashable, make: Callable[[Reading], T]
) -> Encoded[T]:
    """The reply that `key` names, made once for each version of the flight however many ask."""

    def usable(reading: Reading) -> bool:
        current = reading.edition == edition or reading.asked_at > arrived
        return current and service.now() < reading.good_until

    await service.priority.let_urgent_work_pass()
    arrived = time.monotonic()
    async with reporting_damage(service):
        edition = service.edition(await read_version(service.store, flight))
        reading = service.readings.get(flight)
        if reading and usable(reading) and (reply := reading.replies.get(key)):
            return cast(Encoded[T], reply)
        async with service.priority.of_flight(flight):
            last, pace = service.readings.get(flight), service.read_pace
            reading = last if last and usable(last) else None
            quick = last is not None and pace.is_quick(flight, last.records)
            # What is left to do on a quick flight's reading is not worth queueing again for.
            async with (
                nullcontext() if reading and quick else service.priority.reading(quick=quick)
            ):
                reading = reading or await _open_reading(service, flight)
                reply = reading.replies.get(key) or await service.compute_at(
                    pace, flight, reading.records, partial(reading.reply, key, make)
                )
            return cast(Encoded[T], reply)


async def _open_reading(service: Service, flight: str) -> Reading:
    def opened() -> Reading:
        edition, policy = service.edition(snapshot.version), service.policy_of(snapshot.flight)
        situation = Situation(snapshot.flight, policy, "gate", service.now())
        return Reading(edition, asked_at, situation, size)

    asked_at = time.monotonic()
    snapshot = await read_flight(service.store, flight)
    size = len(snapshot.records.packed)
    reading = await service.compute_at(service.change_pace, flight, size, opened)
    return service.readings.keep(flight, reading, size)


@asynccontextmanager
async def reporting_damage(service: Service) -> AsyncIterator[None]:
    """Whoever finds a flight damaged flags it, and the first says so in the log."""
    try:
        yield
    except FlightDamagedError as error:
        news, records = await note_damage(service.store, error.flight)
        if news:
            log.error("flight.damaged", flight=error.flight, cause=error.message, records=records)
        raise
