"""What every operation works with."""

import asyncio
import contextvars
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext
from datetime import UTC, datetime
from typing import TypeVar
from weakref import WeakValueDictionary

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.reports.board import Board
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.files import read_policies
from upgrade_service.operations.memo import Memo
from upgrade_service.settings import Settings
from upgrade_service.store.store import Store, open_store

T = TypeVar("T")


class Service:
    def __init__(self, store: Store, policies: dict[str, Policy]) -> None:
        self.store = store
        self.policies = policies
        self.summaries: Memo[tuple[FlightSummary, datetime]] = Memo(flights=10_000)
        self.boards: Memo[Board] = Memo(flights=1_000)
        self._threads = ThreadPoolExecutor(max_workers=16, thread_name_prefix="rules")
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def policy_of(self, flight: Flight) -> Policy | None:
        return self.policies.get(fold(flight.details.policy)) if flight.details else None

    def policy_to_clear(self, flight: Flight) -> Policy:
        """The policy of a flight that may take new awards, or a refusal that says why not."""
        name = flight.require_open().policy
        if (policy := self.policy_of(flight)) is None:
            known = ", ".join(policy.name for policy in self.policies.values())
            raise ConflictError(
                "unknown_policy",
                f"flight {flight.id} names unknown policy {name!r}; known: {known}",
            )
        return policy

    def drain(self) -> None:
        """End every long poll and live stream, so that none holds up a shutdown."""
        self.store.watcher.drain()

    async def compute(self, work: Callable[[], T], *, in_turn: str | None = None) -> T:
        """Run the rules off the event loop, so that a long clear stalls no other request.

        Work that runs the mechanism names its flight as `in_turn`, and waits for the flight's other
        such work. However slow one flight is, it then takes only one of the threads.
        """
        turn = self._turns.setdefault(in_turn, asyncio.Lock()) if in_turn else nullcontext()
        async with turn:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._threads, contextvars.copy_context().run, work)


@asynccontextmanager
async def open_service(settings: Settings) -> AsyncIterator[Service]:
    assert settings.redis_url is not None, "the embedded server is started first"
    policies = read_policies(settings.policy_dir)
    async with open_store(
        settings.redis_url,
        partitions=settings.partitions,
        min_replicas=settings.min_replicas,
        retention_days=settings.retention_days,
    ) as store:
        yield Service(store, policies)


def now() -> datetime:
    return datetime.now(UTC)
