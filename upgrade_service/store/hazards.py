"""What a server must be able to do, and the set-ups under which it can lose acknowledged data."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.store import keys
from upgrade_service.store.connection.link import Link, RefusedCommandError, pairs
from upgrade_service.store.errors import StoreError

HazardKind: TypeAlias = Literal["eviction", "persistence", "unchecked"]

_OLDEST_REDIS = 7


class Hazard(Struct, frozen=True):
    kind: HazardKind
    message: str


async def require_usable(link: Link, partitions: Sequence[keys.PartitionKeys]) -> None:
    with suppress(RefusedCommandError):
        info = (await link.send(keys.FORMAT, ("INFO", "server"))).decode()
        version = info.partition("redis_version:")[2].split()[0]
        if int(version.partition(".")[0]) < _OLDEST_REDIS:
            raise StoreError(f"Redis {_OLDEST_REDIS}.0 or later is needed, not {version}")


async def find_hazards(link: Link, partitions: Sequence[keys.PartitionKeys]) -> list[Hazard]:
    found = []
    for partition in partitions:
        wanted = ("CONFIG", "GET", "maxmemory-policy", "appendonly", "appendfsync")
        try:
            config = pairs(await link.send(partition.awards, wanted))
        except RefusedCommandError:
            return [
                Hazard(
                    "unchecked",
                    "CONFIG is not allowed, so eviction and persistence were not checked",
                )
            ]
        if (policy := config[b"maxmemory-policy"].decode()) != "noeviction":
            found.append(
                Hazard(
                    "eviction",
                    f"Redis may evict awards: maxmemory-policy is {policy}, not noeviction",
                )
            )
        if config[b"appendonly"] != b"yes":
            found.append(
                Hazard("persistence", "Redis does not persist each write: appendonly is not yes")
            )
        elif config[b"appendfsync"] != b"always":
            found.append(
                Hazard(
                    "persistence", "Redis may lose writes in a power cut: appendfsync is not always"
                )
            )
    return list(dict.fromkeys(found))
