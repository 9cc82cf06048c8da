"""Who goes first on a busy process: clears and award changes, then reads and bulk events.

Threads share one interpreter and requests share one line to Redis, so the only way to keep a clear
quick is to let little else be under way at once.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress
from weakref import WeakValueDictionary

_AT_ONCE = 2
_QUICK_AT_ONCE = 8
"""Reads of quick flights mostly wait for Redis, so two at once would leave the rest queueing."""
_LONGEST_WAIT = 0.25
"""For urgent work to end. Past it the other goes ahead, so that it is never starved."""


class Priority:
    def __init__(self) -> None:
        self._reads, self._bulk = asyncio.Semaphore(_AT_ONCE), asyncio.Semaphore(_AT_ONCE)
        self._quick_reads = asyncio.Semaphore(_QUICK_AT_ONCE)
        self.listing = asyncio.Semaphore(_AT_ONCE)
        """Keeps a page of flights from queueing all its lines ahead of the gates' own reads."""
        self._flights: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()
        self._loop = asyncio.Lock()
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

    def clearing(self, flight: str) -> asyncio.Lock:
        """However slow one flight's clears are, they take only one thread."""
        return self._flights.setdefault(("clear", flight), asyncio.Lock())

    def of_flight(self, flight: str) -> asyncio.Lock:
        """One flight's reads take turns, so that a slow flight leaves room for the others."""
        return self._flights.setdefault(("read", flight), asyncio.Lock())

    @asynccontextmanager
    async def reading(
        self, flight: str | None = None, *, quick: bool = False
    ) -> AsyncIterator[None]:
        room = self._quick_reads if quick else self._reads
        async with self.of_flight(flight) if flight else nullcontext(), room:
            await self.let_urgent_work_pass()
            yield

    @asynccontextmanager
    async def bulk(self) -> AsyncIterator[None]:
        async with self._bulk:
            await self.let_urgent_work_pass()
            yield

    @asynccontextmanager
    async def on_the_loop(self) -> AsyncIterator[None]:
        """One piece of work in each turn of the event loop, so that sockets are served between."""
        async with self._loop:
            yield
            await asyncio.sleep(0)

    async def let_urgent_work_pass(self) -> None:
        if not self._calm.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._calm.wait(), _LONGEST_WAIT)
