"""The queues of flights that need attention, and the trimming of what is past retention."""

from datetime import datetime

from upgrade_service.store.link import Script
from upgrade_service.store.store import Store, to_ms

_CLAIM = Script("claim")
_FORGET = Script("forget")


async def claim_due(store: Store, queue: str, count: int, seconds: float) -> list[str]:
    """Flights from a queue. Each is offered again after `seconds`, unless a commit settles it."""
    due = await store.link.run(_CLAIM, [queue], (count, int(seconds * 1000)))
    return [flight.decode() for flight in due]


async def forget_if_expired(store: Store, flight: str) -> None:
    partition = store.partition(flight)
    keys = (
        store.flight_keys(flight).state,
        partition.departures,
        partition.listings,
        partition.expiries,
        partition.unsettled,
        partition.schedule,
    )
    await store.link.run(_FORGET, keys, [flight])


async def trim(store: Store, now: datetime) -> None:
    """A flight's own keys expire by themselves. This ages what flights share."""
    link, oldest = store.link, to_ms(now - store.retention)
    for partition in store.partitions:
        await link.call("XTRIM", partition.awards, "MINID", oldest)
        await link.call("XTRIM", partition.log, "MINID", oldest)
        await link.call("ZREMRANGEBYSCORE", partition.unconfirmed, "-inf", oldest)
        expired = "-inf", to_ms(now), "BYSCORE", "LIMIT", 0, 1000
        for flight in await link.call("ZRANGE", partition.expiries, *expired):
            await forget_if_expired(store, flight.decode())
