"""Whose event was rejected, as far as an event that cannot be read still says so."""

import re
from codecs import BOM_UTF8
from contextlib import suppress
from datetime import datetime

import msgspec
from msgspec import Raw, Struct

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.flight_id import normal_flight_id
from upgrade_service.clearing.basics.times import as_rfc_3339
from upgrade_service.clearing.flight.decoding import UNREADABLE
from upgrade_service.clearing.flight.events import PASSENGER_PATTERN, Instant

PASSENGER_EVENTS = {
    "passenger.booked": "b",
    "passenger.status": "s",
    "preferences.set": "p",
    "passenger.seated": "a",
}
"""The letter of each one's record."""


class Rejection(Struct, frozen=True):
    flight: str
    record: str
    """The key of the record that it would have replaced."""
    occurred_at: datetime | None
    """None if its time is at fault too."""


class _Envelope(Struct):
    type: str
    flight: str
    passenger: str
    occurred_at: object = None


def rejection_of(piece: Raw | bytes, now: datetime) -> Rejection | None:
    """None unless it is plainly one passenger's, on one flight."""
    try:
        read = msgspec.json.decode(bytes(piece).removeprefix(BOM_UTF8), type=_Envelope)
        flight = normal_flight_id(read.flight[:65])
    except (InvalidError, *UNREADABLE):
        return None
    if read.type not in PASSENGER_EVENTS or not re.fullmatch(PASSENGER_PATTERN, read.passenger):
        return None
    occurred_at = None
    with suppress(msgspec.ValidationError):
        moment: datetime = msgspec.convert(as_rfc_3339(str(read.occurred_at)), Instant)
        occurred_at = moment if moment.year > 1970 and moment <= now else None
    return Rejection(flight, rejected_record(read.passenger, read.type), occurred_at)


def rejected_record(passenger: str, kind: str) -> str:
    return f"{PASSENGER_EVENTS[kind]}:{passenger}"


def rejected_event(record: str) -> tuple[str, str]:
    """The passenger and the type of event that a record's key stands for."""
    kind = next(kind for kind, letter in PASSENGER_EVENTS.items() if letter == record[0])
    return record[2:], kind
