"""Committing a change to a flight, and publishing it, in one script call."""

import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import Literal, TypeAlias, cast

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.contest.clears import Clear
from upgrade_service.clearing.flight.actions import Entry, event_of
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import without_name
from upgrade_service.clearing.flight.repeats import CabinNames
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.store.connection.pipeline import Argument, Command
from upgrade_service.store.core.scripts import bundle, load_script
from upgrade_service.store.core.store import Store, to_ms
from upgrade_service.store.flight.events import LIMIT_ARGS, batch_args, past_limit
from upgrade_service.store.flight.snapshots import (
    DROPPED_INPUT,
    FlightMeta,
    Snapshot,
    StoredSummary,
    clear_number,
    idempotency_field,
)
from upgrade_service.store.keys import date_totals_beside, figures_beside
from upgrade_service.store.streams.feed import change_type, feed_fields
from upgrade_service.store.streams.logs import LogEntry
from upgrade_service.store.totals.counters import CounterName, counter_field
from upgrade_service.store.totals.dates import OUTLIVES_FLIGHTS, award_counter

Outcome: TypeAlias = Literal["done", "moved", "behind"]
"""A commit's result: written, or refused as the flight has changed or the policies are newer."""

_COMMIT = load_script("flight/commit")
_HORIZON = timedelta(days=400)  # as in flight.lua
_encode = msgspec.json.encode


class Change(Struct, kw_only=True):
    """Everything that one commit writes."""

    at: datetime
    meta: FlightMeta
    revision: int
    """The revision of the policies under which the change was decided."""
    awards: list[Award] = field(default_factory=list)
    """Each award's new state, in the order that the feed will show."""
    amended: list[Award] = field(default_factory=list)
    """Awards that have only gained a reference or a refund."""
    refunds_due: list[Award] = field(default_factory=list)
    log: list[LogEntry] = field(default_factory=list)
    actions: Sequence[Entry] = ()
    actor: str = ""
    """Who took the `actions`."""
    cabin_names: CabinNames = field(default_factory=dict)
    terms_url: str | None = None
    """The address of the terms that a passenger accepted with the `actions`."""
    link: str = ""
    """The digest of the passenger's link, if one was used.

    The commit is refused if it has ended.
    """
    marks: dict[str, bytes] = field(default_factory=dict)
    clear: tuple[Clear, bytes] | None = None
    """The clear and its packed input."""
    reply: tuple[str, bytes] | None = None
    """An idempotency key, and the reply to store under it."""
    counters: Counter[CounterName] = field(default_factory=Counter)
    date_counts: Counter[CounterName] = field(default_factory=Counter)
    """What to add to the totals of the flight's date."""
    figures: bytes | None = None
    """The flight's encoded `FlightFigures`, if this change alters them."""
    dropped_input: int | None = None
    """The number of an earlier clear whose stored input is to be dropped."""
    searchable: str = ""
    """The flight's entries in the search index, if they may have changed."""
    lacks_policy: bool = False
    oversold: bool | None = None
    """Whether a passenger's event can make a cabin overfull even without an award, if known."""
    next_scheduled: datetime | None = None
    summary: tuple[str, FlightSummary] | None = None
    """The digest of the flight's policy, and its summary for the flight list after this change."""
    summary_until: datetime | None = None
    """When the passing of time alone can outdate `summary`, if ever."""

    def add_award(self, award: Award, actor: str, before: Award | None = None) -> None:
        """Add an award to what will be saved, with its log entry and the counts that it changes.

        The counts are those for metrics and daily reports. `before` is the award's earlier state,
        unless it is new.
        """
        self.awards.append(award)
        self.date_counts[award_counter(award)] += 1
        if before:
            self.date_counts[award_counter(before)] -= 1
        if award.state == "awarded":
            self.counters["awards", award.cabin, award.channel] += 1
        elif award.state == "confirmed":
            self.counters["confirmations",] += 1
        elif before is None or before.live:
            self.counters["revocations", str(award.reason)] += 1
        self.log.append(
            LogEntry(
                type=change_type(award), at=self.at, flight=award.flight, actor=actor, award=award
            )
        )

    def add_actions(self, actions: Sequence[Entry], actor: str, names: CabinNames) -> None:
        self.actions, self.actor, self.cabin_names = actions, actor, names
        self.counters["events", "applied"] += len(actions)

    def count_empty_seats(self, seats: int) -> None:
        """Set the flight's count of seats left empty, and update metrics and daily totals too."""
        if more := seats - self.meta.empty_seats:
            self.counters["empty_seats",] += more
            self.date_counts["empty_seats",] += more
            self.meta = replace(self.meta, empty_seats=seats)


async def commit(store: Store, snapshot: Snapshot, change: Change) -> Outcome:
    """Save a change to a flight atomically, unless the flight or policies have changed meanwhile.

    Return "done", or "moved" if the flight has changed since `snapshot` was read, or "behind" if
    the policies have. In each case, release any lock that was taken with the snapshot.
    """
    flight = snapshot.flight_id
    changes_flight = change.log or change.actions or change.amended or change.meta != snapshot.meta
    version = secrets.token_hex(8) if changes_flight else snapshot.version.decode()
    args: list[Argument] = [
        flight,
        snapshot.version,
        version,
        snapshot.hold.holder if snapshot.hold else "",
        store.retention_ms,
        change.revision,
        change.actor,
        *LIMIT_ARGS,
        change.searchable,
        change.terms_url or "",
        change.link,
        *batch_args(flight, change.actions, change.cabin_names),
    ]
    partition = store.partition(flight)
    shared: tuple[str, ...] = (
        partition.expiries,
        partition.revision,
        partition.departures,
        partition.listings,
    )
    shared += partition.search, partition.searchable
    keys = dict.fromkeys([*store.flight_keys(flight), *shared])
    for write in chain(
        _writes(store, flight, change, version), _daily_total_writes(store, snapshot.flight, change)
    ):
        keys[str(write[1])] = None
        args += len(write), *write
    outcome = await store.client.run(_COMMIT, list(keys), bundle(args), durable=True)
    if isinstance(outcome, list):
        raise past_limit(outcome[0], flight, outcome[1])
    if outcome == b"link_ended":
        raise NotFoundError("link_ended", "this link has been ended")
    return cast(Outcome, outcome.decode())


def _writes(store: Store, flight: str, change: Change, version: str) -> Iterator[Command]:
    """Yield the Redis commands that store a change and update feed, logs, queues and counters."""
    flight_keys, partition = store.flight_keys(flight), store.partition(flight)
    yield "HSET", flight_keys.state, "ledger", _encode(change.meta)
    if change.oversold is not None:
        yield "HSET", flight_keys.state, "oversold", int(change.oversold)
    if change.summary:
        yield (
            "HSET",
            flight_keys.state,
            "summary",
            _encode(StoredSummary(version, *change.summary, change.at, change.summary_until)),
        )
    for award in change.awards:
        assert award.id is not None
        yield "HSET", flight_keys.awards, award.id, _encode(award)
        yield "XADD", partition.awards, "*", *feed_fields(award, change.at)
        if award.state == "awarded":
            yield "ZADD", partition.unconfirmed, to_ms(award.awarded_at), award.id
        else:
            yield "ZREM", partition.unconfirmed, award.id
    for award in change.amended:
        yield "HSET", flight_keys.awards, str(award.id), _encode(award)
    if since := [award.revoked_at for award in change.refunds_due if award.revoked_at]:
        yield "ZADD", partition.refunds_due, to_ms(min(since)), flight
    else:
        yield "ZREM", partition.refunds_due, flight
    for entry in map(_encode, change.log):
        yield "XADD", partition.log, "*", "entry", entry
        yield "XADD", flight_keys.log, "*", "entry", entry
    for mark in change.marks.items():
        yield "HSET", flight_keys.state, *mark
    for event in (without_name(event_of(action)) for action in change.actions):
        taken = LogEntry(
            type="action.taken",
            at=change.at,
            flight=flight,
            actor=change.actor,
            event=event,
            terms_url=change.terms_url,
        )
        yield "XADD", partition.actions, "*", "entry", _encode(taken)
    if change.clear:
        clear, packed_input = change.clear
        number = clear_number(str(clear.id))
        yield (
            "HSET",
            flight_keys.clears,
            f"clear:{number}",
            _encode(clear),
            f"input:{number}",
            packed_input,
        )
    if change.dropped_input:
        yield "HSET", flight_keys.clears, f"input:{change.dropped_input}", DROPPED_INPUT
    if change.lacks_policy:
        yield "HSET", partition.troubles, flight, "unknown_policy"
    else:
        yield "HDEL", partition.troubles, flight
    if change.reply:
        yield "HSET", flight_keys.clears, idempotency_field(change.reply[0]), change.reply[1]
    for name, count in change.counters.items():
        yield "HINCRBY", partition.counters, counter_field(name), count
    is_quiet = change.summary and not change.summary[1].attention
    yield "SREM" if is_quiet else "SADD", partition.attention, flight
    if change.summary_until:
        yield "ZADD", partition.attention_due, to_ms(change.summary_until), flight
    else:
        yield "ZREM", partition.attention_due, flight
    yield "ZREM", partition.unsettled, flight
    if change.next_scheduled:
        yield "ZADD", partition.schedule, to_ms(change.next_scheduled) + 1, flight
    else:
        yield "ZREM", partition.schedule, flight


def _daily_total_writes(store: Store, flight: Flight, change: Change) -> Iterator[Command]:
    """Yield the Redis commands that add a change's clears, awards and empty seats to the totals.

    Those are kept by flight date: overall, for the origin airport, and for the flight itself.
    """
    if not (change.date_counts and flight.details):
        return
    key_and_date = store.partition(flight.id).counters, flight_id_parts(flight.id)[1]
    totals, figures = date_totals_beside(*key_and_date), figures_beside(*key_and_date)
    station = date_totals_beside(*key_and_date, flight_id_parts(flight.id)[2])
    for name, count in change.date_counts.items():
        if count:
            yield from (("HINCRBY", key, counter_field(name), count) for key in (totals, station))
    if change.figures:
        yield "HSET", figures, flight.id, change.figures
    # NX gives a new key its deadline, and GT only ever puts one off.
    departure = min(flight.details.departs_at, change.at + _HORIZON)
    deadline = to_ms(max(change.at, departure) + store.retention + OUTLIVES_FLIGHTS)
    for key in (totals, station, figures):
        yield "PEXPIREAT", key, deadline, "NX"
        yield "PEXPIREAT", key, deadline, "GT"
