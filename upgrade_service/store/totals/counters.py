"""Running totals for the metrics, stored in Redis so that every process reports the same.

A counter of changes is raised in the call that commits the change, so each change counts once.
"""

from collections import Counter
from datetime import datetime
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.store.connection.client import pairs
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, from_ms

_COUNT = load_script("count")

CounterName: TypeAlias = tuple[str, ...]
"""A counter's name followed by its labels, such as `("awards", "business", "cash")`."""


class Totals(Struct, frozen=True):
    """The whole store's counters and backlogs, for the metrics."""

    counters: Counter[CounterName]
    unconfirmed: int
    oldest_unconfirmed: datetime | None
    oldest_refund_due: datetime | None
    unsettled: int
    troubles: Counter[str]
    """How many flights are `damaged`, and how many have an `unknown_policy`."""


def counter_field(name: CounterName) -> str:
    return "|".join(part.replace("|", "/") for part in name)


def count_later(store: Store, flight: str, name: CounterName, amount: int) -> None:
    """Add to a metric's counter without waiting for Redis, so an outage may lose the addition.

    `flight` only selects which group of flights' counters takes it.
    """
    key = store.partition(flight).counters
    store.client.post(key, ("HINCRBY", key, counter_field(name), amount))


async def count_failures(store: Store, name: CounterName, amount: int) -> None:
    """Add to a counter of failures, even while Redis is out of memory."""
    await store.client.run(_COUNT, [store.partitions[0].counters], (counter_field(name), amount))


async def read_counters(store: Store, key: str) -> Counter[CounterName]:
    fields = pairs(await store.client.call("HGETALL", key))
    return Counter({tuple(name.decode().split("|")): int(count) for name, count in fields.items()})


async def flights_without_policy(store: Store) -> list[str]:
    found = [pairs(await store.client.call("HGETALL", keys.troubles)) for keys in store.partitions]
    return [
        f.decode()
        for troubles in found
        for f, kind in troubles.items()
        if kind == b"unknown_policy"
    ]


async def read_totals(store: Store) -> Totals:
    counters: Counter[CounterName] = Counter()
    unconfirmed, unsettled = 0, 0
    troubles: Counter[str] = Counter()
    for keys in store.partitions:
        troubles.update(kind.decode() for kind in await store.client.call("HVALS", keys.troubles))
        counters.update(await read_counters(store, keys.counters))
        unconfirmed += await store.client.call("ZCARD", keys.unconfirmed)
        unsettled += await store.client.call("ZCARD", keys.unsettled)
    awards = await _oldest(store, [keys.unconfirmed for keys in store.partitions])
    refunds = await _oldest(store, [keys.refunds_due for keys in store.partitions])
    return Totals(counters, unconfirmed, awards, refunds, unsettled, troubles)


async def _oldest(store: Store, sorted_sets: list[str]) -> datetime | None:
    """Return the earliest time among the scores of some sorted sets, or None if all are empty."""
    firsts = [await store.client.call("ZRANGE", key, 0, 0, "WITHSCORES") for key in sorted_sets]
    return min((from_ms(int(float(first[1]))) for first in firsts if first), default=None)
