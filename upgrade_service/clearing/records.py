"""Which record an event replaces, and which of two events wins it.

A record is its event, packed so that the greater bytes win. The store and an offline clear
therefore agree, and any order or repetition of the same events leaves the same records.
"""

import struct
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import msgspec

from upgrade_service.clearing.events import (
    CabinUpdated,
    Event,
    FlightStatus,
    FlightUpdated,
    PassengerBooked,
    PassengerStatus,
)
from upgrade_service.clearing.text import fold

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_ORDER = struct.Struct(">QQ")
_END_OF_ID = b"\0\0"

_encoder = msgspec.msgpack.Encoder(order="deterministic")
_decoder: msgspec.msgpack.Decoder[Event] = msgspec.msgpack.Decoder(Event)


def record_key(event: Event) -> str:
    """A letter for the kind of record, then the passenger or cabin that it is about."""
    match event:
        case PassengerBooked():
            return "b:" + event.passenger
        case PassengerStatus():
            return "s:" + event.passenger
        case CabinUpdated():
            return "c:" + fold(event.cabin)
        case FlightUpdated():
            return "f:details"
        case FlightStatus():
            return "f:status"
        case _:
            return "p:" + event.passenger


def pack_record(event: Event) -> bytes:
    """Time, sequence, id and then content, in an encoding whose byte order is their order."""
    order = _ORDER.pack((event.occurred_at - _EPOCH) // _MICROSECOND, event.sequence or 0)
    name = event.id.encode().replace(b"\0", b"\0\1")
    return order + name + _END_OF_ID + _encoder.encode(event)


def unpack_record(record: bytes) -> Event:
    return _decoder.decode(record[record.index(_END_OF_ID, _ORDER.size) + len(_END_OF_ID) :])


def latest_records(events: Iterable[Event]) -> list[Event]:
    """The winning event of each record of one flight."""
    records: dict[str, Event] = {}
    for event in events:
        key = record_key(event)
        records[key] = max(records[key], event, key=pack_record) if key in records else event
    return list(records.values())


def without_name(event: Event) -> Event:
    """A passenger's name lives in their record alone; every other copy goes through here."""
    if isinstance(event, PassengerBooked) and event.name is not None:
        return msgspec.structs.replace(event, name=None)
    return event
