"""The log of refused sign-ins and forbidden requests."""

import time
from contextlib import suppress
from typing import TypeAlias

from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.streams.logs import LogEntry, Refusal, log_refusal

STRANGER = "unknown"

_SECONDS_BETWEEN_ENTRIES = 60.0

_Source: TypeAlias = tuple[str, str] | None
"""The actor and route by which refusals are grouped, or None for all unidentified callers."""


class AccessLog:
    """A buffer of refused requests, which limits how often they are written to the store's log.

    Each actor and route gets an entry at once, and then at most one a minute, which counts the
    rest.
    """

    def __init__(self) -> None:
        self._waiting: dict[_Source, Refusal] = {}
        self._quiet_until: dict[_Source, float] = {}

    def note(self, actor: str | None, status: int, route: str, detail: str) -> None:
        """Buffer an HTTP request that was denied access, to log later.

        `actor` is None if the caller is unidentified.
        """
        source = None if actor is None else (actor, route)
        earlier = self._waiting.get(source)
        self._waiting[source] = Refusal(status, route, detail, earlier.count + 1 if earlier else 1)

    async def write(self, store: Store) -> None:
        """Log the buffered denials of access, at most once a minute per caller and route."""
        now = time.monotonic()
        self._quiet_until = {source: end for source, end in self._quiet_until.items() if end > now}
        for source in self._waiting.keys() - self._quiet_until.keys():
            self._quiet_until[source] = now + _SECONDS_BETWEEN_ENTRIES
            entry = LogEntry(
                type="access.refused",
                at=store.clock.now(),
                flight=None,
                actor=source[0] if source else STRANGER,
                refusal=self._waiting.pop(source),
            )
            with suppress(StoreUnavailableError):  # the process log has every request too
                await log_refusal(store, entry, stranger=source is None)
