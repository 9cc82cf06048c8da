"""Which record an event replaces, which of two events wins it, and which losers a clear reads.

The winner is the last in `event_order`. Beside it stay the latest event of each other status and
seat, and the latest booking in each other cabin. So any order or repetition of the same events
leaves the same records. The store packs events into bytes that sort the same way.

A cancellation stands until it is lifted, whatever other status comes after it. A gate works from a
list that may be older than the cancellation, so its word alone lifts none.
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
"""They count in a tie only when used, so that adding one changes no winner."""

_canonical = msgspec.msgpack.Encoder(order="deterministic").encode


class Records(Struct, frozen=True):
    """The winners, by passenger or else by key, and the losers that are kept."""

    bookings: dict[str, PassengerBooked]
    statuses: dict[str, PassengerStatus]
    preferences: dict[str, PreferencesSet]
    seats: dict[str, PassengerSeated]
    calls: dict[str, PassengerCalled]
    others: dict[str, Event]
    earlier: list[Event]

    def winners(self) -> list[Event]:
        return [
            *self.others.values(),
            *self.bookings.values(),
            *self.statuses.values(),
            *self.preferences.values(),
            *self.seats.values(),
            *self.calls.values(),
        ]

    def winners_about(self, passenger: str) -> list[Event]:
        """Return one passenger's winners, and those that are about no passenger."""
        tables: Iterable[Mapping[str, Event]] = [
            self.bookings,
            self.statuses,
            self.preferences,
            self.seats,
            self.calls,
        ]
        return [*self.others.values(), *(each[passenger] for each in tables if passenger in each)]


def keep_records(events: Iterable[Event], fold: Fold = fold) -> Records:
    """What one flight's events leave."""
    kept = Records({}, {}, {}, {}, {}, {}, [])
    tables: dict[type, dict[str, Any]] = {
        PassengerBooked: kept.bookings,
        PassengerStatus: kept.statuses,
        PreferencesSet: kept.preferences,
        PassengerSeated: kept.seats,
        PassengerCalled: kept.calls,
    }
    variants: dict[tuple[str, str], Event] = {}
    event: Any
    for event in events:
        if (table := tables.get(type(event))) is None:
            table, key = kept.others, record_key(event, fold)
        else:
            key = event.passenger
        if (rival := table.setdefault(key, event)) is event:
            continue
        loser, winner = (rival, event) if is_later(event, rival) else (event, rival)
        table[key], record = winner, record_key(event, fold)
        place = record, variant(loser, fold)
        if place not in variants or is_later(loser, variants[place]):
            variants[place] = loser
        variants.pop((record, variant(winner, fold)), None)
    kept.earlier.extend(variants[place] for place in sorted(variants))
    return kept


def record_key(event: Event, fold: Fold = fold) -> str:
    """A letter for the kind of record, then the passenger or cabin that it is about."""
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
    """Of a record's events, the latest of each variant is kept."""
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
    """Time, then sequence, then id. Between events that share all three, their content decides."""
    content = list(asdict(event).items())[2:]
    while content[-1][0] in _LATER_FIELDS and content[-1][1] is None:
        content.pop()
    values = [list(map(astuple, v)) if isinstance(v, tuple) else v for _, v in content]
    return event.occurred_at, event.sequence or 0, event.id, _canonical((values[:2], values[2:]))


def without_name(event: Event) -> Event:
    """A name and a locator live in the records alone; every other copy goes through here."""
    if type(event) is PassengerBooked and (event.name, event.locator) != (None, None):
        return replace(event, name=None, locator=None)
    return event


S = TypeVar("S", FlightStatus, PassengerStatus)


def cancellation_in(statuses: Sequence[S]) -> S | None:
    """`statuses` holds the latest event of each status, and the latest of all comes first."""
    return next((each for each in statuses if each.status == "cancelled"), None)


def flight_state(statuses: Sequence[FlightStatus]) -> FlightState:
    if cancelled := cancellation_in(statuses):
        opened = (s for s in statuses if s.status == "open" and type(s) is not GateOpened)
        if not any(is_later(each, cancelled) for each in opened):
            return "cancelled"
    return statuses[0].status if statuses else "open"


def passenger_state(
    statuses: Sequence[PassengerStatus], booking: PassengerBooked | None
) -> PassengerState:
    if cancelled := cancellation_in(statuses):
        since = {each.status for each in statuses if is_later(each, cancelled)}
        rebooked = booking is not None and is_later(booking, cancelled)
        if "booked" not in since and not (rebooked and since & PRESENT):
            return "cancelled"
    return statuses[0].status
