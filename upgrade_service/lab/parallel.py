"""One function over many flights, on every core."""

import multiprocessing.pool
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Cores:
    def __init__(self, pool: multiprocessing.pool.Pool | None, step: Callable[[int], None]) -> None:
        self._pool = pool
        self._step = step

    def map(
        self, work: Callable[[T], R], items: Sequence[T], size: Callable[[T], int] = lambda _: 1
    ) -> Iterator[R]:
        """Yield each item's result, and count `size` jobs as done for it.

        Results come in order, so that sums do not depend on the number of cores.
        """
        chunk = min(10, len(items) // 50 + 1)
        results = self._pool.imap(work, items, chunk) if self._pool else map(work, items)
        for item, result in zip(items, results, strict=True):
            self._step(size(item))
            yield result

    def skip(self, jobs: int) -> None:
        """Count jobs as done that turned out not to be needed."""
        self._step(jobs)


@contextmanager
def every_core(jobs: int, step: Callable[[int], None]) -> Iterator[Cores]:
    """`step` is told of each job that is done."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(jobs, usable or 1)
    if workers == 1:
        yield Cores(None, step)
        return
    # Spawned, because a fork would copy the locks that the progress bar's thread holds.
    context = multiprocessing.get_context("spawn")
    with context.Pool(workers, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield Cores(pool, step)
