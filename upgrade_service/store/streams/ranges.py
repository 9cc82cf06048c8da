"""Finding a Redis stream's entries by the time written in them, which their ids may not match.

An id is the time of writing, unless Redis's clock has once run ahead: ids never go back, so they
then stay in the future. An entry whose id is far from its time is a *stray*. Each stream is scanned
(*surveyed*) once for the runs of entries that hold strays. A range of time is read by id, except
for those runs, which are read or skipped by the times that they hold.
"""

from contextlib import nullcontext
from datetime import datetime
from typing import NamedTuple, TypeAlias

from upgrade_service.store.connection.pipeline import Turn
from upgrade_service.store.core.cursors import END, START, StreamId, format_id, parse_id
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store, to_ms
from upgrade_service.store.keys import survey_keys

SLACK_MS = 60_000
"""How far an entry's id may be from the entry's own time before it counts as a stray."""

_SURVEY, _TRIM = load_script("streams/survey"), load_script("streams/trim")
_RUN, _CALLS_AT_A_TIME = 250, 400

Raw: TypeAlias = tuple[StreamId, list[bytes]]


class Span(NamedTuple):
    """A range of stream ids, from just after `after` up to and including `last`."""

    after: StreamId
    last: StreamId


def by_id(since: datetime | None, until: datetime | None) -> Span:
    """Return the range of ids for a range of time, assuming that entries' ids match their times."""
    return Span(
        (max(0, to_ms(since) - SLACK_MS), 0) if since else START,
        (max(0, to_ms(until) + SLACK_MS), 0) if until else END,
    )


async def spans_of(
    store: Store, stream: str, since: datetime | None, until: datetime | None, turn: Turn
) -> list[Span]:
    """Return the ranges of ids, in order, that hold a stream's entries between two times.

    They cover every such entry, even one written later, and few others.
    """
    seen, runs = await survey(store, stream, turn)
    usual, position, spans = by_id(since, until), START, []
    for run, earliest, latest in runs:
        spans.append(Span(max(position, usual.after), min(run.after, usual.last)))
        if (not since or latest >= to_ms(since)) and (not until or earliest < to_ms(until)):
            spans.append(run)
        position = run.last
    # The last span has the last entry seen, so that a reader who waits for more is past them all.
    rest = max(START, _before(seen))
    spans += Span(max(position, usual.after), min(rest, usual.last)), Span(rest, END)
    joined: list[Span] = []
    for span in spans:
        if joined and span.after <= joined[-1].last:
            joined[-1] = Span(joined[-1].after, max(joined[-1].last, span.last))
        elif span.after < span.last:
            joined.append(span)
    return joined


async def read_spans(
    store: Store,
    stream: str,
    spans: list[Span],
    position: StreamId,
    count: int,
    *,
    back: bool = False,
) -> list[Raw]:
    """Read up to `count` entries of a Redis stream whose ids lie in the ranges `spans`.

    Read on from after the id `position` or, with `back`, backwards from before it. Fewer than
    `count` means that there are no more.
    """
    found: list[Raw] = []
    for span in reversed(spans) if back else spans:
        after = span.after if back else max(span.after, position)
        last = min(span.last, _before(position)) if back else span.last
        if after < last and len(found) < count:
            ends = "(" + format_id(after), format_id(last)
            command = ("XREVRANGE", stream, *ends[::-1]) if back else ("XRANGE", stream, *ends)
            entries = await store.client.call(*command, "COUNT", count - len(found), durable=True)
            found += [(parse_id(raw_id), fields) for raw_id, fields in entries]
    return found


async def survey(
    store: Store, stream: str, turn: Turn = nullcontext
) -> tuple[StreamId, list[tuple[Span, int, int]]]:
    """Scan a stream's new entries for ids whose timestamp is far from the time in the entry.

    Return the last id scanned, and every range of ids known to hold such entries, with its entries'
    earliest and latest time in ms.
    """
    keys, calls, reply = (stream, *survey_keys(stream)), 0, None
    while reply is None:
        calls += 1
        args = _RUN, SLACK_MS, int(calls >= _CALLS_AT_A_TIME)
        async with turn():
            reply = await store.client.run(_SURVEY, keys, args)
    return parse_id(reply[0]), sorted(
        (Span(_before(parse_id(first)), parse_id(last)), int(earliest), int(latest))
        for first, last, earliest, latest in map(bytes.split, reply[1])
    )


async def trim_stream(store: Store, stream: str, now: datetime) -> None:
    """Drop a stream's entries that are past retention."""
    keys, args = (stream, survey_keys(stream)[1]), (to_ms(now - store.retention), to_ms(now))
    for _ in range(_CALLS_AT_A_TIME):
        if not await store.client.run(_TRIM, keys, args):
            break


def _before(position: StreamId) -> StreamId:
    milliseconds, sequence = position
    return (milliseconds, sequence - 1) if sequence else (milliseconds - 1, END[0])
