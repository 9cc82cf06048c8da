"""Pushing each change of a flight to the streams that follow it, as server-sent events."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import msgspec
import structlog
from msgspec import Struct

from upgrade_service.clearing import RefusedError
from upgrade_service.operations.runtime.cache import CachedFlight, FlightCache
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.flight.snapshots import read_versions

MakeDocument: TypeAlias = Callable[[CachedFlight], object]
"""A function that builds the document to stream, such as the board, from a cached flight."""

_HEARTBEAT = b": alive\n\n"
_HEARTBEAT_SECONDS = 5.0

log = structlog.get_logger()


class _Document:
    """The latest value of one streamed document, such as a flight's board.

    All its readers get the same bytes.
    """

    def __init__(self, make: MakeDocument) -> None:
        self.make = make
        self.value: object = None
        self.number = 0
        """How many different values have been published."""
        self.patch = b""
        """The encoded message that turns the previous value into the current one."""
        self.readers = 0
        self.ended = False
        self._changed = asyncio.Event()
        self._snapshot: bytes | None = None

    def prepare(self, cached: CachedFlight) -> tuple[object, bytes]:
        """Return the next value to stream, built from `cached`, and a JSON Patch from the last one.

        The patch is a server-sent event, and is empty if this value is the first or is unchanged.
        Nothing is sent yet.
        """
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

    async def wait(self, seconds: float) -> bool:
        """Wait up to `seconds` for the stream to change or end, and return whether it did."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                return await self._changed.wait()
        return False

    def wake(self) -> None:
        self._changed.set()
        self._changed.clear()


class _Followed:
    """A flight that has open streams, with their documents. Holding `cached` keeps it cached."""

    def __init__(self, flight: str) -> None:
        self.flight = flight
        self.documents: dict[MakeDocument, _Document] = {}
        self.cached: CachedFlight | None = None
        self.lock = asyncio.Lock()
        self.updating: asyncio.Task[None] | None = None

    def end(self) -> None:
        """End all of this flight's streams. Each client finds out why when it connects again."""
        while self.documents:
            _, document = self.documents.popitem()
            document.ended = True
            document.wake()


class LiveFlights:
    def __init__(self, store: Store, cache: FlightCache) -> None:
        self._store, self._cache = store, cache
        self._followed: dict[str, _Followed] = {}

    async def follow(
        self, flight: str, make: MakeDocument, end: float
    ) -> AsyncGenerator[bytes, None]:
        """Yield server-sent events that keep a client up to date as a flight changes.

        `make` builds the JSON value to send from the cached flight. The first event holds all of
        it, and later ones JSON Patches. Nothing is queued: a client that has missed a patch gets
        the whole value again. The stream stops at `end`, on the monotonic clock.
        """
        with self._reading(flight, make) as (followed, document):
            await self._update(followed)
            sent = None
            while not (document.ended or self._store.watcher.draining) and time.monotonic() < end:
                if sent != document.number:
                    follows, sent = sent == document.number - 1, document.number
                    yield document.patch if follows else document.snapshot()
                elif not await document.wait(min(_HEARTBEAT_SECONDS, end - time.monotonic())):
                    yield _HEARTBEAT

    @contextmanager
    def _reading(self, flight: str, make: MakeDocument) -> Iterator[tuple[_Followed, _Document]]:
        """Register a client of a flight's live stream for the length of a `with` block.

        Yield the record of all the flight's streams, and the holder of the JSON value that `make`
        builds. Clients with the same `make` share that holder, which is dropped when the last
        leaves.
        """
        followed = self._followed.setdefault(flight, _Followed(flight))
        document = followed.documents.setdefault(make, _Document(make))
        document.readers += 1
        try:
            yield followed, document
        finally:
            document.readers -= 1
            if not (document.readers or document.ended):
                del followed.documents[make]
            if not followed.documents and self._followed.get(flight) is followed:
                del self._followed[flight]

    async def look_for_changes(self) -> bool:
        """Start updating the streams of each flight that any process has changed.

        A new policy or the passing of time counts as a change. Always returns False, which tells
        the background loop to sleep before the next call.
        """
        idle = [followed for followed in self._followed.values() if not followed.lock.locked()]
        try:
            versions = await read_versions(self._store, (followed.flight for followed in idle))
        except Exception:  # or every stream would go stale in silence
            self.end_streams()
            raise
        for followed in idle:
            cached = followed.cached
            same = cached and cached.version == versions[followed.flight]
            if not (cached and same and self._cache.is_fresh(cached)):
                followed.updating = asyncio.create_task(self._update(followed))
        return False

    def end_streams(self) -> None:
        for followed in list(self._followed.values()):
            followed.end()

    async def _update(self, followed: _Followed) -> None:
        """Rebuild the JSON of each of a flight's live streams, and pass the changes to its clients.

        If that fails, end the streams.
        """
        async with followed.lock:
            documents = list(followed.documents.values())
            try:
                cached = await self._cache.current(followed.flight)
                prepared = await self._cache.work_on(
                    cached, lambda: [document.prepare(cached) for document in documents]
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


Operation: TypeAlias = dict[str, object]

_encode = msgspec.json.encode


def diff(old: object, new: object, path: str = "") -> Iterator[Operation]:
    """Yield the JSON Patch operations that turn `old` into `new`.

    Only `add`, `remove` and `replace` are used. Objects that the two share are skipped at no cost.
    """
    if (
        isinstance(new, Struct)
        and type(old) is type(new)
        and not new.__struct_config__.omit_defaults
    ):
        for field in new.__struct_fields__:
            if (before := getattr(old, field)) is not (after := getattr(new, field)):
                yield from diff(before, after, f"{path}/{field}")
    elif isinstance(old, list) and isinstance(new, list):
        yield from _diff_lists(old, new, path)
    elif old != new or _encode(old) != _encode(new):  # 5 and 5.00 are equal, but not alike
        yield {"op": "replace", "path": path, "value": new}


def _diff_lists(old: list[Any], new: list[Any], path: str) -> Iterator[Operation]:
    """Yield the JSON Patch operations that turn one list into another.

    A single item that is added or removed costs one operation, wherever it is.
    """
    shared, tail = min(len(old), len(new)), 0
    if len(old) != len(new):
        while tail < shared and old[-1 - tail] == new[-1 - tail]:
            tail += 1
    end = shared - tail
    for index, (before, after) in enumerate(zip(old[:end], new, strict=False)):
        if before is not after and before != after:
            yield from diff(before, after, f"{path}/{index}")
    for _ in range(len(old) - shared):
        yield {"op": "remove", "path": f"{path}/{end}"}
    for index in range(end, len(new) - tail):
        yield {"op": "add", "path": f"{path}/{index}", "value": new[index]}
