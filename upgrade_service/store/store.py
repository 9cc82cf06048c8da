"""An open store: the link, the layout of its partitions, and the checks made at start."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta

from upgrade_service.store import keys
from upgrade_service.store.connection.link import Link, RefusedCommandError, pairs
from upgrade_service.store.errors import StoreError
from upgrade_service.store.scripts import load_script
from upgrade_service.store.watcher import StreamWatcher

FORMAT_VERSION = 2

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OLDEST_REDIS = 7
_REGISTER = load_script("register")


class Store:
    def __init__(self, link: Link, partitions: int, retention: timedelta) -> None:
        self.link = link
        self.partitions = [keys.partition_keys(n) for n in range(partitions)]
        self.retention = retention
        self.retention_ms = retention // timedelta(milliseconds=1)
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

    async def hazards(self) -> list[str]:
        """The server settings under which acknowledged data can be lost."""
        found = []
        for partition in self.partitions:
            wanted = ("CONFIG", "GET", "maxmemory-policy", "appendonly", "appendfsync")
            try:
                config = pairs(await self.link.send(partition.awards, wanted))
            except RefusedCommandError:
                return ["CONFIG is not allowed, so eviction and persistence were not checked"]
            if (policy := config[b"maxmemory-policy"].decode()) != "noeviction":
                found.append(
                    f"Redis may evict awards: maxmemory-policy is {policy}, not noeviction"
                )
            if config[b"appendonly"] != b"yes":
                found.append("Redis does not persist each write: appendonly is not yes")
            elif config[b"appendfsync"] != b"always":
                found.append("Redis may lose writes in a power cut: appendfsync is not always")
        return list(dict.fromkeys(found))

    async def _require_version(self) -> None:
        with suppress(RefusedCommandError):
            info = (await self.link.send(keys.FORMAT, ("INFO", "server"))).decode()
            version = info.partition("redis_version:")[2].split()[0]
            if int(version.partition(".")[0]) < _OLDEST_REDIS:
                raise StoreError(f"Redis {_OLDEST_REDIS}.0 or later is needed, not {version}")


@asynccontextmanager
async def open_store(
    url: str, *, partitions: int = 1, min_replicas: int = 0, retention_days: int = 30
) -> AsyncIterator[Store]:
    store = Store(Link(url, min_replicas), partitions, timedelta(days=retention_days))
    try:
        await store._require_version()
        await store.register()
        yield store
    finally:
        await store.watcher.close()
        await store.link.close()


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def from_ms(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)
