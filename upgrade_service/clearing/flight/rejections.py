"""Rejected events: finding whose they were, and redacting them so that they can be stored.

A passenger's name can be anywhere in such an event, so whatever is not known to be harmless keeps
only its shape: `Doe/Ann 12` becomes `Xxx/Xxx 99`.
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
"""The letter that starts the `record_key` of each type of event about a passenger."""


class Rejection(Struct, frozen=True):
    """A note that an event about one passenger was rejected, so their data may be out of date."""

    flight: str
    record: str
    """The key of the fact that the event would have replaced, such as `b:ann` for a booking."""
    occurred_at: datetime | None
    """The event's time, or None if that is invalid too."""


class _Envelope(Struct):
    type: str
    flight: str
    passenger: str
    occurred_at: object = None


def rejection_of(piece: Raw | bytes, now: datetime) -> Rejection | None:
    """Return the flight, passenger and time named in the JSON (`piece`) of a rejected event.

    The result is None unless the event plainly names one passenger on one flight.
    """
    try:
        envelope = msgspec.json.decode(bytes(piece).removeprefix(BOM_UTF8), type=_Envelope)
        flight = normal_flight_id(envelope.flight[:65])
    except (InvalidError, *UNREADABLE):
        return None
    if envelope.type not in PASSENGER_EVENTS or not re.fullmatch(
        PASSENGER_PATTERN, envelope.passenger
    ):
        return None
    occurred_at = None
    with suppress(msgspec.ValidationError):
        moment: datetime = msgspec.convert(as_rfc_3339(str(envelope.occurred_at)), Instant)
        occurred_at = moment if moment.year > 1970 and moment <= now else None
    return Rejection(flight, rejected_record(envelope.passenger, envelope.type), occurred_at)


def rejected_record(passenger: str, kind: str) -> str:
    """Return the storage key for a passenger's rejected event: `b:ann` for Ann's booking."""
    return f"{PASSENGER_EVENTS[kind]}:{passenger}"


def rejected_event(record: str) -> tuple[str, str]:
    """Return the passenger and event type in a key: `b:ann` is `ann` and `passenger.booked`."""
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
    """Return a rejected event with everything masked that could be personal data."""
    try:
        decoded = msgspec.json.decode(piece.removeprefix(BOM_UTF8))
        redacted: Any = _redacted(decoded)
        # Only in an event of ours are these known to be ids, which the log holds anyway.
        if isinstance(decoded, dict) and decoded.get("type") in _TYPES:
            for field in decoded.keys() & {"id", "passenger"}:
                if re.fullmatch(events.PASSENGER_PATTERN, str(decoded[field])):
                    redacted[field] = decoded[field]
        return msgspec.json.encode(redacted)
    except UNREADABLE:
        return _mask_text(piece.decode(errors="replace")).encode()


def redacted_field(name: bytes) -> str:
    """Return the name of a Redis stream entry's field, masked where it could be personal data.

    Debezium may put a row's whole key in the name.
    """
    if _PLAIN_FIELD.fullmatch(name):
        return name.decode()
    return (
        redacted_event(name).decode()
        if name.startswith(b"{")
        else _redacted_key(name.decode(errors="replace"))
    )


def redacted_message(message: str) -> str:
    """Return a decoder's error message with the values that it quotes removed, and keys masked."""
    fault, at, path = message.partition(" - at `$")
    fault = _QUOTED_KEY.sub(lambda key: _redacted_key(key[0]), _QUOTED_VALUE.sub(r"\1", fault))
    return fault + at + _STEP_OF_PATH.sub(lambda step: step[1] or _redacted_key(step[0]), path)


def _redacted(value: object, field: str = "") -> object:
    """Return a JSON value with text masked and numbers zeroed, except in harmless fields."""
    match value:
        case dict():
            return {_redacted_key(key): _redacted(item, key) for key, item in value.items()}
        case list():
            return [_redacted(item) for item in value]
        case str():
            return value if _is_harmless(field, value) else _mask_text(value)
        case None | bool():
            return value
    return value if field in _COUNTS else type(value)()


def _is_harmless(field: str, text: str) -> bool:
    """Return whether a field holds a flight id, time, type or status, and so needs no masking."""
    if field == "flight":
        with suppress(InvalidError):
            return bool(normal_flight_id(text))
    if field in ("occurred_at", "departs_at", "requested_at"):
        return bool(_TIME.fullmatch(text))
    return field in ("type", "status") and text in _ENUMS


def _redacted_key(key: str) -> str:
    """Return a JSON key masked, unless its words are all in the event format, as in `flightId`."""
    return key if all(word.lower() in _WORDS for word in _WORD.findall(key)) else _mask_text(key)


def _mask_text(text: str) -> str:
    """Mask text's letters and digits: `Doe/Ann 12` becomes `Xxx/Xxx 99`."""
    small = re.sub(r"[^ -@A-Z\[-`{-~\n]", "x", text)
    return re.sub("[0-9]", "9", re.sub("[A-Z]", "X", small))
