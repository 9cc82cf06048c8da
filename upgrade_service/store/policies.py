"""Reading, publishing and deleting the policies in Redis, which every process follows.

Each policy has a version, and all share a revision that rises with any change. Each partition holds
a copy of that revision, and refuses a commit that was decided under an older one.
"""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

import msgspec
from msgspec import Struct

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.actions import event_of
from upgrade_service.clearing.flight.events import FlightUpdated
from upgrade_service.store import keys
from upgrade_service.store.connection.client import pairs
from upgrade_service.store.core.packing import UNPACKABLE, unpack_timeline
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store
from upgrade_service.store.streams.logs import LogEntry, PolicyChange

_PUBLISH, _STAMP = load_script("publish_policy"), load_script("stamp")
_DELETE = load_script("delete_policy")


class PublishedPolicy(Struct, frozen=True, kw_only=True):
    """A policy's current version, and who published it. The actor of a file is `service`."""

    name: str
    version: int
    digest: str
    published_at: datetime
    actor: str
    toml: str


class StoredPolicies(Struct, frozen=True):
    """All stored policies, by name with case and Unicode form normalised, and their revision."""

    revision: int
    policies: dict[str, PublishedPolicy]
    files: dict[str, str]
    """The digest of each policy's last published file; "" for a deleted one that had no file."""


async def read_revision(store: Store) -> tuple[int, bool]:
    """Return the policies' revision, a number that rises whenever any policy changes.

    Also return whether flights have been queued for a recheck since that change.
    """
    revision, planned = await store.client.call("HMGET", keys.POLICIES, "revision", "planned")
    return int(revision or 0), planned == revision


async def read_policies(store: Store) -> StoredPolicies:
    fields = pairs(await store.client.call("HGETALL", keys.POLICIES))
    found = StoredPolicies(int(fields.get(b"revision", 0)), {}, {})
    for field, value in sorted(fields.items()):
        kind, _, name = field.decode().partition(":")
        if kind == "policy":
            found.policies[fold(name)] = msgspec.json.decode(value, type=PublishedPolicy)
        elif kind == "file":
            found.files[fold(name)] = value.decode()
    return found


async def write_policy(
    store: Store,
    name: str,
    old: PublishedPolicy | None,
    new: PublishedPolicy,
    *,
    from_file: bool,
    durable: bool = True,
) -> bool:
    """Store and log a policy's new version. Return False if `old` is no longer the current one.

    `from_file` means that it came from a policy file, whose digest is then recorded too. If `new`
    is `old`, nothing else is stored. With `durable`, wait until the required replicas hold it.
    """
    change = PolicyChange(new.name, new.version, new.digest)
    entry = LogEntry(
        type="policy.changed", at=new.published_at, flight=None, actor=new.actor, policy=change
    )
    policy, logged = (b"" if new is old else msgspec.json.encode(value) for value in (new, entry))
    name = await _stored_name(store, name)
    args = name, old.version if old else 0, policy, logged, new.digest if from_file else ""
    names = keys.POLICIES, keys.POLICY_LOG
    return bool(await store.client.run(_PUBLISH, names, args, durable=durable))


async def write_file_digests(store: Store, digests: Mapping[str, str]) -> None:
    """Record the digest of each policy's last published file, unless one is already recorded."""
    for name, digest in digests.items():
        await store.client.call("HSETNX", keys.POLICIES, f"file:{name}", digest)


async def delete_policy(
    store: Store, name: str, old: PublishedPolicy, at: datetime, actor: str
) -> bool:
    """Delete a policy and log that. Return False if `old` is no longer the current version."""
    change = PolicyChange(old.name, old.version, old.digest)
    entry = LogEntry(type="policy.deleted", at=at, flight=None, actor=actor, policy=change)
    names = keys.POLICIES, keys.POLICY_DELETIONS, keys.once_beside(keys.POLICIES)
    args = await _stored_name(store, name), old.version, msgspec.json.encode(entry)
    return bool(await store.client.run(_DELETE, names, args, durable=True))


async def _stored_name(store: Store, name: str) -> str:
    """Return the spelling under which a policy is stored, given its normalised name.

    Storage format 2 did not normalise names, and policies from then keep their spelling.
    """
    fields = sorted(await store.client.call("HKEYS", keys.POLICIES), reverse=True)
    names = (f.decode().removeprefix("policy:") for f in fields if f.startswith(b"policy:"))
    return next((stored for stored in names if fold(stored) == name), name)


async def policy_named_by(store: Store, flight: str) -> str | None:
    """Return the normalised name of a flight's policy, reading only its latest `flight.updated`.

    Return None if the flight has no such event, or if it is unreadable.
    """
    if packed := await store.client.call("HGET", store.flight_keys(flight).records, "f:details"):
        with suppress(*UNPACKABLE):
            details = event_of(unpack_timeline(packed, flight)[-1])
            return fold(details.policy) if isinstance(details, FlightUpdated) else None
    return None


async def set_partition_revisions(store: Store, revision: int, *, back: bool = False) -> None:
    """Copy the number that rises at each policy change to every partition (group of flights).

    A flight's change that was decided under older policies then fails to save. A partition's number
    is lowered only with `back`.
    """
    await asyncio.gather(
        *(
            store.client.run(_STAMP, [partition.revision], (revision, int(back)))
            for partition in store.partitions
        )
    )


async def note_planned(store: Store, revision: int) -> None:
    """Record that flights were queued for a recheck after the policy change numbered `revision`."""
    await store.client.call("HSET", keys.POLICIES, "planned", revision)
