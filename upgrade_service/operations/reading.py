"""Working something out from a flight as it stands."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

import structlog

from upgrade_service.clearing import Flight
from upgrade_service.operations.service import Service
from upgrade_service.store.damage import note_damage
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.flights import read_flight

T = TypeVar("T")

log = structlog.get_logger()


async def work_out_flight(
    service: Service, flight: str, work: Callable[[Flight], T]
) -> tuple[bytes, T]:
    """With the edition that it holds for."""
    async with reporting_damage(service), service.turns.reading(flight):
        snapshot = await read_flight(service.store, flight)
        edition = service.edition(snapshot.version)
        return edition, await service.compute(lambda: work(snapshot.flight))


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
