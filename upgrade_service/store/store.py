"""An open store: the link, the layout of its partitions, and the checks made at start."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

from upgrade_service.store import keys
from upgrade_service.store.clock import StoreClock
from upgrade_service.store.connection.link import Link, RefusedCommandError
from upgrade_service.store.errors import StoreError
from upgrade_service.store.hazards import require_usable
from upgrade_service.store.recent import Recent
from upgrade_service.store.scripts import load_script
from upgrade_service.store.unpacked import Unpacked
from upgrade_service.store.watcher import StreamWatcher

FORMAT_VERSION = 2

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_RECORDS_REMEMBERED = 90_000
"""Those of a hundred widebodies."""
_REGISTER = load_script("register")


class Store:
    def __init__(self, link: Link, partitions: int, retention: timedelta) -> None:
        self.link = link
        self.partitions = [keys.partition_keys(n) for n in range(partitions)]
        self.retention = retention
        self.retention_ms = retention // timedelta(milliseconds=1)
        self.clock = StoreClock(link, self.partitions[0].counters)
        self.unpacked: Recent[Unpacked] = Recent(budget=_RECORDS_REMEMBERED)
        self.watcher = StreamWatcher(link)

    def partition(self, flight: str) -> keys.PartitionKeys:
        return self.partitions[keys.partition_of(flight, len(self.partitions))]

    def flight_keys(self, flight: str) -> keys.FlightKeys:
        return keys.flight_keys(flight, len(self.partitions))

    async def register(self) -> None:
        """Record the format in a new store, and refuse one that this service must not touch."""
        ours = FORMAT_VERSION, len(self.partitions)
        version, partitions = map(int, await self.link.run(_REGISTER, [keys.FORMAT], ours))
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

    async def ping(self) -> None:
        """Raise unless every partition's master answers, with its replicas if any are required."""
        for partition in self.partitions:
            await self.link.call("EXISTS", partition.awards, durable=True)

    async def is_writable(self) -> bool:
        """A server that is out of memory or disk still answers a ping."""
        try:
            for partition in self.partitions:
                await self.link.call("SET", keys.fence_beside(partition.awards), 1, "EX", 60)
        except RefusedCommandError:
            return False
        return True


@asynccontextmanager
async def open_store(
    url: str, *, partitions: int = 1, min_replicas: int = 0, retention_days: int = 30
) -> AsyncIterator[Store]:
    store = Store(Link(url, min_replicas), partitions, timedelta(days=retention_days))
    try:
        await require_usable(store.link, store.partitions)
        await store.register()
        await store.clock.read()
        yield store
    finally:
        await store.watcher.close()
        await store.link.close()


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def from_ms(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)
