"""Storing a flight's manifest, as the events by which it differs from what is already known."""

import hashlib
from functools import partial

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.manifests import Manifest, decode_manifest
from upgrade_service.clearing.flight.repeats import NO_CODES
from upgrade_service.clearing.standing.manifest_events import ManifestShrankError, manifest_changes
from upgrade_service.clearing.standing.warnings import FlightWarning
from upgrade_service.operations.runtime.priority import by_size
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import BusyError
from upgrade_service.store.flight.manifests import StoredManifests, read_manifests, write_manifest

_ATTEMPTS = 20
_BYTES_A_RECORD = 100


class ManifestReceipt(Struct, frozen=True):
    """The result of sending a manifest.

    `stale` says that it was no newer than the last, and so was ignored. `changed` counts the events
    that it made. `missing` lists the passengers who are absent from it, and keep their seats for
    now. `cancelled` lists the passengers whom it has cancelled. `warnings` are the flight's.
    """

    stale: bool
    changed: int
    missing: list[str]
    cancelled: list[str]
    warnings: list[FlightWarning]


async def put_manifest(
    service: Service, flight: str, body: bytes, actor: str, *, force: bool
) -> ManifestReceipt:
    """Turn what a manifest changes into events, and store all of them or none.

    `force` accepts a manifest that lacks many of the passengers listed before, which is otherwise
    refused.
    """
    await service.priority.let_urgent_work_pass()
    decode = partial(decode_manifest, body, flight, service.now())
    manifest = await by_size(len(body) // _BYTES_A_RECORD, decode)
    async with service.priority.turn("manifest", flight):
        for _ in range(_ATTEMPTS):
            stored = await read_manifests(service.store, flight)
            if receipt := await _try_to_store(service, manifest, stored, actor, force):
                break
        else:
            raise BusyError("the flight's manifests kept changing")
    cached = await service.cache.current(flight)
    warnings = await by_size(cached.size, lambda: cached.analysis.warnings)
    return replace(receipt, warnings=warnings)


async def _try_to_store(
    service: Service, manifest: Manifest, stored: StoredManifests, actor: str, force: bool
) -> ManifestReceipt | None:
    """Store what a manifest changes, and return the reply for its sender, with no warnings yet.

    Returns None if another manifest was stored meanwhile, so that the caller tries again.
    """
    before, write = stored.so_far, partial(write_manifest, service.store, stored)
    if before.as_of and manifest.as_of <= before.as_of:
        # The sender will not try again, so the one that it lost to must be safely stored.
        await service.store.ping()
        return ManifestReceipt(True, 0, [], [], [])
    so_far, now = before.after(manifest.as_of), service.now()
    overdue = any(at and at < now for at in (before.overdue_at, so_far.overdue_at))
    # The stored summary expires when a manifest is overdue, so a sooner deadline renews it.
    sooner = not (before.overdue_at and so_far.overdue_at) or so_far.overdue_at < before.overdue_at
    write = partial(write, actor=actor, changes_warnings=overdue or sooner or before.vanished > 0)
    digest = _digest(manifest)
    if stored.equals(digest):
        return ManifestReceipt(False, 0, [], [], []) if await write(so_far, digest=digest) else None

    flight = await _known_flight(service, stored.flight)
    policy = service.policies.by_name.get(fold(manifest.policy))
    compare = partial(
        manifest_changes, manifest, stored.last(), replace(flight, manifests=before), policy
    )
    try:
        work = partial(compare, erased=stored.erased, force=force)
        changes = await by_size(len(manifest.passengers), work)
    except ManifestShrankError as refusal:
        if await write(replace(before, vanished=refusal.vanished), changes_warnings=True):
            raise
        return None
    all_known = flight.bookings.keys() <= changes.said.passengers.keys() and not changes.missing
    done = await write(
        so_far,
        said=changes.said,
        events=changes.events,
        names=policy.cabin_names if policy else NO_CODES,
        digest=digest if all_known else b"",
    )
    receipt = ManifestReceipt(False, len(changes.events), changes.missing, changes.cancelled, [])
    return receipt if done else None


def _digest(manifest: Manifest) -> bytes:
    """Return a hash of a manifest that ignores the time at which it was exported."""
    undated = msgspec.msgpack.encode(replace(manifest, as_of=manifest.departs_at))
    return hashlib.blake2b(undated, digest_size=16).digest()


async def _known_flight(service: Service, flight: str) -> Flight:
    try:
        return (await service.cache.current(flight)).analysis.flight
    except NotFoundError:
        return Flight.from_records(flight, [])
