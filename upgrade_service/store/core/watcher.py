"""Waking a process's long polls and live streams when the Redis streams that they follow grow."""

import asyncio
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain

from upgrade_service.store.connection.client import Client
from upgrade_service.store.core.cursors import START, StreamId, parse_id
from upgrade_service.store.core.scripts import in_parts, load_script
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.keys import fence_beside

_INTERVAL = 0.05
_LAST_IDS = load_script("streams/last_ids")


class StreamWatcher:
    """A process's single poller of Redis streams, which wakes callers that wait for new entries.

    It polls because a blocking read can neither span Cluster slots nor follow a failover.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._waiters: dict[asyncio.Event, Mapping[str, StreamId]] = {}
        self._reader: asyncio.Task[None] | None = None
        self.draining = False

    async def wait(self, positions: Mapping[str, StreamId], seconds: float) -> None:
        """Wait up to `seconds` for a new entry in any of some Redis streams, or a store failure.

        `positions` maps each stream's key to the id of the last entry already read.
        """
        if self.draining:
            return
        woken = asyncio.Event()
        self._waiters[woken] = positions
        if self._reader is None or self._reader.done():
            self._reader = asyncio.create_task(self._read())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await woken.wait()
        finally:
            del self._waiters[woken]

    def drain(self) -> None:
        """End every wait, now and from now on, so that none holds up a shutdown."""
        self.draining = True
        self._wake_all()

    async def close(self) -> None:
        self.drain()
        if self._reader is not None:
            await self._reader

    async def last_id(self, stream: str) -> StreamId:
        return (await self._last_ids([stream]))[stream]

    async def _last_ids(self, streams: Iterable[str]) -> dict[str, StreamId]:
        groups: dict[str, list[str]] = {}
        for stream in streams:
            groups.setdefault(fence_beside(stream), []).append(stream)
        parts = (part for group in groups.values() for part in in_parts(group))
        ends = await asyncio.gather(*(self._client.run(_LAST_IDS, part, ()) for part in parts))
        return dict(zip(chain(*groups.values()), map(parse_id, chain(*ends)), strict=True))

    async def _read(self) -> None:
        """Poll the streams while anyone waits, and wake each waiter that has new entries."""
        while self._waiters and not self.draining:
            streams = {stream for positions in self._waiters.values() for stream in positions}
            try:
                last = await self._last_ids(streams)
            except StoreUnavailableError:
                self._wake_all()  # each finds out for itself, and tells its client
            else:
                for woken, positions in self._waiters.items():
                    if any(last.get(stream, START) > seen for stream, seen in positions.items()):
                        woken.set()
            await asyncio.sleep(_INTERVAL)

    def _wake_all(self) -> None:
        for woken in self._waiters:
            woken.set()
