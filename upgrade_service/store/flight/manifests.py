"""Reading what a flight's earlier manifests said, and storing the next manifest."""

import secrets
from collections.abc import Sequence
from contextlib import suppress

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.flight.manifests import ManifestsSoFar
from upgrade_service.clearing.flight.repeats import NO_CODES, CabinNames
from upgrade_service.clearing.standing.manifest_events import LastManifest
from upgrade_service.store.core.packing import UNPACKABLE
from upgrade_service.store.core.scripts import bundle, load_script
from upgrade_service.store.core.store import Store
from upgrade_service.store.flight.events import LIMIT_ARGS, batch_args, ingest_keys, past_limit
from upgrade_service.store.flight.migration import migrate_flight
from upgrade_service.store.flight.snapshots import unpack_manifests, waits_for_hold

_PUT = load_script("flight/put_manifest")
_encode = msgspec.msgpack.encode
_last_manifests = msgspec.msgpack.Decoder(LastManifest)


class StoredManifests(Struct, frozen=True):
    """What the store remembers of a flight's manifests, as read at one moment."""

    flight: str
    revision: bytes
    so_far: ManifestsSoFar
    packed: bytes | None
    digest: bytes
    records_version: bytes
    erased: frozenset[str]

    def equals(self, digest: bytes) -> bool:
        """Return whether the last manifest had this digest, and no event has been stored since."""
        return self.digest == digest + self.records_version

    def last(self) -> LastManifest:
        """Return what the manifests last said of the flight and each passenger.

        If that is missing or unreadable, return a blank, so that all of the next manifest counts as
        new.
        """
        with suppress(*UNPACKABLE):
            return _last_manifests.decode(self.packed or b"")
        return LastManifest()


async def read_manifests(store: Store, flight: str) -> StoredManifests:
    state = store.flight_keys(flight).state
    fields = "manifest_revision", "manifests", "manifest", "manifest_digest", "records_version"
    revision, times, packed, digest, records_version, erasures = await store.client.call(
        "HMGET", state, *fields, "erasures"
    )
    names = await store.client.call("HKEYS", state) if erasures else []
    erased = (name.removeprefix(b"erased:b:") for name in names if name.startswith(b"erased:b:"))
    return StoredManifests(
        flight,
        revision or b"",
        unpack_manifests(times),
        packed,
        digest or b"",
        records_version or b"",
        frozenset(who.decode() for who in erased),
    )


async def write_manifest(
    store: Store,
    read: StoredManifests,
    so_far: ManifestsSoFar,
    actor: str,
    *,
    said: LastManifest | None = None,
    events: Sequence[Event] = (),
    names: CabinNames = NO_CODES,
    digest: bytes = b"",
    changes_warnings: bool = False,
) -> bool:
    """Store the events derived from a manifest, unless another manifest has come since `read`.

    Return whether they were stored. Saved atomically with them are `so_far`, a summary of when
    manifests came; `said`, the data to compare the next one with; and `digest`, by which a repeat
    is recognised. `changes_warnings` means that the flight's warnings may change even without
    events.
    """
    flight, waits = read.flight, waits_for_hold()
    keys = [*ingest_keys(store.partition(flight)), *store.flight_keys(flight)]
    args = bundle(
        [
            *(secrets.token_hex(8), store.retention_ms, actor, *LIMIT_ARGS, read.revision),
            *(_encode(so_far), _encode(said) if said else b"", digest, read.records_version),
            int(changes_warnings),
            *batch_args(flight, events, names),
        ]
    )
    while True:
        outcome, *numbers = await store.client.run(_PUT, keys, args, durable=True)
        if outcome == b"held":
            await anext(waits)
        elif outcome == b"outdated":
            await migrate_flight(store, flight)
        elif numbers:
            raise past_limit(outcome, flight, numbers[0])
        else:
            return bool(outcome == b"stored")


def without_identity(stored: StoredManifests, passenger: str) -> bytes:
    """Encode a flight's stored manifest data without the checksum that identifies a passenger.

    That checksum is of their name and record locator.
    """
    last = stored.last()
    if passenger in last.passengers:
        last.passengers[passenger] = replace(last.passengers[passenger], identity=0)
    return _encode(last) if stored.packed else b""
