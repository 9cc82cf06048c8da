"""Converting flights from older formats to format 4, on first use or in a background sweep.

Format 1 kept only each record's last event. The statuses and bookings that now stay beside it are
taken from the flight's log, and the sweep gives its tallies their longer life. Awards of format 2
did not say what they forfeit, so that is read from the policy that their clear stored.
Formats 2 and 3 kept each event in a field of its own, as a record followed by a tag.
"""

import hashlib
import secrets
import zlib
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import chain

import msgspec
from msgspec.structs import asdict, replace

from upgrade_service.clearing import Award, Flight, PolicyError, parse_policy
from upgrade_service.clearing.flight.actions import Action, Entry
from upgrade_service.clearing.flight.events import Event, FlightStatus, GateOpened
from upgrade_service.clearing.flight.records import is_later, keep_records, record_key
from upgrade_service.clearing.flight.repeats import FINGERPRINT_SIZE
from upgrade_service.store import keys
from upgrade_service.store.connection.client import RefusedCommandError, pairs
from upgrade_service.store.connection.pipeline import Argument, Command
from upgrade_service.store.core.packing import (
    UNPACKABLE,
    pack_marks,
    pack_timeline,
    unpack_record,
)
from upgrade_service.store.core.scripts import bundle, load_script
from upgrade_service.store.core.store import Store, to_ms
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.flight.search import search_entries
from upgrade_service.store.totals.dates import OUTLIVES_FLIGHTS

_MIGRATE = load_script("flight/migrate_flight")
_ATTEMPTS = 5
_STATE, _RECORDS, _AWARDS = 1, 2, 3
"""The positions, from 1, of three keys in `FlightKeys`, as the script's writes name them."""
_TAG_SIZE, _ACTION, _GATE_ACTION = 4, b"\0act", b"\0opn"
_GATE_OPENED = hashlib.blake2s(b"opened at the gate", digest_size=_TAG_SIZE).digest()


async def migrate_flight(store: Store, flight: str) -> None:
    """Convert a flight to today's store format, unless it is unknown or already converted."""
    flight_keys, partition = store.flight_keys(flight), store.partition(flight)
    shared = partition.departures, partition.listings, partition.expiries, partition.unsettled
    for _ in range(_ATTEMPTS):
        version, moved, was_3, was_2 = await store.client.call(
            "HMGET", flight_keys.state, "version", "timelines_format", "records_format", "format"
        )
        if moved or version is None:
            return
        try:
            entries, junk = await (
                _tagged_entries(
                    store, flight, flight_keys.format_3 if was_3 else flight_keys.format_2
                )
                if was_2
                else _read_format_1(store, flight)
            )
        except RefusedCommandError:
            continue  # another process has just moved it
        known = Flight.from_records(flight, entries, await _read_awards(store, flight))
        timelines = _timelines(known) | dict.fromkeys(junk, b"")
        writes: list[Command] = [
            (_RECORDS, *field_and_value) for field_and_value in timelines.items()
        ]
        writes += [(_STATE, *field_and_value) for field_and_value in pack_marks(known).items()]
        if not was_3:
            writes += [write async for write in _forfeit_writes(store, known)]
        args: list[Argument] = [flight, version, secrets.token_hex(8), search_entries(known)]
        args += len(timelines), *chain(*writes)
        names = [*flight_keys, *shared, partition.search, partition.searchable]
        if await store.client.run(_MIGRATE, names, bundle(args), durable=True):
            return
    raise StoreUnavailableError(f"flight {flight} could not be moved to the new format yet")


async def flights_to_migrate(store: Store) -> AsyncIterator[str]:
    """Yield the id of every flight stored in an older format, then mark the migration finished.

    On the way, put off the expiry of each flight date's totals of clears and awards.
    """
    if not await store.client.call("HEXISTS", keys.FORMAT, "migrating"):
        return
    for number in range(len(store.partitions)):
        async for key in _scan(store, number, keys.date_totals_pattern(number)):
            day = datetime.fromisoformat(key.rpartition(":")[2]).replace(tzinfo=UTC)
            day = min(day, store.clock.now() + timedelta(days=400))
            deadline = to_ms(day + timedelta(days=2) + store.retention + OUTLIVES_FLIGHTS)
            await store.client.call("PEXPIREAT", key, deadline, "GT")
        for pattern in keys.older_patterns(number):
            async for key in _scan(store, number, pattern):
                yield key.split(":")[-2]
    await store.client.call("HDEL", keys.FORMAT, "migrating")


async def _scan(store: Store, partition: int, pattern: str) -> AsyncIterator[str]:
    """Yield the keys of the hashes that match a pattern, on a partition's master."""
    cursor = None
    while cursor != b"0":
        scan = "SCAN", cursor or 0, "MATCH", pattern, "COUNT", 1000, "TYPE", "hash"
        cursor, found = await store.client.send(store.partitions[partition].awards, scan)
        for key in found:
            yield key.decode()


async def _read_awards(store: Store, flight: str) -> list[Award]:
    """Return a flight's stored awards, skipping any that are unreadable."""
    awards = []
    for stored in await store.client.call("HVALS", store.flight_keys(flight).awards):
        with suppress(*UNPACKABLE):  # whoever reads the flight will find it damaged
            awards.append(msgspec.json.decode(stored, type=Award))
    return awards


def _timelines(flight: Flight) -> dict[bytes, bytes]:
    """Encode the history of each thing on a flight, such as a passenger's status, by hash field."""
    records = {record_key(event): [event] for event in flight.records}
    several = {key: timeline.entries for key, timeline in flight.timelines.items()}
    return {key.encode(): pack_timeline(entries) for key, entries in (records | several).items()}


async def _forfeit_writes(store: Store, flight: Flight) -> AsyncIterator[Command]:
    """Yield a Redis write for each old award, adding the reasons for which its payment is kept.

    Those are the `forfeit` setting, such as `no_show`, of the policy that the award's clear used.
    An award with no such reasons is skipped.
    """
    flight_keys, awards = store.flight_keys(flight.id), flight.awards
    by_clear: dict[str, tuple[str, ...]] = {}
    by_award: dict[str | None, tuple[str, ...]] = {}
    for award in sorted(awards, key=lambda award: award.awarded_at):
        if award.clear and award.clear not in by_clear:
            field = f"input:{award.clear.partition('-')[0]}"
            by_clear[award.clear] = _forfeit_terms(
                await store.client.call("HGET", flight_keys.clears, field)
            )
        # One that is restored has the terms of the one that it replaces.
        terms = by_clear[award.clear] if award.clear else by_award.get(award.replaces, ())
        if award.id and terms:
            by_award[award.id] = terms
            yield _AWARDS, award.id, msgspec.json.encode(replace(award, forfeit=terms))


def _forfeit_terms(clear_input: bytes | None) -> tuple[str, ...]:
    """Return the reasons for keeping a payment, from the policy in a clear's stored input.

    There are none if the input is unreadable.
    """
    with suppress(zlib.error, PolicyError, KeyError, *UNPACKABLE):
        policy = msgspec.msgpack.decode(zlib.decompress(clear_input or b""))["policy"]
        return tuple(sorted(parse_policy(policy).forfeit))
    return ()


async def _tagged_entries(store: Store, flight: str, key: str) -> tuple[list[Entry], list[bytes]]:
    """Read a flight's events and agents' changes as storage formats 2 and 3 kept them.

    Also return the names of the hash fields that cannot be decoded, up to any `|`.
    """
    entries, junk = [], []
    for field, tagged in pairs(await store.client.call("HGETALL", key)).items():
        try:
            entries.append(_untagged(tagged, flight))
        except UNPACKABLE:
            junk.append(field.partition(b"|")[0])
    return entries, junk


def _untagged(tagged: bytes, flight: str) -> Entry:
    """Decode an event or agent's change in storage format 2 or 3; the last four bytes say which."""
    record, tag = tagged[:-_TAG_SIZE], tagged[-_TAG_SIZE:]
    is_action = tag in (_ACTION, _GATE_ACTION)
    event = unpack_record(record[:-FINGERPRINT_SIZE] if is_action else record, flight)
    if type(event) is FlightStatus and tag in (_GATE_ACTION, _GATE_OPENED):
        event = GateOpened(**asdict(event))
    return Action(event, record[-FINGERPRINT_SIZE:]) if is_action else event


async def _read_format_1(store: Store, flight: str) -> tuple[list[Entry], list[bytes]]:
    """Read a flight's events in storage format 1, and list the hash fields that do not decode.

    That format kept only the latest event about each thing, such as a passenger's status, so
    earlier ones are recovered from the flight's log.
    """
    flight_keys = store.flight_keys(flight)
    stored = pairs(await store.client.call("HGETALL", flight_keys.format_1))
    entries = [
        pairs(fields) for _, fields in await store.client.call("XRANGE", flight_keys.log, "-", "+")
    ]
    read = {key: _unpack(record, flight) for key, record in stored.items()}
    records = {record_key(item): item for item in read.values() if item}
    logged = filter(None, (_unpack(item[b"event"], flight) for item in entries if b"event" in item))
    # The log's copy of a record's last event lacks the name, and must not replace it.
    beaten = [
        event
        for event in logged
        if (winner := records.get(record_key(event)))
        and (event.id, event.occurred_at) != (winner.id, winner.occurred_at)
        and is_later(winner, event)
    ]
    retained = keep_records([*records.values(), *beaten])
    return [*retained.winners(), *retained.earlier], [
        key for key, event in read.items() if event is None
    ]


def _unpack(record: bytes, flight: str) -> Event | None:
    try:
        return unpack_record(record, flight)
    except UNPACKABLE:
        return None
