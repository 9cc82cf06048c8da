"""One reader for each process, which wakes every long poll and live stream that it serves."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from upgrade_service.store.connection.link import Link
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.positions import START, StreamId, parse_id

_INTERVAL = 0.05


class StreamWatcher:
    """It polls, since a blocking read can neither span Cluster slots nor follow a failover."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._waiters: dict[asyncio.Event, Mapping[str, StreamId]] = {}
        self._reader: asyncio.Task[None] | None = None
        self.draining = False

    async def wait(self, positions: Mapping[str, StreamId], seconds: float) -> None:
        """Return once a stream has grown past its position, the store fails, or time is up."""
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
        entries = await self._link.call("XREVRANGE", stream, "+", "-", "COUNT", 1)
        return parse_id(entries[0][0]) if entries else START

    async def _read(self) -> None:
        while self._waiters and not self.draining:
            streams = list({stream for own in self._waiters.values() for stream in own})
            try:
                ends = await asyncio.gather(*map(self.last_id, streams))
            except StoreUnavailableError:
                self._wake_all()  # each finds out for itself, and tells its client
            else:
                last = dict(zip(streams, ends, strict=True))
                for woken, own in self._waiters.items():
                    if any(last.get(stream, START) > seen for stream, seen in own.items()):
                        woken.set()
            await asyncio.sleep(_INTERVAL)

    def _wake_all(self) -> None:
        for woken in self._waiters:
            woken.set()
