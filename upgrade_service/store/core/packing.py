"""Encoding and decoding events for the store. Every later release must read these layouts.

The events and actions about one subject, such as a passenger's status, are its *timeline*. That is
stored as a row of frames, the earliest first. A frame is an order and a body, with their lengths:

- The order is the event's time, sequence and id, in bytes that sort as `event_order` does.
- The body is a header, for Lua to compare; then the event's fields as a MessagePack array, without
  their names or the flight's id; and for an action, the fingerprint of what it replaced. A frame
  without one has that of the frame before it, so a repeat costs little more than its date and id.

A flight's log holds each event as one *record*: its order, in a wider form, and then its fields.
"""

import struct
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import chain
from typing import Any
from zlib import crc32

import msgspec
from msgspec.structs import asdict, replace

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.actions import INSTANT, Action, Entry, event_of, on_offer
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Choice,
    Event,
    FlightStatus,
    FlightUpdated,
    GateOpened,
    PassengerBooked,
    PassengerCalled,
    PassengerSeated,
    PassengerStatus,
    PreferencesSet,
    PriceRange,
    TermsSet,
)
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.repeats import (
    FINGERPRINT_SIZE,
    NO_CODES,
    CabinNames,
    cabin_name,
    content,
    fingerprint,
)
from upgrade_service.store.errors import FlightDamagedError

UNPACKABLE = (ValueError, TypeError, ArithmeticError, IndexError, msgspec.DecodeError)
"""The exceptions that decoding corrupt bytes can raise."""

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_ORDER = struct.Struct(">QQ")
_ACTION, _BY_GATE, _ALWAYS_FITS = 1, 2, 4
_FLAGS: dict[type, int] = dict.fromkeys((PassengerStatus, FlightStatus), _ALWAYS_FITS) | {
    GateOpened: _ALWAYS_FITS | _BY_GATE
}
_HAVE_VARIANTS = frozenset({PassengerBooked, CabinUpdated, FlightUpdated, TermsSet})
_HEADER, _HEADER_SIZE = struct.Struct(">IBIII"), 13
"""The layout of a body's length and header: flags, checksums of variant and content, `on_offer`."""
_HAS_BODY = 0x8000
"""The bit that is set in the length of a frame's order if a body follows."""
_USUAL_ENTRY_SIZE = 150
_END_OF_ID = b"\0\0"

_Prices: Any = dict[str, PriceRange | bool] | None
_Worths = dict[str, dict[str, Decimal]]

_encode = msgspec.msgpack.Encoder(order="deterministic").encode
_decode = msgspec.msgpack.Decoder().decode


def pack_entry(entry: Entry, names: CabinNames = NO_CODES) -> bytes:
    """Encode one event or agent's change as bytes, to go into a flight's stored history.

    `names` maps cabin codes to cabin names.
    """
    event, flags, replaced = event_of(entry), 0, b""
    if isinstance(entry, Action):
        flags, replaced = _ACTION | _ALWAYS_FITS, entry.replaced
    kind, sequence, offered = type(event), event.sequence, on_offer(event)
    flags |= _FLAGS.get(kind, 0) | (_ALWAYS_FITS if kind is PreferencesSet and not offered else 0)
    content_crc = crc32(content(event, names))
    variant = crc32(_variant(event, names)) if kind in _HAVE_VARIANTS else content_crc
    fields = _encode((0 if sequence == 0 else None, _fields(event))) + replaced

    width = (sequence.bit_length() + 7) // 8 if sequence else 0
    after_time = bytes([width]) + sequence.to_bytes(width) if sequence else b"\0"
    order = pack_time(event.occurred_at) + after_time + event.id.encode()
    header = _HEADER.pack(_HEADER_SIZE + len(fields), flags, variant, content_crc, offered)
    return (_HAS_BODY + len(order)).to_bytes(2) + order + header + fields


def pack_timeline(entries: Iterable[Entry]) -> bytes:
    """Encode the history of one thing, such as a passenger's status, as bytes to store.

    The entries, which are events and agents' changes, must be in order.
    """
    return b"".join(map(pack_entry, entries))


def _variant(event: Event, names: CabinNames) -> bytes:
    """Return the part of an event that decides whether it is a new value or an old one again.

    For a booking, that is its cabins and record locator. For any other event, it is a digest of the
    value that an agent can overrule, if it has one. Only new values count towards a flight's limit
    on changes.
    """
    if type(event) is PassengerBooked:
        cabins = f"{cabin_name(event.cabin, names)}|{cabin_name(event.bought or '', names)}"
        return (f"{cabins}|{fold(event.locator)}" if event.locator else cabins).encode()
    return fingerprint(event) or b""


def unpack_timeline(packed: bytes, flight: str) -> list[Entry]:
    """Decode the stored history of one thing, such as a passenger's status, the earliest first.

    It has at least one event or agent's change. Corrupt bytes raise one of the exceptions in
    `UNPACKABLE`.
    """
    entries: list[Entry] = []
    end = 0
    while not entries or end < len(packed):
        has_body, size = divmod(int.from_bytes(packed[end : end + 2]), _HAS_BODY)
        order, end = packed[end + 2 : end + 2 + size], end + 2 + size
        id_start = 9 + order[8]
        at = _EPOCH + int.from_bytes(order[:8]) * _MICROSECOND
        sequence, event_id = int.from_bytes(order[9:id_start]), order[id_start:].decode()
        if has_body:
            start, end = end + 4, end + 4 + int.from_bytes(packed[end : end + 4])
            entries.append(_entry(packed[start:end], event_id, flight, at, sequence))
            continue
        before = event_of(last := entries[-1])
        unset = 0 if before.sequence == 0 else None
        event = replace(before, id=event_id, occurred_at=at, sequence=sequence or unset)
        entries.append(replace(last, event=event) if isinstance(last, Action) else event)
    return entries


def _entry(body: bytes, event_id: str, flight: str, at: datetime, sequence: int) -> Entry:
    """Decode one stored event or agent's change, whose id, time and sequence are already read."""
    end = -FINGERPRINT_SIZE if body[0] & _ACTION else None
    unset, fields = _decode(body[_HEADER_SIZE:end])
    event = _event(fields, event_id, flight, at, sequence or unset)
    event = GateOpened(**asdict(event)) if body[0] & _BY_GATE else event
    return Action(event, body[end:]) if end else event


def pack_time(moment: datetime) -> bytes:
    """Encode a time as eight bytes that sort in time order: microseconds since 1970."""
    return ((moment - _EPOCH) // _MICROSECOND).to_bytes(8)


def pack_marks(flight: Flight) -> dict[str, bytes]:
    """Return Redis hash fields that hold the times of a flight's awards and agents' changes.

    Each field is about one passenger, the cabins or the flight's status. When a Lua script drops
    old events, it spares those that were in force at these times.
    """
    marks = defaultdict(set)
    for award in flight.awards:
        marks[award.passenger].add(award.awarded_at)
        marks["status"].add(award.awarded_at)
    for key, timeline in flight.timelines.items():
        for action in timeline.actions:
            marks["|cabins" if key[0] == "c" else key[2:]].add(action.occurred_at - INSTANT)
    return {f"marks:{about}": b"".join(map(pack_time, sorted(at))) for about, at in marks.items()}


def pack_record(event: Event) -> bytes:
    """Encode an event for its flight's log, as bytes that sort by time, sequence and id."""
    order = _ORDER.pack((event.occurred_at - _EPOCH) // _MICROSECOND, event.sequence or 0)
    name = event.id.encode().replace(b"\0", b"\0\1")
    return order + name + _END_OF_ID + _encode((event.occurred_at, event.sequence, _fields(event)))


def _fields(e: Event) -> tuple[object, ...]:
    """Return a letter for an event's type, followed by that type's fields in their stored order."""
    if type(e) is PassengerBooked:
        later = _without_trailing_none(e.bought, e.seats, e.locator)
        return "b", e.passenger, e.cabin, e.name, e.tier, e.fare, e.attributes, *later
    if type(e) is PassengerStatus:
        return "s", e.passenger, e.status
    if type(e) is PreferencesSet:
        choices = [(c.cabin, c.channel, c.bid, c.up_to, c.copay) for c in e.choices]
        return "p", e.passenger, choices, e.requested_at, e.currency, e.party
    if type(e) is CabinUpdated:
        return "c", e.cabin, e.capacity, e.sold, e.blocked, *_without_trailing_none(e.ticketed)
    if type(e) is PassengerSeated:
        return "a", e.passenger, e.seat
    if type(e) is PassengerCalled:
        return "k", e.passenger, e.call
    if type(e) is TermsSet:
        return "t", e.cabin, e.prices, e.seats, e.hold_back, *_without_trailing_none(e.worth)
    if type(e) is FlightUpdated:
        return "d", e.departs_at, e.destination, e.policy, *_without_trailing_none(e.gate)
    assert isinstance(e, FlightStatus)
    return "f", e.status


def _without_trailing_none(*later: object) -> tuple[object, ...]:
    """Return the values without any trailing None.

    Event fields added since the first storage format are thus left off when unused, so older events
    encode to the same bytes as before.
    """
    while later and later[-1] is None:
        later = later[:-1]
    return later


def unpack_record(record: bytes, flight: str) -> Event:
    """Decode an event from the bytes stored in its flight's log."""
    end = record.index(_END_OF_ID, _ORDER.size)
    event_id = record[_ORDER.size : end].replace(b"\0\1", b"\0").decode()
    at, sequence, fields = _decode(record[end + len(_END_OF_ID) :])
    return _event(fields, event_id, flight, at, sequence)


def _event(fields: Any, event_id: str, flight: str, at: datetime, sequence: int | None) -> Event:
    """Build an event from its decoded type letter and fields.

    Each kind is spelled out, because passing fields by `**` would take twice as long.
    """
    # fmt: off
    match fields:
        case "s", passenger, status:
            return PassengerStatus(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                passenger=passenger, status=status,
            )
        case "b", passenger, cabin, name, tier, fare, attributes, *later:
            bought, seats, locator = (*later, None, None, None)[:3]
            return PassengerBooked(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                passenger=passenger, cabin=cabin, name=name, tier=tier, fare=fare,
                attributes=attributes, bought=bought, seats=seats, locator=locator,
            )
        case "p", passenger, choices, requested_at, currency, party:
            return PreferencesSet(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                passenger=passenger, choices=_choices(choices), requested_at=requested_at,
                currency=currency, party=party,
            )
        case "c", cabin, capacity, sold, blocked, *later:
            return CabinUpdated(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                cabin=cabin, capacity=capacity, sold=sold, blocked=blocked,
                ticketed=later[0] if later else None,
            )
        case "d", departs_at, destination, policy, *later:
            return FlightUpdated(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                departs_at=departs_at, destination=destination, policy=policy,
                gate=later[0] if later else None,
            )
        case "a", passenger, seat:
            return PassengerSeated(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                passenger=passenger, seat=seat,
            )
        case "k", passenger, call:
            return PassengerCalled(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                passenger=passenger, call=call,
            )
        case "t", cabin, prices, by_block, hold_back, *later:
            return TermsSet(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                cabin=cabin, prices=msgspec.convert(prices, _Prices), seats=by_block,
                hold_back=hold_back, worth=msgspec.convert(later[0], _Worths) if later else None,
            )
        case "f", status:
            return FlightStatus(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence, status=status,
            )
    # fmt: on
    raise ValueError(f"a record of flight {flight} is damaged")


def _choices(packed: list[Any]) -> tuple[Choice, ...]:
    """Build a request's choices from their stored rows, in which amounts are text."""
    return tuple(
        [
            Choice(cabin, channel, bid and Decimal(bid), top and Decimal(top), pay and Decimal(pay))
            for cabin, channel, bid, top, pay in packed
        ]
    )


class Unpacked:
    """One version of a flight's stored events, decoded on first use.

    Timelines (the events about one subject) that `earlier` has decoded are reused.
    """

    def __init__(
        self, flight_id: str, version: bytes, packed: list[bytes], earlier: "Unpacked | None"
    ) -> None:
        self.flight_id, self.version, self.packed = flight_id, version, packed
        self._timelines: dict[bytes, list[Entry]] = earlier._timelines if earlier else {}
        self._flight: Flight | None = None

    @property
    def size(self) -> int:
        """An estimate of the number of stored events, which needs no decoding."""
        return max(len(self.packed), sum(map(len, self.packed)) // _USUAL_ENTRY_SIZE)

    def differences(self, other: "Unpacked") -> list[Entry]:
        """Return the events and agents' changes that are in only one of two versions of a flight.

        Both must already have been decoded, by calling `flight()`.
        """

        def only_in(version: Unpacked, excluded: Unpacked) -> dict[bytes, Entry]:
            changed = version._timelines.keys() - excluded._timelines.keys()
            return {_encode(e): e for packed in changed for e in version._timelines[packed]}

        only_here, only_there = only_in(self, other), only_in(other, self)
        return [
            only_here.get(entry) or only_there[entry]
            for entry in only_here.keys() ^ only_there.keys()
        ]

    def flight(self) -> Flight:
        """Decode the events and return the flight that they describe, without its awards."""
        if self._flight is None:
            known, flight_id = self._timelines.get, self.flight_id
            try:
                timelines = {t: known(t) or unpack_timeline(t, flight_id) for t in self.packed}
                self._flight = Flight.from_records(flight_id, chain(*timelines.values()))
            except UNPACKABLE:
                raise FlightDamagedError(
                    flight_id, "a record is unreadable; resend its events"
                ) from None
            self._timelines = timelines
        return self._flight
