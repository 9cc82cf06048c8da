"""An event as the bytes that the store keeps.

First come its time, sequence and id, in an encoding whose byte order is `event_order`. Then come
its fields, as a MessagePack array without their names or the flight's id, which would double the
size. This is the store's format, so every later release must read these arrays.
"""

import hashlib
import struct
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

import msgspec
from msgspec.structs import asdict

from upgrade_service.clearing.flight.actions import (
    FINGERPRINT_SIZE,
    INSTANT,
    Action,
    Entry,
    fingerprint,
)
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
from upgrade_service.clearing.flight.records import variant
from upgrade_service.store.errors import FlightDamagedError

UNPACKABLE = (ValueError, TypeError, ArithmeticError, msgspec.DecodeError)
"""What junk raises."""

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_ORDER = struct.Struct(">QQ")
_TAG_SIZE = 4
_ACTION, _GATE_OPENING = b"\0act", b"\0opn"
_TAGGED_BY_CONTENT = frozenset({PreferencesSet, CabinUpdated, PassengerCalled})
_END_OF_ID = b"\0\0"

_Prices: Any = dict[str, PriceRange | bool] | None

_encode = msgspec.msgpack.Encoder(order="deterministic").encode
_decode = msgspec.msgpack.Decoder().decode


def pack_kept(entry: Entry) -> bytes:
    """As a flight's records hold it: with a tag of its variant, which Lua can compare."""
    if isinstance(entry, Action):
        tag = _GATE_OPENING if type(entry.event) is GateOpened else _ACTION
        return pack_record(entry.event) + entry.replaced + tag
    if type(entry) in _TAGGED_BY_CONTENT and (said := fingerprint(entry)):
        return (
            pack_record(entry) + bytes([said[0] | 0x80]) + said[1:_TAG_SIZE]
        )  # unlike an action's
    return pack_record(entry) + _tag(variant(entry))


def unpack_kept(kept: bytes, flight: str) -> Entry:
    record, tag = kept[:-_TAG_SIZE], kept[-_TAG_SIZE:]
    if tag in (_ACTION, _GATE_OPENING):
        event = unpack_record(record[:-FINGERPRINT_SIZE], flight)
        by_gate = tag == _GATE_OPENING
        return Action(GateOpened(**asdict(event)) if by_gate else event, record[-FINGERPRINT_SIZE:])
    event = unpack_record(record, flight)
    if type(event) is FlightStatus and kept == pack_kept(opened := GateOpened(**asdict(event))):
        return opened
    return event


@lru_cache(maxsize=1024)
def _tag(name: str) -> bytes:
    return hashlib.blake2s(name.encode(), digest_size=_TAG_SIZE).digest()


def pack_time(moment: datetime) -> bytes:
    """As a record begins."""
    return ((moment - _EPOCH) // _MICROSECOND).to_bytes(8)


def pack_marks(flight: Flight) -> dict[str, bytes]:
    """The fields of its state that tell the store which events the rules will need again.

    Each is about one passenger, one cabin or the flight's status, and lists the moments at which
    an award or an action came: the store keeps what was in force then.
    """
    marks = defaultdict(set)
    for award in flight.awards:
        marks[award.passenger].add(award.awarded_at)
        marks["status"].add(award.awarded_at)
    for key, history in flight.histories.items():
        marks[key[2:]] |= {e.event.occurred_at - INSTANT for e in history if isinstance(e, Action)}
    return {f"marks:{about}": b"".join(map(pack_time, sorted(own))) for about, own in marks.items()}


def pack_record(event: Event) -> bytes:
    order = _ORDER.pack((event.occurred_at - _EPOCH) // _MICROSECOND, event.sequence or 0)
    name = event.id.encode().replace(b"\0", b"\0\1")
    return order + name + _END_OF_ID + _encode((event.occurred_at, event.sequence, _fields(event)))


def _fields(e: Event) -> tuple[object, ...]:
    if type(e) is PassengerBooked:
        later = _used(e.bought, e.seats, e.locator)
        return "b", e.passenger, e.cabin, e.name, e.tier, e.fare, e.attributes, *later
    if type(e) is PassengerStatus:
        return "s", e.passenger, e.status
    if type(e) is PreferencesSet:
        choices = [(c.cabin, c.channel, c.bid, c.up_to, c.copay) for c in e.choices]
        return "p", e.passenger, choices, e.requested_at, e.currency, e.party
    if type(e) is CabinUpdated:
        return "c", e.cabin, e.capacity, e.sold, e.blocked, *_used(e.ticketed)
    if type(e) is PassengerSeated:
        return "a", e.passenger, e.seat
    if type(e) is PassengerCalled:
        return "k", e.passenger, e.call
    if type(e) is TermsSet:
        return "t", e.cabin, e.prices, e.seats, e.hold_back
    if type(e) is FlightUpdated:
        return "d", e.departs_at, e.destination, e.policy, *_used(e.gate)
    assert isinstance(e, FlightStatus)
    return "f", e.status


def _used(*later: object) -> tuple[object, ...]:
    """Fields that format 1 lacks are left off when unused, so its events pack as they did."""
    while later and later[-1] is None:
        later = later[:-1]
    return later


def unpack_record(record: bytes, flight: str) -> Event:
    """Each kind is spelled out, because passing fields by `**` would take twice as long."""
    end = record.index(_END_OF_ID, _ORDER.size)
    event_id = record[_ORDER.size : end].replace(b"\0\1", b"\0").decode()
    at, sequence, fields = _decode(record[end + len(_END_OF_ID) :])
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
        case "t", cabin, prices, by_block, hold_back:
            return TermsSet(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                cabin=cabin, prices=msgspec.convert(prices, _Prices), seats=by_block,
                hold_back=hold_back,
            )
        case "f", status:
            return FlightStatus(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence, status=status,
            )
    # fmt: on
    raise ValueError(f"a record of flight {flight} is damaged")


def _choices(packed: list[Any]) -> tuple[Choice, ...]:
    """Amounts are kept as text."""
    return tuple(
        [
            Choice(cabin, channel, bid and Decimal(bid), top and Decimal(top), pay and Decimal(pay))
            for cabin, channel, bid, top, pay in packed
        ]
    )


class Unpacked:
    """One version of the records. Those that an earlier version had are not unpacked again."""

    def __init__(
        self, flight_id: str, version: bytes, packed: list[bytes], earlier: "Unpacked | None"
    ) -> None:
        self.flight_id, self.version, self.packed = flight_id, version, packed
        self._events: dict[bytes, Entry] = earlier._events if earlier else {}
        self._flight: Flight | None = None

    def differences(self, other: "Unpacked") -> list[Entry]:
        """The entries that only one of the two has. Both must have been unpacked."""
        own, others = self._events, other._events
        return [own.get(kept) or others[kept] for kept in own.keys() ^ others.keys()]

    def flight(self) -> Flight:
        """Without its awards. The first call does the unpacking."""
        if self._flight is None:
            known, flight_id = self._events.get, self.flight_id
            try:
                events = {kept: known(kept) or unpack_kept(kept, flight_id) for kept in self.packed}
                self._flight = Flight.from_records(flight_id, events.values())
            except UNPACKABLE:
                raise FlightDamagedError(
                    flight_id, "a record is unreadable; resend its events"
                ) from None
            self._events = events
        return self._flight
