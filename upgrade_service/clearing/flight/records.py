"""Which record an event replaces, and which of two events wins it.

The winner is the last in `event_order`, so any order or repetition of the same events leaves the
same records. The store packs events into bytes that sort the same way.
"""

from collections.abc import Iterable
from datetime import datetime

import msgspec
from msgspec.structs import astuple, replace

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Event,
    FlightUpdated,
    PassengerBooked,
    PassengerStatus,
    PreferencesSet,
)

_canonical = msgspec.msgpack.Encoder(order="deterministic").encode


def event_order(event: Event) -> tuple[datetime, int, str, bytes]:
    """Time, then sequence, then id. Between events that share all three, their content decides."""
    event_id, _, *content = astuple(event)
    return event.occurred_at, event.sequence or 0, event_id, _canonical(list(map(_plain, content)))


def _plain(value: object) -> object:
    """Choices without the names of their fields."""
    return list(map(astuple, value)) if isinstance(value, tuple) else value


def record_key(event: Event) -> str:
    """A letter for the kind of record, then the passenger or cabin that it is about."""
    if type(event) is PassengerBooked:
        return "b:" + event.passenger
    if type(event) is PassengerStatus:
        return "s:" + event.passenger
    if type(event) is PreferencesSet:
        return "p:" + event.passenger
    if type(event) is CabinUpdated:
        return "c:" + fold(event.cabin)
    return "f:details" if type(event) is FlightUpdated else "f:status"


def latest_records(events: Iterable[Event]) -> list[Event]:
    """The winning event of each record of one flight."""
    records: dict[str, Event] = {}
    for event in events:
        key = record_key(event)
        records[key] = max(records[key], event, key=event_order) if key in records else event
    return list(records.values())


def without_name(event: Event) -> Event:
    """A passenger's name lives in their record alone; every other copy goes through here."""
    if type(event) is PassengerBooked and event.name is not None:
        return replace(event, name=None)
    return event
