"""Which flights are so quick to work on that handing them to a thread would cost more."""

import time
from collections.abc import Callable
from typing import TypeVar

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


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """In the thread's own time, to which waiting for the interpreter adds nothing."""
    started = time.thread_time()
    return work(), time.thread_time() - started
