"""The order of work on a busy process: clears and award changes, then reads and bulk jobs.

Threads share one interpreter and requests share one Redis connection, so the only way to keep a
clear quick is to let little else be under way at once.
"""

import asyncio
import contextvars
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import asynccontextmanager, nullcontext
from copy import copy
from typing import Literal, TypeAlias, TypeVar
from weakref import WeakValueDictionary

from upgrade_service.store.connection.pipeline import Turn
from upgrade_service.store.errors import StoreUnavailableError

T = TypeVar("T")
Job: TypeAlias = Literal["events", "feed", "log", "export", "summary", "flights", "links"]

_AT_ONCE = 2
_LONGEST_WAIT = 0.25
"""The most seconds that other work waits for urgent work to end, so that it is never starved."""
_SLOW_READ, _READS_WITH_SLOW = 0.3, 8
"""Seconds after which a slow read lets another start, and the limit on reads with slow ones."""
_LONGEST_TURN = 0.005
_IDLE_ROUND, _LONGEST_RUSH = 0.0002, 0.03
FEW_RECORDS = 1000

_threads = ThreadPoolExecutor(max_workers=16, thread_name_prefix="rules")


async def in_thread(work: Callable[[], T]) -> T:
    """Run `work` on a worker thread, so that a long clear stalls no other request."""
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(_threads, contextvars.copy_context().run, work)


async def by_size(records: int, work: Callable[[], T]) -> T:
    """Run `work` directly if the flight has few stored events (`records`), or else on a thread.

    Use this for work that is linear in their number. On few, a thread would cost more than it
    saves.
    """
    return work() if records <= FEW_RECORDS else await in_thread(work)


async def _let_requests_in() -> None:
    """Yield to the event loop until it is idle, or for 30 ms at most.

    The loop accepts one connection per iteration, and a request for a clear may be the 300th in the
    queue.
    """
    deadline = time.monotonic() + _LONGEST_RUSH
    while time.monotonic() < deadline:
        started = time.thread_time()
        await asyncio.sleep(0)
        if time.thread_time() - started < _IDLE_ROUND:
            return


class _Lane:
    """The queue for one kind of bulk job, which runs two steps at a time."""

    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._outage: StoreUnavailableError | None = None

    @asynccontextmanager
    async def enter(self) -> AsyncIterator[None]:
        """Wait for a turn in this queue of work, and hold it inside a `with` block.

        A Redis outage fails all who are waiting, or each would sit out a timeout of its own.
        """
        before = self._outage
        async with self._turns:
            if self._outage and self._outage is not before:
                raise copy(self._outage)
            try:
                yield
            except StoreUnavailableError as error:
                self._outage = copy(error)  # without the traceback, which holds a request
                raise


class Priority:
    """The locks and queues that make a process's reads and bulk jobs give way to urgent work."""

    def __init__(self) -> None:
        self._reads, self._bulk = asyncio.Semaphore(_AT_ONCE), asyncio.Semaphore(_AT_ONCE)
        self._all_reads = asyncio.Semaphore(_READS_WITH_SLOW)
        self.listing = asyncio.Semaphore(_AT_ONCE)
        """The limit on flights analysed at once for the flight list, lest it delay gates' reads."""
        self._flight_locks: WeakValueDictionary[tuple[str, str], asyncio.Lock] = (
            WeakValueDictionary()
        )
        self._loop, self._spent = asyncio.Lock(), 0.0
        self._urgent: set[asyncio.Future[None]] = set()
        self._lanes: defaultdict[Job, _Lane] = defaultdict(_Lane)

    @asynccontextmanager
    async def urgent(self) -> AsyncIterator[None]:
        """Mark a `with` block as urgent work, which reads and bulk jobs wait for before they start.

        After half a second the block no longer holds anything up.
        """

        def step_aside() -> None:
            if not passed.done():
                self._urgent.remove(passed)
                passed.set_result(None)

        loop = asyncio.get_running_loop()
        passed = loop.create_future()
        self._urgent.add(passed)
        timer = loop.call_later(2 * _LONGEST_WAIT, step_aside)
        try:
            yield
        finally:
            timer.cancel()
            step_aside()

    def steps(self, job: Job) -> Turn:
        """Return a function whose `async with` block runs one step of a long job, like an export.

        It takes no argument. Each step waits its turn, and lets waiting HTTP requests and urgent
        work go first. Each kind of `job` has its own queue, so that no export holds up the feed.
        """

        @asynccontextmanager
        async def step() -> AsyncIterator[None]:
            async with self._lanes[job].enter():
                await _let_requests_in()
                await self.let_urgent_work_pass()
                yield

        return step

    def pace(self) -> Callable[[Iterable[T]], Iterator[T]]:
        """Return a function that takes an iterable and yields its items, pausing for urgent work.

        A worker thread loops through it to give way to any open `urgent` block, such as a clear.
        """
        loop, resumed = asyncio.get_running_loop(), 0.0

        def paced(items: Iterable[T]) -> Iterator[T]:
            nonlocal resumed
            for item in items:
                if self._urgent and time.monotonic() > resumed + _LONGEST_TURN:
                    passed = asyncio.run_coroutine_threadsafe(self.let_urgent_work_pass(), loop)
                    wait([passed], 2 * _LONGEST_WAIT)  # the loop may have stopped
                    resumed = time.monotonic()
                yield item

        return paced

    def turn(self, work: str, flight: str) -> asyncio.Lock:
        """Return the lock for one kind of work, such as "read" or "clear", on one flight.

        A slow flight then uses one thread for each kind, and leaves room for other flights.
        """
        return self._flight_locks.setdefault((work, flight), asyncio.Lock())

    @asynccontextmanager
    async def reading(self, flight: str | None = None) -> AsyncIterator[None]:
        """Wait for a turn to compute a read-only reply, and hold it inside a `with` block.

        Reads of one `flight` run one at a time. A slow read lets the next start, and so blocks no
        other flight.
        """
        async with self.turn("read", flight) if flight else nullcontext(), self._all_reads:
            await self._reads.acquire()
            turns = [self._reads]

            def step_aside() -> None:
                while turns:
                    turns.pop().release()

            timer = asyncio.get_running_loop().call_later(_SLOW_READ, step_aside)
            try:
                await self.let_urgent_work_pass()
                yield
            finally:
                timer.cancel()
                step_aside()

    @asynccontextmanager
    async def bulk(self) -> AsyncIterator[None]:
        """Wait for a turn to run heavy, low-priority work, and hold it inside a `with` block."""
        async with self._bulk:
            await self.let_urgent_work_pass()
            yield

    @asynccontextmanager
    async def on_the_loop(self) -> AsyncIterator[None]:
        """Wait for a turn to run CPU work on the event loop, and hold it inside a `with` block.

        Whenever such blocks have used a few milliseconds in all, the loop gets to serve its
        sockets.
        """
        async with self._loop:
            await self.let_urgent_work_pass()
            started = time.monotonic()
            yield
            self._spent += time.monotonic() - started
            if self._spent > _LONGEST_TURN:
                self._spent = 0
                await asyncio.sleep(0)

    async def let_urgent_work_pass(self) -> None:
        """Wait briefly for the `urgent` blocks now under way, such as clears, to finish.

        Those that start later are not waited for, so a steady run of confirmations starves nobody.
        """
        if self._urgent:
            await asyncio.wait(self._urgent, timeout=_LONGEST_WAIT)
