"""Checks of Redis's set-up: what the service requires, and what risks losing acknowledged data."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.store import keys
from upgrade_service.store.connection.client import Client, RefusedCommandError
from upgrade_service.store.connection.peers import info_fields, pairs
from upgrade_service.store.connection.succession import Succession
from upgrade_service.store.errors import StoreError

HazardKind: TypeAlias = Literal[
    "eviction", "persistence", "replication", "no_spare", "promotion", "sentinel", "unchecked"
]

_OLDEST_REDIS = 7
_SETTINGS = ("maxmemory-policy", "appendonly", "appendfsync")
_NEEDS_ROLE = (
    "UPGRADE_MIN_REPLICAS needs ROLE, which is blocked, while a replica has "
    "cluster-replica-no-failover"
)


class Hazard(Struct, frozen=True):
    """A risk in Redis's set-up, with a message for the operator."""

    kind: HazardKind
    message: str


async def require_usable(client: Client, partitions: Sequence[keys.PartitionKeys]) -> None:
    """Raise `StoreError` if Redis is too old, or blocks a command needed to wait for replicas."""
    version = (await _info(client, keys.FORMAT, "server")).get("redis_version")
    if version and int(version.partition(".")[0]) < _OLDEST_REDIS:
        raise StoreError(f"Redis {_OLDEST_REDIS}.0 or later is needed, not {version}")
    if not client.min_replicas:
        return
    for key in (keys.FORMAT, *(partition.awards for partition in partitions)):
        try:
            # Waiting for no replica tells a blocked WAIT from replicas that are merely down.
            await client.send(key, ("WAIT", "0", "1"))
        except RefusedCommandError as refusal:
            raise StoreError(f"UPGRADE_MIN_REPLICAS needs WAIT. {refusal}") from None
        if await _needs_role(client, key):
            raise StoreError(_NEEDS_ROLE)


async def find_hazards(client: Client, partitions: Sequence[keys.PartitionKeys]) -> list[Hazard]:
    found = await asyncio.gather(
        *(_hazards_at(client, partition.awards) for partition in partitions)
    )
    return list(dict.fromkeys(hazard for hazards in found for hazard in hazards))


async def _hazards_at(client: Client, key: str) -> list[Hazard]:
    """Return the risks in the set-up of the master that owns `key`."""
    found = list(_settings_hazards({**client.vouched, **await _settings(client, key)}))
    found += await _replication_hazards(client, key)
    if await _needs_role(client, key):
        found.append(Hazard("promotion", _NEEDS_ROLE))
    if succession := await client.succession(key):
        found += _promotion_hazards(succession)
    return found


async def _needs_role(client: Client, key: str) -> bool:
    """Return whether safe writes need the `ROLE` command, which this Cluster blocks.

    `WAIT` only counts replicas, which is enough only while any of them may be promoted.
    """
    if not (client.min_replicas and client.lacks_role):
        return False
    succession = await client.cluster_succession(key)
    return succession is not None and succession.is_unequal


async def _replication_hazards(client: Client, key: str) -> list[Hazard]:
    replicas = await _count_replicas(client, key)
    if not client.min_replicas and (replicas or client.has_sentinels):
        message = "a failover loses acknowledged awards: UPGRADE_MIN_REPLICAS is 0"
        return [Hazard("replication", message)]
    if client.min_replicas and replicas is not None and replicas <= client.min_replicas:
        message = (
            "no replica is spare, so work stops while any server is away: "
            f"run more than UPGRADE_MIN_REPLICAS, which is {client.min_replicas}"
        )
        return [Hazard("no_spare", message)]
    return []


async def _count_replicas(client: Client, key: str) -> int | None:
    """Return the number of replicas of the master of `key`, or None if Redis does not say.

    That is the number connected now, or else the number that its Cluster lists.
    """
    if connected := (await _info(client, key, "replication")).get("connected_slaves"):
        return int(connected)
    succession = await client.cluster_succession(key)
    return len(succession.listed) if succession else None


async def _settings(client: Client, key: str) -> dict[str, str]:
    """Return the eviction and persistence settings that the master of `key` reveals.

    Managed services block CONFIG or leave names out. INFO has all but `appendfsync`.
    """
    settings = {}
    with suppress(RefusedCommandError):
        config = pairs(await client.send(key, ("CONFIG", "GET", *_SETTINGS)))
        settings = {name.decode(): value.decode() for name, value in config.items() if value}
    if not settings.keys() >= set(_SETTINGS):
        info = await _info(client, key, "default")
        if policy := info.get("maxmemory_policy"):
            settings.setdefault("maxmemory-policy", policy)
        if enabled := info.get("aof_enabled"):
            settings.setdefault("appendonly", "yes" if enabled == "1" else "no")
    return settings


async def _info(client: Client, key: str, section: str) -> dict[str, str]:
    """Return the fields of an `INFO` section from the master of `key`, or none if it refuses."""
    try:
        return info_fields(await client.send(key, ("INFO", section)))
    except RefusedCommandError:
        return {}


def _settings_hazards(settings: dict[str, str]) -> Iterator[Hazard]:
    if (policy := settings.get("maxmemory-policy", "noeviction")) != "noeviction":
        yield Hazard(
            "eviction", f"Redis may evict awards: maxmemory-policy is {policy}, not noeviction"
        )
    if settings.get("appendonly", "yes") != "yes":
        yield Hazard("persistence", "Redis does not persist each write: appendonly is not yes")
    elif settings.get("appendfsync", "always") != "always":
        yield Hazard(
            "persistence", "Redis may lose writes in a power cut: appendfsync is not always"
        )
    if unknown := [name for name in _SETTINGS if name not in settings]:
        yield Hazard(
            "unchecked",
            f"not checked, as neither Redis nor UPGRADE_REDIS_VOUCH tells: {', '.join(unknown)}",
        )


def _promotion_hazards(succession: Succession) -> Iterator[Hazard]:
    if succession.is_unequal:
        yield Hazard(
            "promotion",
            "a failover may pass over a replica, so work stops while the preferred ones are away: "
            "see replica-priority, replica-announced and cluster-replica-no-failover",
        )
    if succession.unheard:
        yield Hazard(
            "sentinel",
            "a Sentinel is silent or missing from UPGRADE_REDIS_URL, so each write waits for "
            "every replica that is up",
        )
