"""What every operation works with."""

import asyncio
import contextvars
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from datetime import datetime
from typing import TypeVar

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.basics.text import fold
from upgrade_service.operations.runtime.access_log import AccessLog
from upgrade_service.operations.runtime.cache import Line, Reading
from upgrade_service.operations.runtime.priority import Priority
from upgrade_service.operations.runtime.sign_on import Provider
from upgrade_service.operations.runtime.threads import Pace, timed
from upgrade_service.store.core.lru import LruCache
from upgrade_service.store.core.store import Store

T = TypeVar("T")


SERVICE = "service"
"""The actor of what the service does by itself."""

_RECORDS_READ = 50_000
"""The size of the flights whose readings are kept: those of 60 widebodies, or 140 narrowbodies."""


class Service:
    def __init__(self, store: Store, policies: dict[str, Policy]) -> None:
        self.store = store
        self.policies = policies
        """By folded name. They follow the store's, whose `revision` this is."""
        self.revision = 0
        self.priority = Priority()
        self.read_pace, self.change_pace = Pace(), Pace()
        self.access_log = AccessLog()
        self.provider: Provider | None = None
        self.unavailable = 0
        """Requests answered with 503 that the store has not yet been told of."""
        self.readings: LruCache[Reading] = LruCache(budget=_RECORDS_READ)
        self.lines: LruCache[Line] = LruCache(budget=10_000)
        self.refreshing: dict[str, asyncio.Task[object]] = {}
        """The lines that are being brought up to date for a later reader."""
        self._threads = ThreadPoolExecutor(max_workers=16, thread_name_prefix="rules")

    def now(self) -> datetime:
        return self.store.clock.now()

    def edition(self, version: bytes | None) -> bytes:
        """Changes whenever a flight of this version, or any policy, does."""
        return b"%b.%d" % (version or b"", self.revision)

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

    async def compute(self, work: Callable[[], T]) -> T:
        """Run the rules off the event loop, so that a long clear stalls no other request."""
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._threads, contextvars.copy_context().run, work)

    async def compute_at(
        self, pace: Pace, flight: str, records: int, work: Callable[[], T], *, urgent: bool = False
    ) -> T:
        """As `compute`, but on the loop itself if such work has been quick on this flight."""
        if pace.is_quick(flight, records):
            async with nullcontext() if urgent else self.priority.on_the_loop():
                result, seconds = timed(work)
        else:
            result, seconds = await self.compute(lambda: timed(work))
        pace.note(flight, seconds)
        return result
