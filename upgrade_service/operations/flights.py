"""Looking at flights."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Generic, TypeVar

from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.board import Board, board
from upgrade_service.clearing.errors import NotFoundError
from upgrade_service.clearing.overview import FlightSummary, FlightView, summarise, view
from upgrade_service.operations.service import Service, now
from upgrade_service.store.flights import read_flight, read_version

T = TypeVar("T")


class _Remembered(Generic[T]):
    """Something worked out from a flight, and worked out again only once the flight has changed.

    A version is random and a process's policies are fixed, so an entry can never be out of date.
    """

    def __init__(self, work: Callable[[Flight, Policy | None, datetime], T], kept: int) -> None:
        self._work, self._kept = work, kept
        self._known: OrderedDict[str, tuple[bytes, T]] = OrderedDict()

    async def get(self, service: Service, flight_id: str, version: bytes | None) -> T:
        known = self._known.get(flight_id)
        if known is None or known[0] != version:
            snapshot = await read_flight(service.store, flight_id)
            work = partial(self._work, snapshot.flight, service.policy_of(snapshot.flight), now())
            known = snapshot.version, await service.compute(work)
        self._known[flight_id] = known
        self._known.move_to_end(flight_id)
        if len(self._known) > self._kept:
            self._known.popitem(last=False)
        return known[1]


_summaries = _Remembered(summarise, kept=10_000)
_boards = _Remembered(lambda flight, policy, at: board(view(flight, policy, at)), kept=1_000)


async def view_flight(service: Service, flight_id: str, *, with_names: bool) -> FlightView:
    flight = (await read_flight(service.store, flight_id)).flight
    seen = await service.compute(partial(view, flight, service.policy_of(flight), now()))
    if with_names:
        return seen
    return replace(seen, passengers=[replace(p, name=None) for p in seen.passengers])


async def show_board(service: Service, flight_id: str) -> Board:
    return await _boards.get(service, flight_id, await read_version(service.store, flight_id))


async def summarise_flights(service: Service, flight_ids: list[str]) -> list[FlightSummary]:
    """Those that still exist."""
    versions = await asyncio.gather(*(read_version(service.store, f) for f in flight_ids))
    summaries = []
    for flight_id, version in zip(flight_ids, versions, strict=True):
        with suppress(NotFoundError):
            summaries.append(await _summaries.get(service, flight_id, version))
    return summaries
