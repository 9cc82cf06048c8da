"""The award feed: one entry for each change to an award, over all flights."""

import asyncio
import heapq
import time
from bisect import bisect_left
from collections.abc import AsyncIterator, Callable
from contextlib import nullcontext
from datetime import datetime, timedelta
from itertools import islice
from typing import Any, Literal, TypeAlias

import msgspec

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.store.connection.client import pairs
from upgrade_service.store.connection.pipeline import Turn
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
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import CursorExpiredError
from upgrade_service.store.streams.ranges import SLACK_MS, read_spans, spans_of

ChangeType: TypeAlias = Literal["award.created", "award.confirmed", "award.revoked"]

_Position: TypeAlias = tuple[StreamId, Whole]
"""A reader's position in one partition's feed: the last id read, and the entries up to it.

That count, compared with the number trimmed, tells exactly whether the reader has missed an entry.
"""

_READ, _PROGRESS = load_script("streams/read_feed"), load_script("streams/progress")
_CHUNK, _READS_PER_PAGE = 1000, 200
_DISORDER = timedelta(milliseconds=SLACK_MS)
_TYPES: dict[str, ChangeType] = {
    "awarded": "award.created",
    "confirmed": "award.confirmed",
    "revoked": "award.revoked",
}


class FeedEntry(msgspec.Struct, frozen=True):
    """One change to an award. `award` is the award as this change left it."""

    id: str
    type: ChangeType
    at: datetime
    flight: str
    award: Award


def change_type(award: Award) -> ChangeType:
    return _TYPES[award.state]


def feed_fields(award: Award, at: datetime) -> tuple[str | bytes, ...]:
    """Return the names and values of an award's feed entry, which outside consumers read too."""
    moment = at.isoformat().replace("+00:00", "Z")
    body = msgspec.json.encode(award)
    return "type", change_type(award), "at", moment, "flight", award.flight, "award", body


async def read_feed(
    store: Store,
    cursor: str | None,
    limit: int,
    wait: float,
    wanted: Callable[[str], bool] | None = None,
    turn: Turn = nullcontext,
) -> Page[FeedEntry]:
    """Return a page of the feed after a cursor, waiting up to `wait` seconds for an entry.

    `wanted` takes a flight's id and says whether to include its entries. Each read is made inside
    `turn()`, which lets clears go in between.
    """
    positions = decode_cursor("feed", cursor, list[_Position]) if cursor else None
    if positions is not None and len(positions) != len(store.partitions):
        raise bad_cursor()
    deadline, streams = time.monotonic() + wait, [keys.awards for keys in store.partitions]
    entries: list[FeedEntry] = []
    for _ in range(_READS_PER_PAGE):
        async with turn():
            entries, positions, at_end = await _read(store, positions, limit, wanted)
        if at_end and not entries and (left := deadline - time.monotonic()) > 0:
            await store.watcher.wait(
                dict(zip(streams, (p[0] for p in positions), strict=True)), left
            )
            if store.watcher.draining:
                deadline = 0
        elif at_end or entries:
            break
    return Page(entries, encode_cursor("feed", positions))


async def end_of_feed(store: Store) -> str:
    """Return the cursor of a reader that has read every entry so far."""
    positions = []
    for keys in store.partitions:
        _, _, (added, last) = await store.client.run(
            _PROGRESS, [keys.counters, keys.awards], (), durable=True
        )
        positions.append((parse_id(last), added))
    return encode_cursor("feed", positions)


async def feed_between(
    store: Store, first: datetime, end: datetime | None, turn: Turn = nullcontext
) -> AsyncIterator[list[FeedEntry]]:
    """Yield the feed's entries dated from `first` until before `end`, in chunks, in time order.

    Each Redis call is made inside `turn()`, which lets clears go in between.
    """
    spans = [await spans_of(store, keys.awards, first, end, turn) for keys in store.partitions]
    unread = [(first, partition, START) for partition in range(len(spans))]
    held: list[FeedEntry] = []
    while unread:
        _, partition, position = heapq.heappop(unread)  # the one that is furthest behind
        stream = store.partitions[partition].awards
        async with turn():
            found = await read_spans(store, stream, spans[partition], position, _CHUNK)
            entries = [
                _entry(f"{partition}-{format_id(at)}", pairs(fields)) for at, fields in found
            ]
        if len(found) == _CHUNK:
            heapq.heappush(unread, (min(map(_time, entries)), partition, found[-1][0]))
        held += (entry for entry in entries if first <= entry.at and (not end or entry.at < end))
        held.sort(key=_time)
        ready = bisect_left(held, unread[0][0] - _DISORDER, key=_time) if unread else len(held)
        yield held[:ready]
        del held[:ready]


def _time(entry: FeedEntry) -> datetime:
    return entry.at


async def _read(
    store: Store, given: list[_Position] | None, limit: int, wanted: Callable[[str], bool] | None
) -> tuple[list[FeedEntry], list[_Position], bool]:
    """Read the feed once, and return the entries, the new positions, and whether it is at its end.

    `given` is how far each of the feed's Redis streams has been read, or None to start at the
    beginning. The positions also move past the entries of flights for whose id `wanted` is false.
    """
    count = _CHUNK if wanted else limit
    afters = [position[0] for position in given] if given else [START] * len(store.partitions)
    replies = await asyncio.gather(
        *(
            store.client.run(_READ, [keys.awards], (format_id(after), count), durable=True)
            for keys, after in zip(store.partitions, afters, strict=True)
        )
    )
    positions = list(given or ((START, trimmed) for trimmed, _, _ in replies))
    for (_, read), (trimmed, last_read_is_there, _) in zip(positions, replies, strict=True):
        if read < trimmed:
            raise _cursor_expired("entries after this `cursor` are past retention")
        if read > trimmed and not last_read_is_there:
            raise _cursor_expired(
                "the store has lost entries that this `cursor` has read, as in a restore"
            )
    streams = [
        [(parse_id(raw_id), partition, fields) for raw_id, fields in found]
        for partition, (_, _, found) in enumerate(replies)
    ]
    entries: list[FeedEntry] = []
    for position, partition, flat in islice(heapq.merge(*streams), count):
        if len(entries) == limit:
            break
        positions[partition] = position, positions[partition][1] + 1
        fields = pairs(flat)
        if wanted is None or wanted(fields[b"flight"].decode()):
            entries.append(_entry(f"{partition}-{format_id(position)}", fields))
    return entries, positions, sum(map(len, streams)) < count


def _cursor_expired(cause: str) -> CursorExpiredError:
    return CursorExpiredError("cursor_expired", f"{cause}; reconcile, then start without one")


def _entry(entry_id: str, fields: dict[bytes, Any]) -> FeedEntry:
    award = msgspec.json.decode(fields[b"award"], type=Award)
    at = datetime.fromisoformat(fields[b"at"].decode())
    return FeedEntry(entry_id, change_type(award), at, award.flight, award)
