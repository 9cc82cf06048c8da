"""The history (timeline) of each fact about a flight, and which of its events changed the fact.

Such a fact, a passenger's seat for example, is a *record*. See `records.py`.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing.flight.actions import Action, Entry, event_of, in_effect, status_of
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import CabinUpdated, Event, PassengerBooked, TermsSet
from upgrade_service.clearing.flight.records import event_order, is_later, record_key
from upgrade_service.clearing.flight.repeats import CabinNames, cabin_name, says_the_same

Entries: TypeAlias = dict[str, list[Entry]]
"""The events and agents' actions about each record, by `timeline_key`."""


class Timeline(Struct, frozen=True):
    """The history of one fact about a flight, such as a passenger's seat, the earliest first."""

    entries: list[Entry]
    """Every event and agent's action about the fact."""
    changes: list[Event]
    """The events that changed the fact: neither repeats nor overruled by an agent."""
    yielding: Event | None = None
    """The latest event, if it is ignored because it only resends what an agent has changed."""

    @property
    def actions(self) -> list[Event]:
        return [entry.event for entry in self.entries if isinstance(entry, Action)]


def timeline_key(event: Event, names: CabinNames) -> str:
    """Return the key of the fact that an event updates, such as `b:ann` for Ann's booking.

    A cabin is keyed by its name, even if the event gives its code.
    """
    if names and isinstance(event, CabinUpdated | TermsSet):
        return record_key(event)[:2] + cabin_name(event.cabin, names)
    return record_key(event)


def fold_timelines(
    entries: Iterable[Entry], names: CabinNames, awards: Sequence[Award]
) -> tuple[list[Event], dict[str, Timeline]]:
    """Group events by the fact that they set, such as Ann's seat.

    Return the events that are the only one about their fact, and a history of every other fact: its
    events in order, and those of them that changed its value.
    """
    records: Entries = {}
    for entry in entries:
        records.setdefault(timeline_key(event_of(entry), names), []).append(entry)

    def bookings_of(key: str) -> list[Event]:
        return list(map(event_of, records.get(f"b:{key[2:]}", ())))

    def cancellations_of(key: str) -> list[Event]:
        statuses = map(event_of, records.get(f"s:{key[2:]}", ()))
        return [event for event in statuses if status_of(event) == "cancelled"]

    revoked: dict[str, list[Award]] = {}
    for award in awards:
        if not award.live:
            revoked.setdefault(f"b:{award.passenger}", []).append(award)

    alone: list[Event] = []
    timelines = {}
    for key, unordered in records.items():
        if len(unordered) == 1 and not isinstance(unordered[0], Action):
            alone.append(unordered[0])
            continue
        effective = ordered = _in_order(unordered)
        yielding = None
        if Action in map(type, ordered):
            effective, yielding = in_effect(ordered, bookings_of(key), names)
        ended = (cancellations_of(key), revoked.get(key, [])) if key[0] == "b" else ([], [])
        timelines[key] = Timeline(ordered, _changes(effective, names, *ended), yielding)
    return alone, timelines


def is_repeat(event: Event, before: Event, names: CabinNames) -> bool:
    """Return whether an event only says again what the event before it said.

    A cancellation never counts as a repeat: only a booking later than the last cancellation can
    reinstate the passenger, so its time matters.
    """
    return status_of(event) != "cancelled" and says_the_same(event, before, names)


def _changes(
    effective: Sequence[Entry], names: CabinNames, cancellations: list[Event], revoked: list[Award]
) -> list[Event]:
    """Return the events that changed one fact, such as Ann's booking, without mere repeats.

    `effective` is that fact's events and agents' changes that took effect, oldest first. These are
    never dropped: an agent's change, the first booking after a cancellation, and a booking that
    shows a revoked upgrade undone on the ticket, if another change follows it.
    """
    changes = [event_of(effective[0])]
    restored: list[Event] = []
    for entry in effective[1:]:
        event, before = event_of(entry), changes[-1]
        if (
            isinstance(entry, Action)
            or not is_repeat(event, before, names)
            or any(
                is_later(event, cancelled) and is_later(cancelled, before)
                for cancelled in cancellations
            )
        ):
            changes += [*restored, event]
            restored = []
        elif any(_restores_ticket(event, before, award, names) for award in revoked):
            restored = [event]
    return changes


def _restores_ticket(booking: Event, before: Event, award: Award, names: CabinNames) -> bool:
    """Return whether a resent booking shows that the ticket no longer has a revoked upgrade.

    `booking` must be outside the award's cabin and come after the revocation, while `before`, the
    booking that it repeats, must not come after it. That shows that the booking system knows of the
    revocation, even if it never reissued the ticket.
    """
    assert isinstance(booking, PassengerBooked)
    assert award.revoked_at is not None
    elsewhere = cabin_name(booking.cabin, names) != cabin_name(award.cabin, names)
    return elsewhere and before.occurred_at <= award.revoked_at < booking.occurred_at


def _in_order(entries: list[Entry]) -> list[Entry]:
    """Return events and agents' changes sorted by time, then sequence and id, without duplicates.

    If the same event appears both as an agent's change and as an ordinary event, keep the agent's.
    """
    if all(_occurred_at(a) < _occurred_at(b) for a, b in pairwise(entries)):
        return entries
    distinct = {
        (event_order(event), type(event).__name__): entry
        for entry in sorted(entries, key=lambda entry: isinstance(entry, Action))
        for event in [event_of(entry)]
    }
    return [distinct[order] for order in sorted(distinct)]


def _occurred_at(entry: Entry) -> datetime:
    return event_of(entry).occurred_at
