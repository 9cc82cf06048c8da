"""Comparing what events say, ignoring their ids, their dates and how they spell cabins.

A repeat is an event that says what the one before it said. It changes nothing.
"""

import hashlib
from collections.abc import Mapping
from datetime import UTC
from functools import lru_cache
from typing import TypeAlias

import msgspec
from msgspec.structs import astuple

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Event,
    FlightStatus,
    FlightUpdated,
    GateOpened,
    PassengerBooked,
    PassengerCalled,
    PassengerSeated,
    PassengerStatus,
    PreferencesSet,
    TermsSet,
)

CabinNames: TypeAlias = Mapping[str, str]
"""A policy's cabin name for each cabin code, both normalised: `{"j": "business"}`."""

NO_CODES: CabinNames = {}
FINGERPRINT_SIZE = 8

_ENVELOPE = FlightStatus.__struct_fields__.index("status")
"""The number of fields that every event has."""
_encode = msgspec.msgpack.Encoder(order="deterministic").encode


def cabin_name(name: str, names: CabinNames) -> str:
    """Return the normalised (folded) name of the cabin that has this name or code."""
    return names.get(folded := fold(name), folded)


def cabins_named(event: Event) -> list[str]:
    if isinstance(event, PreferencesSet):
        return [choice.cabin for choice in event.choices]
    if isinstance(event, PassengerBooked):
        return [event.cabin, event.bought or event.cabin]
    return [event.cabin] if isinstance(event, CabinUpdated | TermsSet) else []


def is_copy(event: Event, other: Event) -> bool:
    """Return whether two events have exactly the same content, apart from id, time and sequence."""
    return type(event) is type(other) and astuple(event)[_ENVELOPE:] == astuple(other)[_ENVELOPE:]


def says_the_same(event: Event, other: Event, names: CabinNames) -> bool:
    """Return whether two events set the same value, treating a cabin's code and name alike."""
    return is_copy(event, other) or content(event, names) == content(other, names)


def content(event: Event, names: CabinNames) -> bytes:
    """Return the values that an event sets, as bytes to compare with another's.

    They leave out its id, its time, and which passenger, cabin or flight it is about.
    """
    match event:
        case PassengerStatus():
            return event.status.encode()
        case PreferencesSet():
            return _request_text(event, names).encode(errors="surrogatepass")
        case PassengerBooked():
            cabins = cabin_name(event.cabin, names), cabin_name(event.bought or "", names)
            person = event.name, event.tier, event.fare, event.attributes
            return _encode((cabins, person, event.seats, event.locator))
        case CabinUpdated():
            return _encode((event.capacity, event.blocked or 0, event.sold, event.ticketed))
        case TermsSet():
            # Stored timelines hold checksums of these bytes, from before there was a `worth`.
            worth = [event.worth] if event.worth else []
            return _encode((event.prices, event.seats, event.hold_back, *worth))
        case FlightUpdated():
            return _encode((event.departs_at, event.destination, event.policy, event.gate))
        case GateOpened():
            return b"opened at the gate"
    return fingerprint(event, names) or b""


def fingerprint(event: Event, names: CabinNames = NO_CODES) -> bytes | None:
    """Return a hash of the value that an event sets, such as a seat, status or request.

    It serves to spot a resend of a value that an agent has changed. It leaves out a cabin's count
    of tickets, and is None for the kinds of event that only the booking system sends.
    """
    match event:
        case PassengerStatus() | FlightStatus():
            return digest(event.status)
        case PassengerSeated():
            return digest(event.seat)
        case PassengerCalled():
            return digest(event.call)
        case CabinUpdated():
            return digest((event.capacity, event.blocked or 0))
        case PreferencesSet():
            return digest(_request_text(event, names))
    return None


def _request_text(event: PreferencesSet, names: CabinNames) -> str:
    """Return a passenger's request as normalised text, which is equal for equal requests."""
    parts: list[object] = [fold(event.party or "")]
    if event.choices and event.requested_at:
        parts += (event.currency or "").upper(), event.requested_at.astimezone(UTC)
    for choice in event.choices:
        parts += cabin_name(choice.cabin, names), fold(choice.channel)
        parts += [
            amount and amount.normalize() for amount in (choice.bid, choice.up_to, choice.copay)
        ]
    return "\0".join(map(str, parts))


@lru_cache(maxsize=1024)
def digest(value: object) -> bytes:
    """Return a short hash of a value's `repr`."""
    return hashlib.blake2s(ascii(value).encode(), digest_size=FINGERPRINT_SIZE).digest()
