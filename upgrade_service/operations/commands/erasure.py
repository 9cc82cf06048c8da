"""Erasing one passenger's name and locator."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from msgspec import Struct

from upgrade_service.clearing import RefusedError
from upgrade_service.operations.commands.changes import change_flight
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.scripts import in_parts
from upgrade_service.store.flight.erasure import erase_passenger, every_flight, rewrite_files
from upgrade_service.store.streams.logs import LogEntry, log_erasure

_FLIGHTS_AT_ONCE = 200


class Erasure(Struct, frozen=True):
    """The result of erasing a passenger's name and locator.

    `flights` are the flights on which they were booked. `rewriting` says whether Redis has begun to
    rewrite its files.
    """

    passenger: str
    flights: list[str]
    rewriting: bool


async def erase(
    service: Service, passenger: str, flights: Sequence[str] | None, actor: str, *, rewrite: bool
) -> Erasure:
    """Erase a passenger's name and booking locator on `flights`, or on every flight if it is None.

    With `rewrite`, also ask Redis to rewrite its files on disk, which still hold the erased data.
    """
    store, erased = service.store, []
    flights = await every_flight(store) if flights is None else flights
    for batch in in_parts(flights, _FLIGHTS_AT_ONCE):
        async with service.priority.bulk():
            found = await asyncio.gather(
                *(erase_passenger(store, f, passenger, actor) for f in batch)
            )
        erased += [flight for flight, booked in zip(batch, found, strict=True) if booked]
    for flight in erased:
        with suppress(RefusedError):  # a commit takes their locator out of the search index
            await change_flight(service, flight, lambda draft: None, urgent=False)
        entry = LogEntry(
            type="erasure.done", at=service.now(), flight=flight, actor=actor, passenger=passenger
        )
        await log_erasure(store, entry)
    rewriting = rewrite and bool(erased) and await rewrite_files(store, erased)
    return Erasure(passenger, sorted(erased), rewriting)
