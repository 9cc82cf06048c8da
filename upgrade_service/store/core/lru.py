"""A cache of one value per flight, which drops the least recently used beyond a budget."""

from collections import OrderedDict
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")


class LruCache(Generic[T]):
    """A least-recently-used cache by flight id.

    The caller must check that a value is still current.
    """

    def __init__(self, *, budget: int) -> None:
        self._room = budget
        self._in_use: WeakValueDictionary[str, T] = WeakValueDictionary()
        """Weak references, which find an evicted value for as long as other code still uses it."""
        self._known: OrderedDict[str, tuple[T, int]] = OrderedDict()

    def get(self, flight: str) -> T | None:
        if (known := self._known.get(flight)) is None:
            return self._in_use.get(flight)
        self._known.move_to_end(flight)
        return known[0]

    def keep(self, flight: str, value: T, cost: int = 1) -> T:
        """Cache a value under a flight's id, and return the value.

        The least recently used are evicted while the sum of the costs is over the cache's budget.
        """
        if replaced := self._known.pop(flight, None):
            self._room += replaced[1]
        self._known[flight] = value, cost
        self._in_use[flight] = value
        self._room -= cost
        while self._room < 0:
            self._room += self._known.popitem(last=False)[1][1]
        return value
