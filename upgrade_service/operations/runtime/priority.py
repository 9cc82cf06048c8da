"""Who goes first on a busy process: clears and award changes, then reads and bulk events.

Threads share one interpreter and requests share one line to Redis, so the only way to keep a clear
quick is to let little else be under way at once.
"""

import asyncio
import contextvars
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext, suppress
from typing import TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")

_AT_ONCE = 2
_LONGEST_WAIT = 0.25
"""For urgent work to end. Past it the other goes ahead, so that it is never starved."""
_LONGEST_TURN = 0.005
FEW_RECORDS = 1000

_threads = ThreadPoolExecutor(max_workers=16, thread_name_prefix="rules")


async def in_thread(work: Callable[[], T]) -> T:
    """For whatever runs the mechanism, so that a long clear stalls no other request."""
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(_threads, contextvars.copy_context().run, work)


async def by_size(records: int, work: Callable[[], T]) -> T:
    """For work that is linear in a flight's records. On few, a thread would cost more."""
    return work() if records <= FEW_RECORDS else await in_thread(work)


class Priority:
    def __init__(self) -> None:
        self._reads, self._bulk = asyncio.Semaphore(_AT_ONCE), asyncio.Semaphore(_AT_ONCE)
        self.listing = asyncio.Semaphore(_AT_ONCE)
        """Keeps a page of flights from queueing all its lines ahead of the gates' own reads."""
        self._flights: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()
        self._loop, self._spent = asyncio.Lock(), 0.0
        self._urgent = 0
        self._calm = asyncio.Event()
        self._calm.set()

    @asynccontextmanager
    async def urgent(self) -> AsyncIterator[None]:
        """Nothing else starts meanwhile, unless this proves to be long."""

        counted = True

        def step_aside() -> None:
            nonlocal counted
            self._urgent -= counted
            counted = False
            if not self._urgent:
                self._calm.set()

        self._urgent += 1
        self._calm.clear()
        timer = asyncio.get_running_loop().call_later(2 * _LONGEST_WAIT, step_aside)
        try:
            yield
        finally:
            timer.cancel()
            step_aside()

    def turn(self, work: str, flight: str) -> asyncio.Lock:
        """Each kind of work on a flight takes turns, so a slow one leaves room for the others."""
        return self._flights.setdefault((work, flight), asyncio.Lock())

    @asynccontextmanager
    async def reading(self, flight: str | None = None) -> AsyncIterator[None]:
        async with self.turn("read", flight) if flight else nullcontext(), self._reads:
            await self.let_urgent_work_pass()
            yield

    @asynccontextmanager
    async def bulk(self) -> AsyncIterator[None]:
        async with self._bulk:
            await self.let_urgent_work_pass()
            yield

    @asynccontextmanager
    async def on_the_loop(self) -> AsyncIterator[None]:
        """A few milliseconds in each turn of the event loop, so that sockets are served between."""
        async with self._loop:
            await self.let_urgent_work_pass()
            started = time.monotonic()
            yield
            self._spent += time.monotonic() - started
            if self._spent > _LONGEST_TURN:
                self._spent = 0
                await asyncio.sleep(0)

    async def let_urgent_work_pass(self) -> None:
        if not self._calm.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._calm.wait(), _LONGEST_WAIT)
