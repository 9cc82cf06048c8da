"""The queues of flights that have work due, and the trimming of what is past retention."""

import asyncio
from datetime import datetime, timedelta
from itertools import chain

from upgrade_service.store import keys
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, to_ms
from upgrade_service.store.streams.logs import SEPARATE_STREAMS
from upgrade_service.store.streams.ranges import survey, trim_stream

_CLAIM = load_script("flight/claim")
_DEQUEUE = load_script("flight/dequeue")
_FORGET = load_script("flight/forget")


async def claim_due(store: Store, queue: str, count: int, seconds: float) -> list[str]:
    """Claim up to `count` flights whose background work in `queue` is due, and return their ids.

    Each comes due again after `seconds`, unless saving the work takes it off the queue.
    """
    due = await store.client.run(_CLAIM, [queue], (count, int(seconds * 1000)))
    return [flight.decode() for flight in due]


async def note_settled(store: Store, flight: str, version: bytes, revision: int) -> bool:
    """Take a flight off the queue for rechecking awards, after a check that changed nothing.

    Return False, leaving it queued, if the flight or the policies have changed since, or if it is
    flagged as damaged or as lacking its policy.
    """
    partition = store.partition(flight)
    names = (
        store.flight_keys(flight).state,
        partition.unsettled,
        partition.troubles,
        partition.revision,
    )
    return bool(await store.client.run(_DEQUEUE, names, (flight, version, revision)))


async def forget_if_expired(store: Store, flight: str) -> None:
    """Remove a flight from the shared indexes and work queues if its Redis keys have expired."""
    partition = store.partition(flight)
    indexes = (
        store.flight_keys(flight).state,
        partition.departures,
        partition.listings,
        partition.search,
        partition.searchable,
        partition.attention,
        partition.troubles,
        partition.expiries,
        partition.unsettled,
        partition.schedule,
        partition.refunds_due,
        partition.attention_due,
    )
    await store.client.run(_FORGET, indexes, [flight])


async def settle_soon(store: Store, flights: list[str]) -> None:
    """Queue flights for a background recheck of their awards and schedule, if not yet queued."""
    due = to_ms(store.clock.now())
    await asyncio.gather(
        *(store.client.call("ZADD", store.partition(f).unsettled, "NX", due, f) for f in flights)
    )


async def trim(store: Store, now: datetime) -> None:
    """Drop what is past retention from the shared feeds, logs and indexes.

    A flight's own keys expire by themselves.
    """
    # By this machine's clock if that is the earlier, so that a jump of the store's drops nothing.
    now += timedelta(seconds=min(0, store.clock.skew))
    client, oldest = store.client, to_ms(now - store.retention)
    await client.call("XTRIM", keys.REJECTED, "MINID", oldest)
    partitioned = (
        (partition.awards, partition.log, partition.actions, partition.link_endings)
        for partition in store.partitions
    )
    for stream in chain(*SEPARATE_STREAMS.values(), *partitioned):
        await trim_stream(store, stream, now)
        await survey(store, stream)  # so that no reader of a range has to
    for partition in store.partitions:
        await client.call("ZREMRANGEBYSCORE", partition.unconfirmed, "-inf", oldest)
        expired = "-inf", to_ms(now), "BYSCORE", "LIMIT", 0, 1000
        for flight in await client.call("ZRANGE", partition.expiries, *expired):
            await forget_if_expired(store, flight.decode())
