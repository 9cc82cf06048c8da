"""The queues of flights that need attention, and the trimming of what is past retention."""

import asyncio
from datetime import datetime
from itertools import chain

from upgrade_service.store import keys
from upgrade_service.store.logs import OWN_STREAMS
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
        partition.troubles,
        partition.expiries,
        partition.unsettled,
        partition.schedule,
    )
    await store.link.run(_FORGET, indexes, [flight])


async def settle_soon(store: Store, flights: list[str]) -> None:
    due = to_ms(store.clock.now())
    await asyncio.gather(
        *(store.link.call("ZADD", store.partition(f).unsettled, "NX", due, f) for f in flights)
    )


async def trim(store: Store, now: datetime) -> None:
    """A flight's own keys expire by themselves. This ages what flights share."""
    link, oldest = store.link, to_ms(now - store.retention)
    for stream in (keys.REJECTED, *chain(*OWN_STREAMS.values())):
        await link.call("XTRIM", stream, "MINID", oldest)
    for partition in store.partitions:
        await link.call("XTRIM", partition.awards, "MINID", oldest)
        await link.call("XTRIM", partition.log, "MINID", oldest)
        await link.call("ZREMRANGEBYSCORE", partition.unconfirmed, "-inf", oldest)
        expired = "-inf", to_ms(now), "BYSCORE", "LIMIT", 0, 1000
        for flight in await link.call("ZRANGE", partition.expiries, *expired):
            await forget_if_expired(store, flight.decode())
