"""What a process has worked out from a flight, kept until the flight changes."""

from collections import OrderedDict
from typing import Generic, TypeVar

T = TypeVar("T")


class Memo(Generic[T]):
    """One value for each of the flights last asked about.

    An edition names one version of the flight and of the policies, so no entry is out of date.
    """

    def __init__(self, *, flights: int) -> None:
        self._size = flights
        self._known: OrderedDict[str, tuple[bytes, T]] = OrderedDict()

    def get(self, flight: str, edition: bytes) -> T | None:
        known = self._known.get(flight)
        if known is None or known[0] != edition:
            return None
        self._known.move_to_end(flight)
        return known[1]

    def keep(self, flight: str, edition: bytes, value: T) -> T:
        self._known[flight] = edition, value
        self._known.move_to_end(flight)
        if len(self._known) > self._size:
            self._known.popitem(last=False)
        return value
