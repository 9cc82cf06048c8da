"""An event as the bytes that the store keeps.

First come its time, sequence and id, in an encoding whose byte order is `event_order`. Then come
its fields, as a MessagePack array without their names or the flight's id, which would double the
size. This is the store's format, so every later release must read these arrays.
"""

import struct
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

import msgspec

from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Choice,
    Event,
    FlightStatus,
    FlightUpdated,
    PassengerBooked,
    PassengerStatus,
    PreferencesSet,
)

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_ORDER = struct.Struct(">QQ")
_END_OF_ID = b"\0\0"

_encode = msgspec.msgpack.Encoder(order="deterministic").encode
_decode = msgspec.msgpack.Decoder().decode


def pack_record(event: Event) -> bytes:
    order = _ORDER.pack((event.occurred_at - _EPOCH) // _MICROSECOND, event.sequence or 0)
    name = event.id.encode().replace(b"\0", b"\0\1")
    return order + name + _END_OF_ID + _encode((event.occurred_at, event.sequence, _fields(event)))


def _fields(e: Event) -> tuple[object, ...]:
    if type(e) is PassengerBooked:
        return "b", e.passenger, e.cabin, e.name, e.tier, e.fare, e.attributes
    if type(e) is PassengerStatus:
        return "s", e.passenger, e.status
    if type(e) is PreferencesSet:
        choices = [(c.cabin, c.channel, c.bid, c.up_to, c.copay) for c in e.choices]
        return "p", e.passenger, choices, e.requested_at, e.currency, e.party
    if type(e) is CabinUpdated:
        return "c", e.cabin, e.capacity, e.sold, e.blocked
    if type(e) is FlightUpdated:
        return "d", e.departs_at, e.destination, e.policy
    assert type(e) is FlightStatus
    return "f", e.status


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
        case "b", passenger, cabin, name, tier, fare, attributes:
            return PassengerBooked(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                passenger=passenger, cabin=cabin, name=name, tier=tier, fare=fare,
                attributes=attributes,
            )
        case "p", passenger, choices, requested_at, currency, party:
            return PreferencesSet(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                passenger=passenger, choices=_choices(choices), requested_at=requested_at,
                currency=currency, party=party,
            )
        case "c", cabin, capacity, sold, blocked:
            return CabinUpdated(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                cabin=cabin, capacity=capacity, sold=sold, blocked=blocked,
            )
        case "d", departs_at, destination, policy:
            return FlightUpdated(
                id=event_id, flight=flight, occurred_at=at, sequence=sequence,
                departs_at=departs_at, destination=destination, policy=policy,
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
