"""What a process remembers of the flights last used, within a budget."""

from collections import OrderedDict
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")


class LruCache(Generic[T]):
    """One value for each flight. It is for the reader to tell whether a value still holds."""

    def __init__(self, *, budget: int) -> None:
        self._room = budget
        self._in_use: WeakValueDictionary[str, T] = WeakValueDictionary()
        """Whatever is held elsewhere costs nothing more to find."""
        self._known: OrderedDict[str, tuple[T, int]] = OrderedDict()

    def get(self, flight: str) -> T | None:
        if (known := self._known.get(flight)) is None:
            return self._in_use.get(flight)
        self._known.move_to_end(flight)
        return known[0]

    def keep(self, flight: str, value: T, cost: int = 1) -> T:
        if replaced := self._known.pop(flight, None):
            self._room += replaced[1]
        self._known[flight] = value, cost
        self._in_use[flight] = value
        self._room -= cost
        while self._room < 0:
            self._room += self._known.popitem(last=False)[1][1]
        return value
