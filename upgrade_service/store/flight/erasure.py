"""Taking one passenger's name, locator and links out of the store."""

import secrets
from collections.abc import Iterable
from contextlib import suppress

from upgrade_service.clearing.flight.actions import event_of
from upgrade_service.clearing.flight.records import without_name
from upgrade_service.store.connection.client import RefusedCommandError
from upgrade_service.store.core.packing import UNPACKABLE, pack_timeline, unpack_timeline
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.flight.links import remove_links
from upgrade_service.store.flight.manifests import read_manifests, without_identity
from upgrade_service.store.flight.migration import migrate_flight

_ERASE = load_script("flight/erase")
_ATTEMPTS = 20


async def every_flight(store: Store) -> list[str]:
    listed = [await store.client.call("HKEYS", keys.listings) for keys in store.partitions]
    return [flight.decode() for flights in listed for flight in flights]


async def erase_passenger(store: Store, flight: str, passenger: str, actor: str) -> bool:
    """Erase a passenger on one flight, and return whether they were booked on it."""
    flight_keys, key = store.flight_keys(flight), f"b:{passenger}".encode()
    await migrate_flight(store, flight)
    if not await store.client.call("HEXISTS", flight_keys.records, key):
        return False
    await remove_links(store, flight, passenger, actor, "erasure")
    for _ in range(_ATTEMPTS):
        version = await store.client.call("HGET", flight_keys.state, "version")
        nameless = _nameless(
            await store.client.call("HGET", flight_keys.records, key) or b"", flight
        )
        manifests = await read_manifests(store, flight)
        manifest_args = manifests.revision, without_identity(manifests, passenger)
        args = version or "", secrets.token_hex(8), key, nameless, *manifest_args
        if await store.client.run(_ERASE, flight_keys, args, durable=True):
            return True
    raise StoreUnavailableError("the flight kept changing")


async def rewrite_files(store: Store, flights: Iterable[str]) -> bool:
    """Ask these flights' Redis masters to rewrite their append-only files, dropping erased data.

    Return False if a master refuses. A rewrite that is already under way counts as a refusal, since
    it may have begun before the erasure.
    """
    asked = set()
    try:
        for key in {store.partition(flight).awards for flight in flights}:
            info = await store.client.send(key, ("INFO", "server"))
            if (server := info.partition(b"run_id:")[2][:40]) not in asked:
                asked.add(server)
                await store.client.send(key, ("BGREWRITEAOF",))
    except RefusedCommandError:
        return False
    return True


def _nameless(timeline: bytes, flight: str) -> bytes:
    """Return a passenger's encoded bookings without name and locator, or b"" if unreadable."""
    with suppress(*UNPACKABLE):
        return pack_timeline(without_name(event_of(e)) for e in unpack_timeline(timeline, flight))
    return b""
