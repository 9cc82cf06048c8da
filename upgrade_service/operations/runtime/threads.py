"""Running the rules off the event loop, so that a long clear stalls no other request."""

import asyncio
import contextvars
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import TypeVar

from upgrade_service.operations.runtime.priority import Priority
from upgrade_service.store.core.lru import LruCache

T = TypeVar("T")

_QUICK = 0.015
_MOST_RECORDS = 1000
"""Bounds the harm when a flight that was quick proves slow."""
_FADING = 0.9


class Pace:
    """The longest that one kind of work has lately taken on each flight."""

    def __init__(self) -> None:
        self._took: LruCache[float] = LruCache(budget=1000)

    def is_quick(self, flight: str, records: int) -> bool:
        took = self._took.get(flight)
        return took is not None and took < _QUICK and records <= _MOST_RECORDS

    def note(self, flight: str, seconds: float) -> None:
        self._took.keep(flight, max(seconds, _FADING * (self._took.get(flight) or 0)))


class Threads:
    def __init__(self, priority: Priority) -> None:
        self.read_pace, self.change_pace = Pace(), Pace()
        self._priority = priority
        self._pool = ThreadPoolExecutor(max_workers=16, thread_name_prefix="rules")

    async def run(self, work: Callable[[], T]) -> T:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._pool, contextvars.copy_context().run, work)

    async def run_at(
        self, pace: Pace, flight: str, records: int, work: Callable[[], T], *, urgent: bool = False
    ) -> T:
        """As `run`, but on the loop itself if such work has been quick on this flight."""
        if pace.is_quick(flight, records):
            async with nullcontext() if urgent else self._priority.on_the_loop():
                result, seconds = _timed(work)
        else:
            result, seconds = await self.run(lambda: _timed(work))
        pace.note(flight, seconds)
        return result


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    """In the thread's own time, to which waiting for the interpreter adds nothing."""
    started = time.thread_time()
    return work(), time.thread_time() - started
