"""The award feed: one entry for each change to an award, over all flights."""

import asyncio
import heapq
import time
from collections.abc import AsyncIterator, Callable
from datetime import datetime
from itertools import islice
from typing import Any, Literal, TypeAlias

import msgspec

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.store.connection.client import pairs
from upgrade_service.store.core.cursors import (
    START,
    Page,
    StreamId,
    Whole,
    bad_cursor,
    decode_cursor,
    encode_cursor,
    format_id,
    parse_id,
)
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, to_ms
from upgrade_service.store.errors import CursorExpiredError

ChangeType: TypeAlias = Literal["award.created", "award.confirmed", "award.revoked"]

_Place: TypeAlias = tuple[StreamId, Whole]
"""The last id read in a partition's feed, and how many entries it had held up to that one.

The count, beside the number of entries trimmed, tells exactly whether a reader has missed one.
"""

_READ = load_script("streams/read_feed")
_CHUNK, _READS_PER_PAGE = 1000, 200
_HOUR_MS, _SLACK_MS = 3_600_000, 60_000
_TYPES: dict[str, ChangeType] = {
    "awarded": "award.created",
    "confirmed": "award.confirmed",
    "revoked": "award.revoked",
}


class FeedEntry(msgspec.Struct, frozen=True):
    """`award` is as this change left it."""

    id: str
    type: ChangeType
    at: datetime
    flight: str
    award: Award


def change_type(award: Award) -> ChangeType:
    return _TYPES[award.state]


def feed_fields(award: Award, at: datetime) -> tuple[str | bytes, ...]:
    """The fields of a stream entry, which Redis-native consumers read too."""
    moment = at.isoformat().replace("+00:00", "Z")
    body = msgspec.json.encode(award)
    return "type", change_type(award), "at", moment, "flight", award.flight, "award", body


async def read_feed(
    store: Store,
    cursor: str | None,
    limit: int,
    wait: float,
    wanted: Callable[[str], bool] | None = None,
) -> Page[FeedEntry]:
    """The entries after a cursor. With none to give, wait up to `wait` seconds for one."""
    places = decode_cursor("feed", cursor, list[_Place]) if cursor else None
    if places is not None and len(places) != len(store.partitions):
        raise bad_cursor()
    deadline, streams = time.monotonic() + wait, [keys.awards for keys in store.partitions]
    entries: list[FeedEntry] = []
    for _ in range(_READS_PER_PAGE):
        entries, places, at_end = await _read(store, places, limit, wanted)
        if at_end and not entries and (left := deadline - time.monotonic()) > 0:
            await store.watcher.wait(dict(zip(streams, (p[0] for p in places), strict=True)), left)
            if store.watcher.draining:
                deadline = 0
        elif at_end or entries:
            break
    return Page(entries, encode_cursor("feed", places))


async def feed_between(
    store: Store, first: datetime, end: datetime
) -> AsyncIterator[list[FeedEntry]]:
    """In chunks, an hour after another, each in the order in which its entries happened."""
    # A stream id is the time of writing, which may be a little after the entry's own.
    start, stop = to_ms(first) - _SLACK_MS, to_ms(min(end, store.clock.now())) + _SLACK_MS
    for hour in range(max(0, start), stop, _HOUR_MS):
        last = min(hour + _HOUR_MS, stop) - 1
        found = await asyncio.gather(
            *(_range(store, n, hour, last) for n in range(len(store.partitions)))
        )
        entries = (entry for own in found for entry in own if first <= entry.at < end)
        yield sorted(entries, key=lambda entry: entry.at)


async def _range(store: Store, partition: int, first: int, last: int) -> list[FeedEntry]:
    key, after, entries = store.partitions[partition].awards, str(first), []
    while found := await store.client.call(
        "XRANGE", key, after, last, "COUNT", _CHUNK, durable=True
    ):
        entries += [_entry(f"{partition}-{at.decode()}", pairs(fields)) for at, fields in found]
        after = f"({found[-1][0].decode()}"
    return entries


async def _read(
    store: Store, given: list[_Place] | None, limit: int, wanted: Callable[[str], bool] | None
) -> tuple[list[FeedEntry], list[_Place], bool]:
    """With whether it reached the end. The places also pass over flights that are not wanted."""
    count = _CHUNK if wanted else limit
    afters = [place[0] for place in given] if given else [START] * len(store.partitions)
    replies = await asyncio.gather(
        *(
            store.client.run(_READ, [keys.awards], (format_id(after), count), durable=True)
            for keys, after in zip(store.partitions, afters, strict=True)
        )
    )
    places = list(given or ((START, trimmed) for trimmed, _, _ in replies))
    for (_, read), (trimmed, last_read_is_there, _) in zip(places, replies, strict=True):
        if read < trimmed:
            raise _gap("entries after this `cursor` are past retention")
        if read > trimmed and not last_read_is_there:
            raise _gap("the store has lost entries that this `cursor` has read, as in a restore")
    streams = [
        [(parse_id(raw_id), partition, fields) for raw_id, fields in found]
        for partition, (_, _, found) in enumerate(replies)
    ]
    entries: list[FeedEntry] = []
    for position, partition, flat in islice(heapq.merge(*streams), count):
        if len(entries) == limit:
            break
        places[partition] = position, places[partition][1] + 1
        fields = pairs(flat)
        if wanted is None or wanted(fields[b"flight"].decode()):
            entries.append(_entry(f"{partition}-{format_id(position)}", fields))
    return entries, places, sum(map(len, streams)) < count


def _gap(cause: str) -> CursorExpiredError:
    return CursorExpiredError("cursor_expired", f"{cause}; reconcile, then start without one")


def _entry(entry_id: str, fields: dict[bytes, Any]) -> FeedEntry:
    award = msgspec.json.decode(fields[b"award"], type=Award)
    at = datetime.fromisoformat(fields[b"at"].decode())
    return FeedEntry(entry_id, change_type(award), at, award.flight, award)
