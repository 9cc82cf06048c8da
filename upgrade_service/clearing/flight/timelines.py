"""From all the events and actions about each record, to those that changed it."""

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
"""Each record's entries, by its `timeline_key`."""


class Timeline(Struct, frozen=True):
    """One record's `entries`, and the `changes` that they made to it, each the earliest first.

    `yielding` is the latest event, if it repeats what an action that still stands has replaced.
    """

    entries: list[Entry]
    changes: list[Event]
    yielding: Event | None = None

    @property
    def actions(self) -> list[Event]:
        return [entry.event for entry in self.entries if isinstance(entry, Action)]


def timeline_key(event: Event, names: CabinNames) -> str:
    """Return the event's `record_key`, with a cabin's name in place of its code."""
    if names and isinstance(event, CabinUpdated | TermsSet):
        return record_key(event)[:2] + cabin_name(event.cabin, names)
    return record_key(event)


def fold_timelines(
    entries: Iterable[Entry], names: CabinNames, awards: Sequence[Award]
) -> tuple[list[Event], dict[str, Timeline]]:
    """Return the events that are alone in their records, and a timeline for each other record."""
    records: Entries = {}
    for entry in entries:
        records.setdefault(timeline_key(event_of(entry), names), []).append(entry)

    def bookings_of(key: str) -> list[Event]:
        return list(map(event_of, records.get(f"b:{key[2:]}", ())))

    def cancellations_of(key: str) -> list[Event]:
        statuses = map(event_of, records.get(f"s:{key[2:]}", ()))
        return [each for each in statuses if status_of(each) == "cancelled"]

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
    """Return whether an event only says again what the one before it said.

    A cancellation never does, since a new booking must be later than the last of them.
    """
    return status_of(event) != "cancelled" and says_the_same(event, before, names)


def _changes(
    effective: Sequence[Entry], names: CabinNames, cancellations: list[Event], revoked: list[Award]
) -> list[Event]:
    """Return the events without their repeats. An action is never one.

    Nor is the first booking after a cancellation, or a restored ticket that another has followed.
    """
    changes = [event_of(effective[0])]
    restored: list[Event] = []
    for entry in effective[1:]:
        event, before = event_of(entry), changes[-1]
        if (
            isinstance(entry, Action)
            or not is_repeat(event, before, names)
            or any(is_later(event, each) and is_later(each, before) for each in cancellations)
        ):
            changes += [*restored, event]
            restored = []
        elif any(_restores_ticket(event, before, award, names) for award in revoked):
            restored = [event]
    return changes


def _restores_ticket(booking: Event, before: Event, award: Award, names: CabinNames) -> bool:
    """Return whether a booking repeats one from before a revocation, outside the award's cabin.

    It shows that the revocation was heard, even if the ticket was never reissued.
    """
    assert isinstance(booking, PassengerBooked)
    assert award.revoked_at is not None
    elsewhere = cabin_name(booking.cabin, names) != cabin_name(award.cabin, names)
    return elsewhere and before.occurred_at <= award.revoked_at < booking.occurred_at


def _in_order(entries: list[Entry]) -> list[Entry]:
    """Return the entries by `event_order`, each of them once. An action outranks its own echo."""
    if all(_date(a) < _date(b) for a, b in pairwise(entries)):
        return entries
    distinct = {
        (event_order(event), type(event).__name__): entry
        for entry in sorted(entries, key=lambda entry: isinstance(entry, Action))
        for event in [event_of(entry)]
    }
    return [distinct[order] for order in sorted(distinct)]


def _date(entry: Entry) -> datetime:
    return event_of(entry).occurred_at
