"""Reducing a flight's events to the latest event of each record.

A *record* is one fact that events replace, such as a passenger's seat or a cabin's capacity. Its
*winner* is its last event in `event_order`. The latest event of each other status and seat is kept
too, as is the latest booking in each other cabin. So any order or repetition of the same events
gives the same result. The store packs events into bytes that sort the same way.

A cancellation stands until it is lifted, whatever other status comes after it. A gate works from a
list that may be older than the cancellation, so the gate's events alone never lift one.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, astuple, replace

from upgrade_service.clearing.basics.text import Fold, fold
from upgrade_service.clearing.flight.events import (
    PRESENT,
    CabinUpdated,
    Event,
    FlightState,
    FlightStatus,
    FlightUpdated,
    GateOpened,
    PassengerBooked,
    PassengerCalled,
    PassengerSeated,
    PassengerState,
    PassengerStatus,
    PreferencesSet,
    TermsSet,
)

_LATER_FIELDS = ("ticketed", "bought", "seats", "locator", "gate")
"""Event fields added in later releases. They break ties only when set, so no old winner changes."""

_canonical = msgspec.msgpack.Encoder(order="deterministic").encode


class Records(Struct, frozen=True):
    """The latest event for each fact about a flight, by passenger id where the fact has one."""

    bookings: dict[str, PassengerBooked]
    statuses: dict[str, PassengerStatus]
    preferences: dict[str, PreferencesSet]
    seats: dict[str, PassengerSeated]
    calls: dict[str, PassengerCalled]
    others: dict[str, Event]
    """The latest events about the flight itself and its cabins, by `record_key`."""
    earlier: list[Event]
    """Replaced events that still matter: the latest of each former status, seat and cabin."""

    def winners(self) -> list[Event]:
        """Return the latest event for every fact about the flight and its passengers."""
        return [
            *self.others.values(),
            *self.bookings.values(),
            *self.statuses.values(),
            *self.preferences.values(),
            *self.seats.values(),
            *self.calls.values(),
        ]

    def winners_about(self, passenger: str) -> list[Event]:
        """Return the latest events about one passenger, and about the flight and its cabins."""
        tables: Iterable[Mapping[str, Event]] = [
            self.bookings,
            self.statuses,
            self.preferences,
            self.seats,
            self.calls,
        ]
        return [
            *self.others.values(),
            *(table[passenger] for table in tables if passenger in table),
        ]


def keep_records(events: Iterable[Event], fold: Fold = fold) -> Records:
    """Reduce a flight's events to the latest for each fact, such as a passenger's booking.

    Also keep the latest event for each cabin, seat or status that has since been replaced. `fold`
    normalises cabin names.
    """
    records = Records({}, {}, {}, {}, {}, {}, [])
    tables: dict[type, dict[str, Any]] = {
        PassengerBooked: records.bookings,
        PassengerStatus: records.statuses,
        PreferencesSet: records.preferences,
        PassengerSeated: records.seats,
        PassengerCalled: records.calls,
    }
    variants: dict[tuple[str, str], Event] = {}
    event: Any
    for event in events:
        if (table := tables.get(type(event))) is None:
            table, key = records.others, record_key(event, fold)
        else:
            key = event.passenger
        if (rival := table.setdefault(key, event)) is event:
            continue
        loser, winner = (rival, event) if is_later(event, rival) else (event, rival)
        table[key], record = winner, record_key(event, fold)
        variant_key = record, variant(loser, fold)
        if variant_key not in variants or is_later(loser, variants[variant_key]):
            variants[variant_key] = loser
        variants.pop((record, variant(winner, fold)), None)
    records.earlier.extend(variants[variant_key] for variant_key in sorted(variants))
    return records


def record_key(event: Event, fold: Fold = fold) -> str:
    """Return a key for the fact that an event sets, such as `b:ann` for Ann's booking.

    A later event replaces an earlier one with the same key. `fold` normalises cabin names.
    """
    if type(event) is PassengerBooked:
        return "b:" + event.passenger
    if type(event) is PassengerStatus:
        return "s:" + event.passenger
    if type(event) is PreferencesSet:
        return "p:" + event.passenger
    if type(event) is CabinUpdated:
        return "c:" + fold(event.cabin)
    if type(event) is PassengerSeated:
        return "a:" + event.passenger
    if type(event) is PassengerCalled:
        return "k:" + event.passenger
    if type(event) is TermsSet:
        return "t:" + fold(event.cabin)
    return "f:details" if type(event) is FlightUpdated else "f:status"


def variant(event: Event, fold: Fold = fold) -> str:
    """Return the cabin, seat or status that an event sets, or "" for other kinds of event.

    A flight remembers the latest event for each such value, even once another has replaced it.
    """
    if type(event) is PassengerBooked:
        return fold(event.cabin)
    if type(event) is PassengerSeated:
        return event.seat or ""
    if type(event) is GateOpened:
        return "opened at the gate"
    return event.status if isinstance(event, PassengerStatus | FlightStatus) else ""


def is_later(event: Event, other: Event) -> bool:
    if event.occurred_at != other.occurred_at:
        return event.occurred_at > other.occurred_at
    return event_order(event) > event_order(other)


def event_order(event: Event) -> tuple[datetime, int, str, bytes]:
    """Return an event's sort key: its time, then sequence, then id, and last its content."""
    content = list(asdict(event).items())[2:]
    while content[-1][0] in _LATER_FIELDS and content[-1][1] is None:
        content.pop()
    values = [list(map(astuple, v)) if isinstance(v, tuple) else v for _, v in content]
    return event.occurred_at, event.sequence or 0, event.id, _canonical((values[:2], values[2:]))


def without_name(event: Event) -> Event:
    """Return the event without the passenger's name and booking locator.

    Those two may be stored only with the flight itself, so every copy of an event that is stored
    elsewhere goes through here.
    """
    if type(event) is PassengerBooked and (event.name, event.locator) != (None, None):
        return replace(event, name=None, locator=None)
    return event


S = TypeVar("S", FlightStatus, PassengerStatus)


def cancellation_in(statuses: Sequence[S]) -> S | None:
    """Return the cancellation among these status events, or None.

    `statuses` holds the latest event of each status, and the latest of all comes first.
    """
    return next((event for event in statuses if event.status == "cancelled"), None)


def flight_state(statuses: Sequence[FlightStatus]) -> FlightState:
    """Return a flight's status, given the latest event of each status, the newest first.

    A cancelled flight stays cancelled until a later `open` event, other than one sent from the
    gate.
    """
    if cancelled := cancellation_in(statuses):
        opened = (s for s in statuses if s.status == "open" and type(s) is not GateOpened)
        if not any(is_later(event, cancelled) for event in opened):
            return "cancelled"
    return statuses[0].status if statuses else "open"


def passenger_state(
    statuses: Sequence[PassengerStatus], booking: PassengerBooked | None
) -> PassengerState:
    """Return a passenger's status from the latest event of each status, the newest first.

    A cancellation stands until a later `booked` status, or until the passenger has both a later
    booking and a later check-in or boarding.
    """
    if cancelled := cancellation_in(statuses):
        since = {event.status for event in statuses if is_later(event, cancelled)}
        rebooked = booking is not None and is_later(booking, cancelled)
        if "booked" not in since and not (rebooked and since & PRESENT):
            return "cancelled"
    return statuses[0].status
