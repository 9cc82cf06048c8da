"""An open store: the client, the layout of its partitions, and the checks made at start."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

from upgrade_service.store import keys
from upgrade_service.store.connection.client import Client, RefusedCommandError
from upgrade_service.store.core.clock import StoreClock
from upgrade_service.store.core.hazards import require_usable
from upgrade_service.store.core.lru import LruCache
from upgrade_service.store.core.packing import Unpacked
from upgrade_service.store.core.progress import Progress
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.watcher import StreamWatcher
from upgrade_service.store.errors import StoreError

FORMAT_VERSION = 4

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_RECORDS_REMEMBERED = 90_000
"""How many decoded events a process caches: enough for a hundred widebodies."""
_PROBE = b"0" * 4096
"""The value written to test that Redis takes writes.

It fills a disk block, since a full disk still takes a write that fits in its file's last block.
"""
_PROBE_SECONDS = 1.0
_REGISTER, _SKIP_IDS = load_script("register"), load_script("streams/skip_ids")


class Store:
    def __init__(self, client: Client, partitions: int, retention: timedelta) -> None:
        self.client = client
        self.partitions = [keys.partition_keys(n) for n in range(partitions)]
        self.retention = retention
        self.retention_ms = retention // timedelta(milliseconds=1)
        self.clock = StoreClock(client, self.partitions[0].counters)
        self.unpacked: LruCache[Unpacked] = LruCache(budget=_RECORDS_REMEMBERED)
        self.watcher = StreamWatcher(client)
        self.progress = Progress(client, self.partitions)
        self._next_probe = 0.0

    def partition(self, flight: str) -> keys.PartitionKeys:
        return self.partitions[keys.partition_of(flight, len(self.partitions))]

    def flight_keys(self, flight: str) -> keys.FlightKeys:
        return keys.flight_keys(flight, len(self.partitions))

    async def register(self) -> None:
        """Record this release's storage format version in Redis, if it has none or an older one.

        A new store also records its number of partitions, the groups into which flights are
        divided. Raise `StoreError` if the store has a newer format or another number of partitions.
        """
        ours = FORMAT_VERSION, len(self.partitions)
        version, partitions = map(int, await self.client.run(_REGISTER, [keys.FORMAT], ours))
        if version > FORMAT_VERSION:
            raise StoreError(
                f"the store has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}; run a newer release"
            )
        if partitions != len(self.partitions):
            raise StoreError(
                f"the store was created with {partitions} partitions, and UPGRADE_PARTITIONS "
                f"is {len(self.partitions)}; the count cannot change"
            )

    async def skip_lost_ids(self) -> None:
        """Advance the feed's next ids, so that a restored store never reuses a lost entry's id.

        A reader's cursor from before the restore would otherwise mistake a new entry for the last
        one that it read.
        """
        for partition in self.partitions:
            await self.client.run(_SKIP_IDS, [partition.awards], ())

    async def ping(self) -> None:
        """Raise unless every Redis master in use answers, with its replicas if any are required."""
        for partition in self.partitions:
            await self.client.call("EXISTS", partition.awards, durable=True)

    async def require_ready(self) -> None:
        """Raise unless the store answers a ping and takes writes.

        Anyone may call `/readyz`, so after a successful test write none is made for a second.
        """
        await self.ping()
        if time.monotonic() >= self._next_probe:
            await self._probe_writes()
            self._next_probe = time.monotonic() + _PROBE_SECONDS

    async def is_writable(self) -> bool:
        try:
            await self._probe_writes()
        except RefusedCommandError:
            return False
        return True

    async def _probe_writes(self) -> None:
        """Try a write on each Redis master in use, since one out of memory or disk still reads."""
        for partition in self.partitions:
            await self.client.call("SET", keys.fence_beside(partition.awards), _PROBE, "EX", 60)


@asynccontextmanager
async def open_store(
    url: str, *, partitions: int = 1, min_replicas: int = 0, retention_days: int = 30
) -> AsyncIterator[Store]:
    store = Store(Client(url, min_replicas), partitions, timedelta(days=retention_days))
    try:
        await require_usable(store.client, store.partitions)
        await store.register()
        await store.skip_lost_ids()
        await store.clock.read()
        yield store
    finally:
        await store.watcher.close()
        await store.client.close()


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def from_ms(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)
