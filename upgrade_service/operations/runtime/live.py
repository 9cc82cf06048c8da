"""Pushing each change of a flight to the streams that follow it, as server-sent events."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from typing import TypeAlias
from weakref import WeakValueDictionary

import msgspec
import structlog

from upgrade_service.clearing import RefusedError
from upgrade_service.operations.runtime.cache import CachedFlight, FlightCache
from upgrade_service.operations.runtime.patches import diff
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.flight.snapshots import read_versions

HEARTBEAT = b": alive\n\n"

Make: TypeAlias = Callable[[CachedFlight], object]

_HEARTBEAT_SECONDS = 5.0

log = structlog.get_logger()


class _Document:
    """One kind of document of one flight. All its readers get the same bytes."""

    def __init__(self, make: Make) -> None:
        self.make = make
        self.value: object = None
        self.number = 0
        self.patch = b""
        """From the value that had the number before."""
        self.ended = False
        self.changed = asyncio.Event()
        self._snapshot: bytes | None = None

    def prepare(self, cached: CachedFlight) -> tuple[object, bytes]:
        value = self.make(cached)
        operations = list(diff(self.value, value)) if self.number else []
        return value, _message(b"patch", operations) if operations else b""

    def publish(self, value: object, patch: bytes) -> None:
        self.value = value
        if patch or not self.number:
            self.number, self.patch, self._snapshot = self.number + 1, patch, None
            self.wake()

    def snapshot(self) -> bytes:
        self._snapshot = self._snapshot or _message(b"snapshot", self.value)
        return self._snapshot

    def wake(self) -> None:
        self.changed.set()
        self.changed.clear()


class _Followed:
    """It lives, and keeps its flight in the cache, for as long as a stream holds it."""

    def __init__(self, flight: str) -> None:
        self.flight = flight
        self.documents: WeakValueDictionary[Make, _Document] = WeakValueDictionary()
        self.cached: CachedFlight | None = None
        self.lock = asyncio.Lock()

    def end(self) -> None:
        """Each client finds out why when it connects again."""
        while self.documents:
            _, document = self.documents.popitem()
            document.ended = True
            document.wake()


class LiveFlights:
    def __init__(self, store: Store, cache: FlightCache) -> None:
        self._store, self._cache = store, cache
        self._followed: WeakValueDictionary[str, _Followed] = WeakValueDictionary()
        self._updating: dict[str, asyncio.Task[None]] = {}

    async def follow(self, flight: str, make: Make, end: float) -> AsyncGenerator[bytes, None]:
        """Nothing is queued: a client that has missed a patch gets a snapshot.

        `end` is on the monotonic clock.
        """
        followed = self._followed.setdefault(flight, _Followed(flight))
        document = followed.documents.setdefault(make, _Document(make))
        await self._update(followed)
        sent = None
        while not (document.ended or self._store.watcher.draining) and time.monotonic() < end:
            if sent == document.number:
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(_HEARTBEAT_SECONDS, end - time.monotonic())):
                        await document.changed.wait()
                    continue
                yield HEARTBEAT
            else:
                follows, sent = sent == document.number - 1, document.number
                yield document.patch if follows else document.snapshot()

    async def look_for_changes(self) -> bool:
        """By whatever process they were made, or by a policy, or by time alone."""
        try:
            versions = await read_versions(
                self._store, self._followed.keys() - self._updating.keys()
            )
        except Exception:  # or every stream would go stale in silence
            self.end_streams()
            raise
        for flight, version in versions.items():
            followed = self._followed.get(flight)
            cached = followed.cached if followed and followed.documents else None
            if (
                followed
                and cached
                and not (cached.snapshot.version == version and self._cache.is_fresh(cached))
            ):
                task = self._updating[flight] = asyncio.create_task(self._update(followed))
                task.add_done_callback(lambda _, done=flight: self._updating.pop(done))  # type: ignore[misc]
        return False

    def end_streams(self) -> None:
        for followed in list(self._followed.values()):
            followed.end()

    async def _update(self, followed: _Followed) -> None:
        async with followed.lock:
            documents = list(followed.documents.values())
            try:
                cached = await self._cache.current(followed.flight)
                prepared = await self._cache.work_on(
                    cached, lambda: [each.prepare(cached) for each in documents], from_view=True
                )
            except Exception as error:
                if not isinstance(error, RefusedError | StoreUnavailableError):
                    log.exception("stream.failed", flight=followed.flight)
                followed.end()
                return
            followed.cached = cached
            for document, update in zip(documents, prepared, strict=True):
                document.publish(*update)


def _message(event: bytes, data: object) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (event, msgspec.json.encode(data))
