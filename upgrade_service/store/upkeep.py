"""The queues of flights that need attention, and the trimming of what is past retention."""

import asyncio
from datetime import datetime

from upgrade_service.store import keys
from upgrade_service.store.departures import list_departures
from upgrade_service.store.scripts import load_script
from upgrade_service.store.store import Store, to_ms

_CLAIM = load_script("claim")
_FORGET = load_script("forget")


async def claim_due(store: Store, queue: str, count: int, seconds: float) -> list[str]:
    """Flights from a queue. Each is offered again after `seconds`, unless a commit settles it."""
    due = await store.link.run(_CLAIM, [queue], (count, int(seconds * 1000)))
    return [flight.decode() for flight in due]


async def forget_if_expired(store: Store, flight: str) -> None:
    partition = store.partition(flight)
    indexes = (
        store.flight_keys(flight).state,
        partition.departures,
        partition.listings,
        partition.expiries,
        partition.unsettled,
        partition.schedule,
    )
    await store.link.run(_FORGET, indexes, [flight])


async def replan_once(store: Store, fingerprint: str, now: datetime) -> None:
    """Queue every flight yet to leave for settling, unless that was done for this fingerprint."""
    if await store.link.call("HGET", keys.FORMAT, "planned") == fingerprint.encode():
        return
    page = await list_departures(store, limit=1000, since=now)
    while True:
        marks = (
            store.link.call("ZADD", store.partition(flight).unsettled, "NX", to_ms(now), flight)
            for flight in page.items
        )
        await asyncio.gather(*marks)
        if page.cursor is None:
            break
        page = await list_departures(store, limit=1000, cursor=page.cursor)
    await store.link.call("HSET", keys.FORMAT, "planned", fingerprint)


async def trim(store: Store, now: datetime) -> None:
    """A flight's own keys expire by themselves. This ages what flights share."""
    link, oldest = store.link, to_ms(now - store.retention)
    await link.call("XTRIM", keys.REJECTED, "MINID", oldest)
    for partition in store.partitions:
        await link.call("XTRIM", partition.awards, "MINID", oldest)
        await link.call("XTRIM", partition.log, "MINID", oldest)
        await link.call("ZREMRANGEBYSCORE", partition.unconfirmed, "-inf", oldest)
        expired = "-inf", to_ms(now), "BYSCORE", "LIMIT", 0, 1000
        for flight in await link.call("ZRANGE", partition.expiries, *expired):
            await forget_if_expired(store, flight.decode())
