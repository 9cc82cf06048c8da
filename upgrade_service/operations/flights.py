"""Looking at flights."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Generic, TypeAlias, TypeVar

from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.board import Board, board
from upgrade_service.clearing.errors import NotFoundError
from upgrade_service.clearing.overview import FlightSummary, FlightView, summarise, view
from upgrade_service.clearing.text import fold
from upgrade_service.operations.service import Service, now
from upgrade_service.store.flights import read_flight, read_summary, read_version

T = TypeVar("T")

_Work: TypeAlias = Callable[[Flight, Policy | None, datetime], T]


async def _work_out(
    service: Service, flight_id: str, work: _Work[T], in_turn: bool
) -> tuple[bytes, T]:
    """With the version of the flight that it holds for."""
    read = await read_flight(service.store, flight_id)
    result = await service.compute(
        lambda: work(read.flight, service.policy_of(read.flight), now()),
        in_turn=flight_id if in_turn else None,
    )
    return read.version, result


class _Remembered(Generic[T]):
    """Something worked out from a flight, and worked out again only once the flight has changed.

    A version is random and a process's policies are fixed, so an entry can never be out of date.
    """

    def __init__(self, work: _Work[T], *, kept: int, in_turn: bool) -> None:
        self._work, self._kept, self._in_turn = work, kept, in_turn
        self._known: OrderedDict[str, tuple[bytes, T]] = OrderedDict()

    async def get(self, service: Service, flight_id: str, version: bytes | None) -> T:
        known = self._known.get(flight_id)
        if known is None or known[0] != version:
            known = await _work_out(service, flight_id, self._work, self._in_turn)
        self._known[flight_id] = known
        self._known.move_to_end(flight_id)
        if len(self._known) > self._kept:
            self._known.popitem(last=False)
        return known[1]


_summaries = _Remembered(summarise, kept=10_000, in_turn=False)
_boards = _Remembered(
    lambda flight, policy, at: board(view(flight, policy, at)), kept=1_000, in_turn=True
)


async def view_flight(service: Service, flight_id: str, *, with_names: bool) -> FlightView:
    _, seen = await _work_out(service, flight_id, view, in_turn=True)
    if with_names:
        return seen
    return replace(seen, passengers=[replace(p, name=None) for p in seen.passengers])


async def show_board(service: Service, flight_id: str) -> Board:
    return await _boards.get(service, flight_id, await read_version(service.store, flight_id))


async def summarise_flights(service: Service, flight_ids: list[str]) -> list[FlightSummary]:
    """Those that still exist."""
    at_once = asyncio.Semaphore(8)

    async def summary_of(flight_id: str) -> FlightSummary | None:
        version, kept = await read_summary(service.store, flight_id)
        policy = kept and service.policies.get(fold(kept.summary.policy or ""))
        if kept and policy and kept.policy == policy.digest:
            return kept.summary
        with suppress(NotFoundError):
            async with at_once:
                return await _summaries.get(service, flight_id, version)
        return None

    return list(filter(None, await asyncio.gather(*map(summary_of, flight_ids))))
