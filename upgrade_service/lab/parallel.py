"""Run one function over many flights on every core, and report the progress."""

import multiprocessing.pool
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Cores:
    """A pool of worker processes that reports progress. Without a pool, work runs in-process."""

    def __init__(self, pool: multiprocessing.pool.Pool | None, step: Callable[[int], None]) -> None:
        self._pool = pool
        self._step = step

    def map(
        self, work: Callable[[T], R], items: Sequence[T], size: Callable[[T], int] = lambda _: 1
    ) -> Iterator[R]:
        """Yield `work(item)` for each item, and advance the progress by `size(item)` jobs.

        Results come in order, so that sums do not depend on the number of cores.
        """
        chunk = min(10, len(items) // 50 + 1)
        results = self._pool.imap(work, items, chunk) if self._pool else map(work, items)
        for item, result in zip(items, results, strict=True):
            self._step(size(item))
            yield result

    def skip(self, jobs: int) -> None:
        """Advance the progress bar by this many jobs, which turned out not to be needed."""
        self._step(jobs)


@contextmanager
def every_core(jobs: int, step: Callable[[int], None]) -> Iterator[Cores]:
    """Open a pool with a worker for each usable core, but no more workers than `jobs`.

    `step` is called with the number of jobs just finished, to drive a progress bar.
    """
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(jobs, usable or 1)
    if workers == 1:
        yield Cores(None, step)
        return
    # Spawned, because a fork would copy the locks that the progress bar's thread holds.
    context = multiprocessing.get_context("spawn")
    with context.Pool(workers, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield Cores(pool, step)
