"""The index of flights that may need an operator's attention. A flight's summary says if it does.

Whatever changes a flight adds it to the index, in the same script. It leaves only when its summary
is found to give no reason for attention, and only until time alone can change that summary.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Iterable
from datetime import datetime
from itertools import chain

from upgrade_service.store import keys
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, to_ms

_NOTE_QUIET = load_script("flight/note_quiet")


async def flights_to_review(store: Store, now: datetime) -> set[str]:
    """Return the ids of the flights to check for problems that need an operator at `now`.

    They are those that had a problem when last checked, have changed since, or are due for another
    check.
    """
    call, due = store.client.call, ("-inf", to_ms(now), "BYSCORE")
    # In this order, since a commit that finds a reason adds the flight and puts its time off.
    timed = await _union(
        call("ZRANGE", partition.attention_due, *due) for partition in store.partitions
    )
    return timed | await _union(
        call("SMEMBERS", partition.attention) for partition in store.partitions
    )


async def flights_in_trouble(store: Store) -> set[str]:
    """Return the ids of the flights whose stored data is damaged or whose policy is missing."""
    return await _union(
        store.client.call("HKEYS", partition.troubles) for partition in store.partitions
    )


async def _union(replies: Iterable[Awaitable[list[bytes]]]) -> set[str]:
    """Await several replies that list flight ids, and return all the ids."""
    return {flight.decode() for flight in chain(*await asyncio.gather(*replies))}


async def note_quiet(
    store: Store, flight: str, version: bytes, revision: int, until: datetime | None
) -> None:
    """Take a flight off the Redis set of flights to check for problems that need an operator.

    With `until`, it is due for another check then. Nothing happens if the flight has changed since
    `version`, or the policies since `revision`.
    """
    partition, state = store.partition(flight), store.flight_keys(flight).state
    names = state, partition.revision, partition.attention, partition.attention_due
    await store.client.run(
        _NOTE_QUIET, names, (flight, version, revision, to_ms(until) if until else "")
    )


async def index_every_flight(store: Store) -> AsyncIterator[list[str]]:
    """Mark every stored flight to be checked for problems, and yield the ids in batches."""
    for partition in store.partitions:
        cursor = None
        while cursor != b"0":
            scan = "ZSCAN", partition.expiries, cursor or 0, "COUNT", 100
            cursor, found = await store.client.call(*scan)
            if flights := [flight.decode() for flight in found[::2]]:
                await store.client.call("SADD", partition.attention, *flights)
                yield flights


async def read_indexed_revision(store: Store) -> int:
    """Return the policies' revision at the last check of all flights for problems, or 0.

    The revision is a number that rises whenever any policy changes.
    """
    return int(await store.client.call("HGET", keys.POLICIES, "indexed") or 0)


async def note_indexed_revision(store: Store, revision: int) -> None:
    await store.client.call("HSET", keys.POLICIES, "indexed", revision)
