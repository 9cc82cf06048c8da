"""Storing passengers' links to their own upgrade page, each under the digest of its token."""

import secrets
from datetime import datetime

import msgspec
from msgspec import Struct

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.flight.links import Link
from upgrade_service.store import keys
from upgrade_service.store.connection.pipeline import Argument
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, from_ms
from upgrade_service.store.streams.logs import LinkEnding, LogEntry

_ADD, _END = load_script("flight/add_link"), load_script("flight/end_links")


class StoredLink(Struct, frozen=True):
    """A passenger's link as it is stored."""

    link: Link
    follows_departure: bool
    """Whether the link's expiry follows the departure, as the booking system gave it none."""


async def add_link(store: Store, flight: str, digest: str, stored: StoredLink, actor: str) -> bool:
    """Store a passenger's link under `digest`, the hash of the token in its address.

    Cancel their oldest link if they have as many as are allowed. Return False if the flight is
    gone.
    """
    ending = _ending(store, flight, stored.link.passenger, actor, "over_limit")
    args: list[Argument] = [digest, msgspec.json.encode(stored), limits.LINKS_PER_PASSENGER]
    args += ending, stored.link.passenger, *stored.link.companions
    return bool(await store.client.run(_ADD, _keys(store, flight), args, durable=True))


async def read_link(store: Store, flight: str, digest: str) -> tuple[StoredLink, datetime] | None:
    """Return the link with this token digest and its flight's departure time, or None."""
    state = store.flight_keys(flight).state
    stored, departure = await store.client.call("HMGET", state, f"link:{digest}", "departure")
    return (
        (msgspec.json.decode(stored, type=StoredLink), from_ms(int(departure))) if stored else None
    )


async def remove_links(
    store: Store, flight: str, passenger: str, actor: str, cause: LinkEnding
) -> int:
    """Cancel and log the links that act for a passenger, and return how many there were.

    That includes other passengers' links that name them as a companion.
    """
    args = passenger, _ending(store, flight, passenger, actor, cause)
    return int(await store.client.run(_END, _keys(store, flight), args, durable=True))


async def checksum_key(store: Store, *, durable: bool) -> bytes:
    """Return the secret key for the checksum in links' tokens, creating it if there is none.

    Creating it here means that no process has to cache the key's absence. With `durable`, wait
    until the required replicas hold it.
    """
    while not (key := await store.client.call("GET", keys.LINK_KEY, durable=durable)):
        await store.client.call("SET", keys.LINK_KEY, secrets.token_hex(32), "NX")
    return bytes(key)


def _keys(store: Store, flight: str) -> tuple[str, str]:
    return store.flight_keys(flight).state, store.partition(flight).link_endings


def _ending(store: Store, flight: str, passenger: str, actor: str, cause: LinkEnding) -> bytes:
    """Return the encoded log entry that says that a passenger's link was cancelled, and why."""
    entry = LogEntry(
        type="link.ended",
        at=store.clock.now(),
        flight=flight,
        actor=actor,
        passenger=passenger,
        cause=cause,
    )
    return msgspec.json.encode(entry)
