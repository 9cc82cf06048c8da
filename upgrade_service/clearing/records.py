"""Which record an event replaces, and which of two events wins it.

The winner is the one whose packed bytes are greater. The store and an offline clear therefore
agree, and any order or repetition of the same events leaves the same records.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from upgrade_service.clearing.events import (
    CabinUpdated,
    Event,
    FlightUpdated,
    PassengerBooked,
    PassengerStatus,
    PreferencesSet,
)
from upgrade_service.clearing.packing import pack_record
from upgrade_service.clearing.text import fold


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
        records[key] = max(records[key], event, key=pack_record) if key in records else event
    return list(records.values())


def without_name(event: Event) -> Event:
    """A passenger's name lives in their record alone; every other copy goes through here."""
    if type(event) is PassengerBooked and event.name is not None:
        return replace(event, name=None)
    return event
