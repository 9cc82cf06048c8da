"""Decoding and checking events from JSON."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import islice, takewhile

import msgspec
from msgspec import Raw
from msgspec.structs import astuple, replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import (
    EventProblem,
    InvalidError,
    InvalidEventsError,
    TooLargeError,
)
from upgrade_service.clearing.basics.flight_id import normal_flight_id
from upgrade_service.clearing.basics.hold_back import read_hold_back
from upgrade_service.clearing.basics.money import is_amount
from upgrade_service.clearing.basics.text import decode_text, unicode_encoding
from upgrade_service.clearing.basics.times import as_rfc_3339
from upgrade_service.clearing.flight.boarding_pass import normal_seat
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Event,
    FlightStatus,
    FlightUpdated,
    PassengerSeated,
    PreferencesSet,
    TermsSet,
)

UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
"""The exceptions that decoding bad JSON can raise."""

_PROBLEMS_REPORTED = 100
_EARLIEST, _LATEST = datetime(1970, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)
_TIMES = {"occurred_at", "as_of", "departs_at", "requested_at"}
_LINE = re.compile(rb"\S[^\n]*")
_NO_SEAT = re.compile(
    r"[-*?0]*|GATE?|GTE|AGT|SBY|STBY?|STAND[ -]?BY|INFT?|INFANT|TB[AD]|N/?A|NIL|NONE|UNASSIGNED"
    r"|OPEN|FREE|ANY|JMP|JUMP"
)
_events: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)


class _Addressed(msgspec.Struct):
    flight: str


def parse_events(data: bytes | str, *, now: datetime | None = None) -> list[Event]:
    """Parse events from one JSON object, an array or JSON Lines. Any bad event refuses them all.

    With `now`, times more than five minutes after it are wrong too.
    """
    return decode_events(split_events(data.encode() if isinstance(data, str) else data), now)


def split_events(data: bytes, *, limit: int | None = None) -> Sequence[Raw | bytes]:
    """Split a JSON object, an array or JSON Lines into each event's undecoded JSON.

    Raises `TooLargeError` past `limit` events, without reading the rest.
    """
    if unicode_encoding(data) != "utf-8":
        data = decode_text(data).encode()
    data = data.strip()
    pieces: Sequence[Raw | bytes]
    if data.startswith(b"["):
        pieces = _array_items(data, limit)
    elif b"\n" in data and not _is_one_value(data):
        pieces = [line[0] for line in islice(_LINE.finditer(data), limit and limit + 1)]
    else:
        pieces = [data] if data else []
    if not pieces:
        raise InvalidEventsError([EventProblem(0, "there are no events: the input is empty")])
    if limit is not None and len(pieces) > limit:
        raise TooLargeError("too_many_events", f"the limit is {limit:,} events a request")
    return pieces


def decode_events(pieces: Iterable[Raw | bytes], now: datetime | None) -> list[Event]:
    """Decode and check each event's JSON, or raise `InvalidEventsError` with the faults.

    With `now`, a time more than five minutes after it is a fault.
    """
    latest = _LATEST if now is None else now + limits.CLOCK_SKEW
    events, problems = [], []
    for index, piece in enumerate(pieces):
        try:
            events.append(_decode(piece, latest))
        except (InvalidError, *UNREADABLE) as error:
            problems.append(EventProblem(index, describe_error(error), _flight_of(piece)))
            if len(problems) == _PROBLEMS_REPORTED:
                break
    if problems:
        raise InvalidEventsError(problems)
    return events


def describe_error(error: Exception) -> str:
    """Return a decoding error's message, cut to 300 characters because it may quote the input."""
    if isinstance(error, RecursionError):
        return "the JSON is nested too deeply"
    message = str(error)
    return message if len(message) <= 300 else f"{message[:200]}…{message[-80:]}"


def _decode(piece: Raw | bytes, latest: datetime) -> Event:
    if len(piece) > limits.EVENT_BYTES:
        raise _invalid(f"the limit is {limits.EVENT_BYTES // 1024} KB an event")
    try:
        event = _events.decode(piece)
    except msgspec.DecodeError:
        event = _events.decode(respelled(piece))
    if event.metadata is not None:
        event = replace(event, metadata=None)
    check_time("occurred_at", event.occurred_at, latest)
    match event:
        case FlightUpdated():
            check_departure(event.departs_at)
            event = replace(event, gate=read_gate(event.gate or ""))
        case CabinUpdated():
            if (event.sold is None) == (event.ticketed is None):
                raise _invalid("give exactly one of `ticketed` and `sold`")
        case TermsSet():
            _check_terms(event)
        case FlightStatus():
            pass
        case _ if event.passenger.endswith("\n"):  # a pattern's $ lets one final newline through
            raise _invalid("`passenger` must be 1 to 64 of A-Z a-z 0-9 . _ : -")
        case PassengerSeated():
            event = replace(event, seat=read_seat(event.seat or ""))
        case PreferencesSet():
            _check_preferences(event, latest)
    flight = normal_flight_id(event.flight)
    return event if flight == event.flight else replace(event, flight=flight)


def respelled(piece: Raw | bytes) -> bytes:
    """Return a JSON object without a byte-order mark, and with its times in RFC 3339."""
    text = bytes(piece).removeprefix(BOM_UTF8)
    try:
        fields = msgspec.json.decode(text, type=dict[str, Raw])
        for name in fields.keys() & _TIMES:
            if moment := msgspec.json.decode(fields[name], type=str | None):
                fields[name] = Raw(msgspec.json.encode(as_rfc_3339(moment)))
    except UNREADABLE:
        return text
    return msgspec.json.encode(fields)


def read_gate(text: str) -> str | None:
    """Return a gate's name with its spaces tidied, or None if blank. A long name is refused."""
    if len(gate := " ".join(text.split())) > 64:
        raise _invalid("`gate` must be at most 64 characters")
    return gate or None


def read_seat(text: str) -> str | None:
    """Return a seat in normal form, such as `3A`, or None for a known word such as `SBY`.

    Any other text is refused, so that a typo never passes for "no seat".
    """
    seat = normal_seat(text)
    if seat is None and not _NO_SEAT.fullmatch(text.strip().upper()):
        raise _invalid("`seat` must be a row and a letter, as in 3A, or null for none")
    return seat


def _check_preferences(event: PreferencesSet, latest: datetime) -> None:
    if event.requested_at is None:
        if event.choices:
            raise _invalid("`requested_at` is needed unless `choices` is empty")
    else:
        check_time("requested_at", event.requested_at, latest)
    for n, choice in enumerate(event.choices):
        if choice.bid is not None and choice.up_to is not None:
            raise _invalid(f"`bid` and `up_to` exclude each other - at `$.choices[{n}]`")
        for field in ("bid", "up_to", "copay"):
            if (amount := getattr(choice, field)) is None:
                continue
            if not is_amount(amount):
                raise _invalid(
                    f"Expected an amount from 0 to 10^12, of at most {limits.AMOUNT_DECIMALS} "
                    f"decimals - at `$.choices[{n}].{field}`"
                )
            if event.currency is None:
                raise _invalid(f"`currency` is needed, because `$.choices[{n}]` has `{field}`")


def _check_terms(event: TermsSet) -> None:
    for channel, prices in (event.prices or {}).items():
        if prices and not all(
            is_amount(amount) for amount in astuple(prices) if amount is not None
        ):
            raise _invalid(f"Expected amounts from 0 to 10^12 - at `$.prices.{channel}`")
    for channel, worths in (event.worth or {}).items():
        if not all(map(is_amount, worths.values())):
            raise _invalid(f"Expected amounts from 0 to 10^12 - at `$.worth.{channel}`")
    try:
        read_hold_back(0 if event.hold_back is None else event.hold_back)
    except ValueError as error:
        raise _invalid(f"{error} - at `$.hold_back`") from None


def _array_items(data: bytes, limit: int | None) -> Sequence[Raw]:
    """Return a JSON array's undecoded items. Of a huge array, only the first `limit` + 1."""
    try:
        if limit is None or data.count(b",") < 10 * limit:
            return msgspec.json.decode(data, type=list[Raw])
        return list(takewhile(len, astuple(_array_head(limit + 1).decode(data))))
    except UNREADABLE as error:
        raise InvalidEventsError([EventProblem(0, describe_error(error))]) from None


@cache
def _array_head(length: int) -> msgspec.json.Decoder[msgspec.Struct]:
    """Return a decoder that reads only an array's first items, so millions cost no memory."""
    fields = [(f"item{n}", Raw, Raw()) for n in range(length)]
    return msgspec.json.Decoder(msgspec.defstruct("Head", fields, array_like=True))


def _is_one_value(data: bytes) -> bool:
    """Return whether several lines are one indented JSON event, rather than an event each."""
    try:
        msgspec.json.decode(data, type=Raw)
    except UNREADABLE:
        return data[: data.index(b"\n")].strip() == b"{"
    return True


def _flight_of(piece: Raw | bytes) -> str | None:
    """Return the flight id in an event that may be invalid, or None if it cannot be read."""
    try:
        flight = msgspec.json.decode(bytes(piece).removeprefix(BOM_UTF8), type=_Addressed).flight
        return normal_flight_id(flight[:65])
    except (InvalidError, *UNREADABLE):
        return None


def check_time(field: str, moment: datetime, latest: datetime) -> None:
    """Raise `InvalidError`, naming the field, if a time is before 1970 or after `latest`."""
    if not _EARLIEST <= moment <= latest:
        fault = "before 1970" if moment < _EARLIEST else "more than five minutes in the future"
        raise _invalid(f"`{field}` is {fault}")


def check_departure(departs_at: datetime) -> None:
    if not _EARLIEST <= departs_at <= _LATEST:
        raise _invalid("`departs_at` must lie between the years 1970 and 3000")


def _invalid(message: str) -> InvalidError:
    return InvalidError("invalid_event", message)
