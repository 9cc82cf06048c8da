"""Rejected events: whose they were, and what of them may be stored without a passenger's name.

A name can be anywhere in such an event, so whatever is not known to be harmless keeps only its
shape: `Doe/Ann 12` becomes `Xxx/Xxx 99`.
"""

import re
from codecs import BOM_UTF8
from contextlib import suppress
from datetime import datetime
from typing import Any, get_args

import msgspec
from msgspec import Raw, Struct

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.flight_id import normal_flight_id
from upgrade_service.clearing.basics.times import as_rfc_3339
from upgrade_service.clearing.flight import events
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


_KINDS = get_args(events.Event)
_TYPES = [kind.__struct_config__.tag for kind in _KINDS]
_ENUMS = {*_TYPES, *get_args(events.FlightState), *get_args(events.PassengerState)}
_WORDS = {
    word
    for shape in (*_KINDS, events.Choice, events.PriceRange)
    for field in shape.__struct_fields__
    for word in field.split("_")
} | {"type", "event", "data", "key", "value", "schema", "payload", "before", "after", "source"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+|[^_]")
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.+Z-]{0,20}")
_COUNTS = {"sequence", "capacity", "sold", "blocked", "ticketed", "seats", "hold_back"}
_PLAIN_FIELD = re.compile(rb"[a-z_][a-z0-9_]{0,63}")
_QUOTED_VALUE = re.compile(r"(Invalid (?:enum )?value) .*", re.DOTALL)
_QUOTED_KEY = re.compile(r"(?<=unknown field `).*?(?=`?\Z)", re.DOTALL)
_STEP_OF_PATH = re.compile(r"(\[(?:\d{1,2}|\.\.\.)\]|`\Z)|[^.\[`]+")


def redacted_event(piece: bytes) -> bytes:
    try:
        read = msgspec.json.decode(piece.removeprefix(BOM_UTF8))
        kept: Any = _redacted(read)
        # Only in an event of ours are these known to be ids, which the log holds anyway.
        if isinstance(read, dict) and read.get("type") in _TYPES:
            for field in read.keys() & {"id", "passenger"}:
                if re.fullmatch(events.PASSENGER_PATTERN, str(read[field])):
                    kept[field] = read[field]
        return msgspec.json.encode(kept)
    except UNREADABLE:
        return _shape(piece.decode(errors="replace")).encode()


def redacted_field(name: bytes) -> str:
    """Of a stream entry. Debezium may put a row's whole key there."""
    if _PLAIN_FIELD.fullmatch(name):
        return name.decode()
    return (
        redacted_event(name).decode()
        if name.startswith(b"{")
        else _key(name.decode(errors="replace"))
    )


def redacted_message(message: str) -> str:
    """A decoder quotes the values and keys that it does not know."""
    fault, at, path = message.partition(" - at `$")
    fault = _QUOTED_KEY.sub(lambda key: _key(key[0]), _QUOTED_VALUE.sub(r"\1", fault))
    return fault + at + _STEP_OF_PATH.sub(lambda step: step[1] or _key(step[0]), path)


def _redacted(value: object, field: str = "") -> object:
    match value:
        case dict():
            return {_key(key): _redacted(each, key) for key, each in value.items()}
        case list():
            return [_redacted(each) for each in value]
        case str():
            return value if _is_harmless(field, value) else _shape(value)
        case None | bool():
            return value
    return value if field in _COUNTS else type(value)()


def _is_harmless(field: str, text: str) -> bool:
    if field == "flight":
        with suppress(InvalidError):
            return bool(normal_flight_id(text))
    if field in ("occurred_at", "departs_at", "requested_at"):
        return bool(_TIME.fullmatch(text))
    return field in ("type", "status") and text in _ENUMS


def _key(key: str) -> str:
    """Kept if it is made of the events' own words, as `passengerName` is."""
    return key if all(word.lower() in _WORDS for word in _WORD.findall(key)) else _shape(key)


def _shape(text: str) -> str:
    small = re.sub(r"[^ -@A-Z\[-`{-~\n]", "x", text)
    return re.sub("[0-9]", "9", re.sub("[A-Z]", "X", small))
