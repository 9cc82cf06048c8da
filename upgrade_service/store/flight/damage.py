"""Flights of which the store has lost or garbled a part."""

import secrets

from upgrade_service.store.connection.client import pairs
from upgrade_service.store.core.packing import UNPACKABLE, unpack_kept
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store

_NOTE = load_script("flight/note_damage")


async def note_damage(store: Store, flight: str) -> tuple[bool, list[str]]:
    """Flag it. Says whether that is news, and which records must be sent again."""
    own, partition = store.flight_keys(flight), store.partition(flight)
    version = await store.client.call("HGET", own.state, "version")
    records = pairs(await store.client.call("HGETALL", own.records))
    junk = [key for key, kept in records.items() if not _is_readable(kept, flight)]
    names = [*own, partition.troubles, partition.unsettled, partition.schedule]
    news = await store.client.run(
        _NOTE, names, (flight, version or "", secrets.token_hex(8), *junk)
    )
    return bool(news), sorted({key.partition(b"|")[0].decode(errors="replace") for key in junk})


def _is_readable(kept: bytes, flight: str) -> bool:
    try:
        unpack_kept(kept, flight)
    except UNPACKABLE:
        return False
    return True
