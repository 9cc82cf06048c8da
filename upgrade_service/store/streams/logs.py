"""Writing and reading the log of who did what.

Each partition has one, and each flight a fuller one.
"""

import asyncio
import heapq
import re
from collections.abc import Iterator
from contextlib import nullcontext
from datetime import datetime
from itertools import islice
from typing import Any, Literal, TypeAlias

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import EventProblem
from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.store.connection.client import pairs
from upgrade_service.store.connection.pipeline import Turn
from upgrade_service.store.core.cursors import (
    END,
    START,
    Page,
    StreamId,
    bad_cursor,
    decode_cursor,
    encode_cursor,
    format_id,
)
from upgrade_service.store.core.packing import unpack_record
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, from_ms
from upgrade_service.store.keys import (
    ACCESS_LOG,
    ERASURE_LOG,
    POLICY_DELETIONS,
    POLICY_LOG,
    STRANGER_LOG,
    once_beside,
)
from upgrade_service.store.streams.ranges import Raw, Span, by_id, read_spans, spans_of

LogType: TypeAlias = Literal[
    "clear.committed",
    "award.created",
    "award.confirmed",
    "award.revoked",
    "cabin.overfull",
    "event.applied",
    "event.rejected",
    "policy.changed",
    "access.refused",
    "erasure.done",
    "action.taken",
    "policy.deleted",
    "link.ended",
]
LogFilter: TypeAlias = Literal[
    LogType, "clear", "award", "cabin", "event", "policy", "access", "erasure", "action", "link"
]
LinkEnding: TypeAlias = Literal["deleted", "erasure", "over_limit"]

_APPEND = load_script("streams/append_log")
_MOST_REFUSALS = 50_000
SEPARATE_STREAMS = {
    "policy": [POLICY_LOG],
    "policy.deleted": [POLICY_DELETIONS],
    "access": [ACCESS_LOG, STRANGER_LOG],
    "erasure": [ERASURE_LOG],
}
"""The streams of the kinds of entry that are served only on request, as old clients know none."""
_ENTRY_ID = re.compile(r"[A-Z0-9-]+-([0-9]{13})-([0-9]{1,9})")
_CHUNK = 200
_CHUNKS_PER_PAGE = 50


class ClearSummary(Struct, frozen=True, kw_only=True):
    id: str
    phase: Phase
    policy: str
    guarantee: str
    awards: int
    seats_left_empty: int
    warnings: int


class PolicyChange(Struct, frozen=True):
    name: str
    version: int
    digest: str


class Refusal(Struct, frozen=True):
    """The latest refused request (401 or 403), and a `count` of them since the last such entry."""

    status: int
    route: str
    detail: str
    count: int


class LogEntry(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One entry of the log.

    Besides the first five fields, it has only those that its type needs.
    """

    id: str = ""
    type: LogType
    at: datetime
    flight: str | None
    actor: str
    clear: ClearSummary | None = None
    award: Award | None = None
    cabin: str | None = None
    overfull: int | None = None
    event: Event | None = None
    errors: list[EventProblem] | None = None
    policy: PolicyChange | None = None
    refusal: Refusal | None = None
    passenger: str | None = None
    terms_url: str | None = None
    cause: LinkEnding | None = None


_entries = msgspec.json.Decoder(LogEntry)


async def log_rejection(
    store: Store, entry: LogEntry, events: int, token: str | None = None
) -> None:
    """Log that incoming events were rejected, and add their number, `events`, to the metrics.

    Calls with the same `token` make only one entry.
    """
    partition = store.partition(entry.flight or "")
    keys = [partition.log, partition.counters, once_beside(partition.log, token)]
    if entry.flight:
        keys.append(store.flight_keys(entry.flight).log)
    args = msgspec.json.encode(entry), "events|rejected", events, store.retention_ms
    await store.client.run(_APPEND, keys, args)


async def log_refusal(store: Store, entry: LogEntry, *, stranger: bool) -> None:
    """Log an HTTP request that was refused access.

    Unidentified callers (strangers) have a separate stream, so that they can push no other entry
    out.
    """
    stream, body = STRANGER_LOG if stranger else ACCESS_LOG, msgspec.json.encode(entry)
    await store.client.call("XADD", stream, "MAXLEN", "~", _MOST_REFUSALS, "*", "entry", body)


async def log_erasure(store: Store, entry: LogEntry) -> None:
    await store.client.call(
        "XADD", ERASURE_LOG, "*", "entry", msgspec.json.encode(entry), durable=True
    )


class LogReader:
    """A reader that pages through the filtered log from a cursor, merging partitions by time.

    Where there is only one stream to read, an entry's id serves as a cursor too.
    """

    def __init__(
        self,
        store: Store,
        *,
        flight: str | None = None,
        number: str | None = None,
        stations: Stations = None,
        wanted: LogFilter | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        cursor: str | None = None,
        newest_first: bool = False,
        turn: Turn = nullcontext,
    ) -> None:
        self._store, self._flight, self._number, self._wanted = store, flight, number, wanted
        self._since, self._until, self._newest_first = since, until, newest_first
        self._kind = f"log:{flight or ''}:{int(newest_first)}"
        self._stations, self._label, self._turn = stations, "", turn
        self._topic = topic = (
            wanted if wanted in SEPARATE_STREAMS else (wanted or "").partition(".")[0]
        )
        apart = SEPARATE_STREAMS | {
            "action": [keys.actions for keys in store.partitions],
            "link": [keys.link_endings for keys in store.partitions],
        }
        # The flight whose own log is read. That log omits `link.ended`, unknown to old readers.
        self._log_of = None if topic == "link" else flight
        self._streams = [keys.log for keys in store.partitions]
        if self._log_of:
            self._streams = [store.flight_keys(self._log_of).log]
        elif topic in apart:
            self._streams, self._label = apart[topic], topic.upper().replace(".", "-")
            self._kind += f":{topic}"
        self._spans: list[list[Span]] = []
        self._positions = [END if newest_first else by_id(since, None).after] * len(self._streams)
        self._from_the_start = not (cursor or newest_first)
        if cursor and (entry_id := _ENTRY_ID.fullmatch(cursor)) and len(self._streams) == 1:
            self._positions = [(int(entry_id[1]), int(entry_id[2]))]
        elif cursor:
            self._positions = decode_cursor(self._kind, cursor, list[StreamId])
            if len(self._positions) != len(self._streams):
                raise bad_cursor()
        self.exhausted = False

    @property
    def cursor(self) -> str:
        return encode_cursor(self._kind, self._positions)

    async def skip_to_end(self) -> None:
        self._positions = await asyncio.gather(*map(self._store.watcher.last_id, self._streams))

    async def wait(self, seconds: float) -> None:
        """Wait up to `seconds` for an entry beyond the reader's position."""
        await self._store.watcher.wait(
            dict(zip(self._streams, self._positions, strict=True)), seconds
        )

    async def page(self, limit: int) -> Page[LogEntry]:
        """Return the next page of matching entries.

        Under a filter that few entries pass, a page may be short and still have a cursor.
        """
        found: list[tuple[LogEntry, str]] = []
        for _ in range(_CHUNKS_PER_PAGE):
            found += await self.read()
            if len(found) > limit:
                return Page([entry for entry, _ in found[:limit]], found[limit - 1][1])
            if self.exhausted:
                break
        return Page([entry for entry, _ in found], None if self.exhausted else self.cursor)

    async def read(self) -> list[tuple[LogEntry, str]]:
        """Read the next batch of log entries, and return those that pass the reader's filters.

        Each comes with the cursor from which to resume after it.
        """
        self._spans = self._spans or [await self._locate(n) for n in range(len(self._streams))]
        # A reader that has caught up with one flight is no bulk job.
        async with nullcontext() if self._log_of and self.exhausted else self._turn():
            return await self._read()

    async def _read(self) -> list[tuple[LogEntry, str]]:
        chunks = await asyncio.gather(
            *(
                read_spans(self._store, *item, _CHUNK, back=self._newest_first)
                for item in zip(self._streams, self._spans, self._positions, strict=True)
            )
        )
        self.exhausted = sum(map(len, chunks)) < _CHUNK
        streams = (self._decode(*item) for item in enumerate(chunks))
        merged = heapq.merge(*streams, key=lambda item: item[0].at, reverse=self._newest_first)
        found = []
        for entry, stream, position in islice(merged, _CHUNK):
            self._positions[stream] = position
            if self._passes(entry):
                found.append((entry, self.cursor))
        return found

    async def _locate(self, stream: int) -> list[Span]:
        """Return the ranges of ids to read in one log stream, to cover the times asked for."""
        if self._log_of or not (self._since or self._until):
            return [by_id(self._since, None)]  # a flight's log is short, and needs no survey
        key = self._streams[stream]
        spans = await spans_of(self._store, key, self._since, self._until, self._turn)
        if self._from_the_start and START < spans[0].after < self._positions[stream]:
            self._positions[stream] = spans[0].after  # an entry may be dated later than its id
        return spans

    def _decode(self, stream: int, chunk: list[Raw]) -> Iterator[tuple[LogEntry, int, StreamId]]:
        for position, fields in chunk:
            yield self._entry(position, stream, pairs(fields)), stream, position

    def _entry(self, position: StreamId, stream: int, fields: dict[bytes, Any]) -> LogEntry:
        entry_id = f"{self._log_of or self._label + str(stream)}-{format_id(position)}"
        if b"entry" in fields:
            return replace(_entries.decode(fields[b"entry"]), id=entry_id)
        return LogEntry(
            id=entry_id,
            type="action.taken"
            if self._topic == "action" and b"action" in fields
            else "event.applied",
            at=from_ms(int(fields.get(b"at", position[0]))),
            flight=self._flight,
            actor=fields[b"actor"].decode(),
            event=unpack_record(fields[b"event"], self._flight or ""),
            terms_url=fields.get(b"terms_url", b"").decode() or None,
        )

    def _passes(self, entry: LogEntry) -> bool:
        if not leaves_from(self._stations, entry.flight):
            return False
        if self._flight not in (None, entry.flight):
            return False
        if self._number and flight_id_parts(entry.flight or "")[0] != self._number:
            return False
        recent = self._since is None or entry.at >= self._since
        in_time = self._until is None or entry.at < self._until
        return (
            recent and in_time and self._wanted in (None, entry.type, entry.type.partition(".")[0])
        )
