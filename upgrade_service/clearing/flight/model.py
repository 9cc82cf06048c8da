"""A flight's state, built from its events and awards.

A *record* is one fact that events replace, such as a passenger's seat or a cabin's capacity. Its
key is a letter and a subject, such as `p:ann` for Ann's request. See `records.py`.
"""

from collections.abc import Iterable
from datetime import datetime
from itertools import chain
from typing import cast

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError, NotFoundError
from upgrade_service.clearing.basics.rules import CURRENT_VERSION, VERSIONS, Rules
from upgrade_service.clearing.basics.text import Fold, fold
from upgrade_service.clearing.flight.actions import Action, Entry, as_action, event_of
from upgrade_service.clearing.flight.awards import REPLACED, Award
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Event,
    FlightState,
    FlightStatus,
    FlightUpdated,
    PassengerBooked,
    PassengerSeated,
    PassengerState,
    PassengerStatus,
    PreferencesSet,
    TermsSet,
)
from upgrade_service.clearing.flight.manifests import NEAR_DEPARTURE, ManifestsSoFar
from upgrade_service.clearing.flight.parties import split_link_parties
from upgrade_service.clearing.flight.records import (
    Records,
    cancellation_in,
    event_order,
    flight_state,
    is_later,
    keep_records,
    passenger_state,
    variant,
)
from upgrade_service.clearing.flight.repeats import NO_CODES, CabinNames, cabins_named, fingerprint
from upgrade_service.clearing.flight.timelines import Timeline, fold_timelines, timeline_key


class Flight(Struct, frozen=True, kw_only=True):
    """Everything that is known about one leg. Make one with `Flight.from_events`."""

    id: str
    details: FlightUpdated | None
    status: FlightState
    cancellation: FlightStatus | None
    """The flight's latest cancellation, even if the flight has since been reinstated."""
    cabins: list[CabinUpdated]
    terms: list[TermsSet]
    bookings: dict[str, PassengerBooked]
    earlier_bookings: dict[str, list[PassengerBooked]]
    """Each passenger's latest booking in every cabin other than their present one."""
    statuses: dict[str, PassengerState]
    cancellations: dict[str, PassengerStatus]
    """Each passenger's latest cancellation, even if they have since been booked again."""
    preferences: dict[str, PreferencesSet]
    """Each passenger's request, after `split_link_parties`. `tables` has the requests as sent."""
    tables: Records
    """The latest event of each record, in tables by kind, and the older events that matter."""
    awards: tuple[Award, ...]
    rejected: tuple[tuple[str, str], ...] = ()
    """The passenger and event type of each rejected event that no valid event has followed."""
    manifests: ManifestsSoFar = ManifestsSoFar()
    rules: Rules = VERSIONS[CURRENT_VERSION]
    timelines: dict[str, Timeline] = {}
    """The history of each record with an agent's action or several events, by `timeline_key`."""
    cabin_names: CabinNames = {}
    """The cabin codes that were used in comparing the events. See `with_cabin_names`."""
    is_clear_input: bool = False
    """Whether the flight is a stored clear's input, whose events must not be compared anew."""

    @classmethod
    def from_events(cls, events: Iterable[Entry], awards: Iterable[Award] = ()) -> "Flight":
        """Build a flight from its events. Their order and any duplicates make no difference."""
        events = list(events)
        ids = sorted({event.flight for event in events})
        if len(ids) != 1:
            named = ", ".join(ids[:3]) or "none"
            raise InvalidError(
                "not_one_flight", f"the events must be of one flight, not {len(ids)}: {named}"
            )
        flight = cls.from_records(ids[0], events, awards)
        for count, limit, kind in (
            (len(flight.passenger_ids()), limits.PASSENGERS_PER_FLIGHT, "passengers"),
            (max(len(flight.cabins), len(flight.terms)), limits.CABINS_PER_FLIGHT, "cabins"),
        ):
            if count > limit:
                raise InvalidError("flight_too_large", f"the limit is {limit:,} {kind} a flight")
        return flight

    @classmethod
    def from_records(
        cls,
        flight_id: str,
        entries: Iterable[Entry],
        awards: Iterable[Award] = (),
        cabin_names: CabinNames = NO_CODES,
    ) -> "Flight":
        """Build a flight from its events and agents' changes, in any order and with any duplicates.

        It does not check that they are all of this flight, or that they are within the size limits.
        """
        entries, awards = list(entries), tuple(awards)
        if not cabin_names and Action not in set(map(type, entries)):
            flight = cls.from_changes(flight_id, cast(list[Event], entries), awards)
            if len(flight.records) == len(entries):  # so no record has a second event
                return flight
        alone, timelines = fold_timelines(entries, cabin_names, awards)
        changes = chain(alone, *(timeline.changes for timeline in timelines.values()))
        flight = cls.from_changes(flight_id, changes, awards)
        return replace(flight, timelines=timelines, cabin_names=cabin_names)

    @classmethod
    def from_changes(
        cls, flight_id: str, changes: Iterable[Event], awards: Iterable[Award], fold: Fold = fold
    ) -> "Flight":
        """Build a flight from events, each of which changes something rather than resending it.

        `fold` normalises cabin names, so that different spellings match.
        """
        records = keep_records(changes, fold)
        others = list(records.others.values())
        flight_statuses = [
            other for other in others + records.earlier if isinstance(other, FlightStatus)
        ]
        statuses = {who: latest.status for who, latest in records.statuses.items()}
        histories = {who: [s] for who, s in records.statuses.items() if s.status == "cancelled"}
        earlier_bookings: dict[str, list[PassengerBooked]] = {}
        for event in records.earlier:
            if type(event) is PassengerStatus:
                who = event.passenger
                histories.setdefault(who, [records.statuses[who]]).append(event)
            elif type(event) is PassengerBooked:
                earlier_bookings.setdefault(event.passenger, []).append(event)
        cancellations = {}
        for who, history in histories.items():
            if cancelled := cancellation_in(history):
                cancellations[who] = cancelled
                statuses[who] = passenger_state(history, records.bookings.get(who))
        return cls(
            id=flight_id,
            details=next((other for other in others if type(other) is FlightUpdated), None),
            status=flight_state(flight_statuses),
            cancellation=cancellation_in(flight_statuses),
            cabins=[other for other in others if type(other) is CabinUpdated],
            terms=[other for other in others if type(other) is TermsSet],
            bookings=records.bookings,
            earlier_bookings=earlier_bookings,
            statuses=statuses,
            cancellations=cancellations,
            preferences=split_link_parties(records.preferences, records.bookings),
            tables=records,
            awards=tuple(awards),
        )

    @property
    def records(self) -> list[Event]:
        """The current event for each fact: every passenger's booking, status, seat and so on."""
        return self.tables.winners()

    @property
    def overridden(self) -> list[Event]:
        """The events that are being ignored because they only resend what an agent has changed."""
        yielding = {
            key: timeline.yielding for key, timeline in self.timelines.items() if timeline.yielding
        }
        return [yielding[key] for key in sorted(yielding)]

    @property
    def withdrawn_cabins(self) -> set[str]:
        """The normalised names of the cabins that have a capacity of 0, and nobody in them."""
        return {fold(c.cabin) for c in self.cabins if not (c.capacity or c.sold or c.ticketed)}

    @property
    def manifests_overdue_at(self) -> datetime | None:
        """The time from which to warn that manifests have stopped, unless another comes first.

        None if the flight has had no manifest, or is not open.
        """
        due, details = self.manifests.overdue_at, self.details
        if not (due and details and self.status == "open"):
            return None
        return max(due, details.departs_at - NEAR_DEPARTURE)

    def key_of(self, event: Event) -> str:
        """Return the key of the fact that an event updates, such as `p:ann` for Ann's request."""
        return timeline_key(event, self.cabin_names)

    def fingerprint(self, event: Event) -> bytes | None:
        """Return a hash of the value that an event sets, such as a seat, status or request.

        None for the kinds of event that agents cannot send, such as a booking.
        """
        return fingerprint(event, self.cabin_names)

    def history(self, key: str) -> list[Event]:
        """Return the events that changed one fact, the earliest first.

        `key` names the fact, such as `p:ann` for Ann's request.
        """
        if key in self.timelines:
            return self.timelines[key].changes
        events = self.tables.winners_about(key[2:]) + self.tables.earlier
        return sorted((event for event in events if self.key_of(event) == key), key=event_order)

    def in_force(self, key: str, at: datetime) -> Event | None:
        """Return the event that last set one fact as of a given time, or None.

        `key` names the fact, such as `p:ann` for Ann's request.
        """
        return next(
            (event for event in reversed(self.history(key)) if event.occurred_at <= at), None
        )

    def has_asked(self, passenger: str) -> bool:
        """Return whether a passenger has ever had a request, even if it is withdrawn."""
        requests = cast(list[PreferencesSet], self.history(f"p:{passenger}"))
        return any(request.choices for request in requests)

    def actions_on(self, key: str) -> list[Event]:
        """Return the changes to one fact that agents or passengers made, not the booking system.

        `key` names the fact, such as `a:ann` for Ann's seat.
        """
        return self.timelines[key].actions if key in self.timelines else []

    def entries(self) -> list[Entry]:
        """Return all the events and agents' actions from which the flight can be rebuilt."""
        events = self.records + self.tables.earlier
        alone = (event for event in events if self.key_of(event) not in self.timelines)
        return [*alone, *chain(*(timeline.entries for timeline in self.timelines.values()))]

    def as_actions(self, events: Iterable[Event]) -> list[Entry]:
        """Mark events as an agent's changes, which old data resent will not undo.

        Each is dated after the latest event about the same fact, so that it overrides it.
        """
        in_force = {self.key_of(record): record for record in self.records}
        latest = dict(in_force)
        for key, timeline in self.timelines.items():
            in_force[key], latest[key] = timeline.changes[-1], event_of(timeline.entries[-1])
        actions = []
        for event in events:
            key = self.key_of(event)
            actions.append(as_action(event, in_force.get(key), latest.get(key)))
            in_force[key], latest[key] = event, event_of(actions[-1])
        return actions

    def passenger_ids(self) -> list[str]:
        return sorted({**self.bookings, **self.statuses, **self.preferences})

    def award(self, award_id: str) -> Award:
        for award in self.awards:
            if award.id == award_id:
                return award
        raise NotFoundError("award_not_found", f"flight {self.id} has no such award")

    def awards_by_passenger(self) -> dict[str, list[Award]]:
        """Return each passenger's awards, the latest first."""
        history: dict[str, list[Award]] = {}
        for award in sorted(self.awards, key=lambda award: award.awarded_at, reverse=True):
            history.setdefault(award.passenger, []).append(award)
        return history

    def seats_given(self) -> dict[str, list[PassengerSeated]]:
        """Return the seats that each passenger has been assigned, the latest first."""
        given = {who: [latest] for who, latest in self.tables.seats.items()}
        earlier = (event for event in self.tables.earlier if type(event) is PassengerSeated)
        for event in sorted(earlier, key=event_order, reverse=True):
            given[event.passenger].append(event)
        return given

    def cancelled_at(self, passenger: str) -> datetime | None:
        """Return when a passenger last cancelled, even if they have since been booked again."""
        cancelled = self.cancellations.get(passenger)
        return cancelled.occurred_at if cancelled else None

    def cancelled_since(self, award: Award) -> bool:
        """Return whether the flight is cancelled now, or was at any time after the award."""
        since = self.cancellation and self.cancellation.occurred_at > award.awarded_at
        return self.status == "cancelled" or bool(since)

    def booked_again_at(self, passenger: str) -> datetime | None:
        """Return when a cancelled passenger was first seen to be booked again, or None."""
        if (cancelled := self.cancellations.get(passenger)) is None:
            return None
        candidates = [
            self.bookings.get(passenger),
            self.tables.statuses[passenger],
            *self.tables.earlier,
        ]
        signs = (
            event.occurred_at
            for event in candidates
            if isinstance(event, PassengerBooked | PassengerStatus)
            and event.passenger == passenger
            and (type(event) is PassengerBooked or variant(event) == "booked")
            and is_later(event, cancelled)
        )
        return min(signs, default=None)

    def replaced_by(self, awards: Iterable[Award]) -> list[Award]:
        """Return revoked copies of the live awards whose passengers have won one of `awards`."""
        won = {award.passenger: award for award in awards if award.live}
        return [
            held.revoked("rebooked", new.awarded_at, cause=REPLACED)
            for held in self.awards
            if held.live and (new := won.get(held.passenger)) and new.key != held.key
        ]

    def with_awards(self, awards: Iterable[Award]) -> "Flight":
        """Return the flight with these awards added or updated.

        A new award revokes any other live award that its passenger holds.
        """
        if not (awards := tuple(awards)):
            return self
        changed = {award.key: award for award in (*self.replaced_by(awards), *awards)}
        unchanged = (award for award in self.awards if award.key not in changed)
        later = replace(self, awards=(*unchanged, *changed.values()))
        return later._rebuilt(self.cabin_names) if any(map(self._resent_since, awards)) else later

    def _resent_since(self, award: Award) -> bool:
        """Return whether the passenger's booking was sent again after `award` was revoked.

        Even if it repeats an earlier booking, it may show that the ticket is back in its original
        cabin.
        """
        timeline = self.timelines.get(f"b:{award.passenger}")
        if not (award.revoked_at and timeline and len(timeline.changes) < len(timeline.entries)):
            return False
        return event_of(timeline.entries[-1]).occurred_at > award.revoked_at

    def with_events(self, events: Iterable[Entry]) -> "Flight":
        """Return the flight rebuilt from its history plus these events and agents' changes."""
        known = Flight.from_events([*self.entries(), *events], self.awards)
        return replace(known, rejected=self.rejected, manifests=self.manifests).with_cabin_names(
            self.cabin_names
        )

    def with_cabin_names(self, names: CabinNames) -> "Flight":
        """Return the flight with its events reread so that a cabin's code and name are the same.

        For example, an event for `J` then replaces an earlier event for `business`.
        """
        if names == self.cabin_names or self.is_clear_input:
            return self
        if not (self.cabin_names or self._depends_on_codes(names)):
            return replace(self, cabin_names=names)
        return self._rebuilt(names)

    def _rebuilt(self, names: CabinNames) -> "Flight":
        """Return the flight rebuilt from its events, with these codes standing for cabins."""
        known = Flight.from_records(self.id, self.entries(), self.awards, names)
        return replace(known, rejected=self.rejected, manifests=self.manifests)

    def _depends_on_codes(self, names: CabinNames) -> bool:
        """Return whether reading codes such as `J` as cabin names could change the flight's state.

        It could if events that seemed to name different cabins turn out to replace or repeat each
        other.
        """
        reports: list[Event] = [*self.cabins, *self.terms]
        if len({timeline_key(item, names) for item in reports}) < len(reports):
            return True
        compared = (e for item in self.timelines.values() for e in (*item.changes, item.yielding))
        named = {name for event in compared if event for name in cabins_named(event)}
        return any(fold(name) in names for name in named)

    def require_open(self) -> FlightUpdated:
        """Return the flight's details, or raise `ConflictError` if it cannot take new awards."""
        if self.status != "open":
            raise ConflictError(f"flight_{self.status}", f"flight {self.id} is {self.status}")
        if self.details is None:
            raise ConflictError(
                "flight_incomplete", f"flight {self.id} has had no flight.updated event"
            )
        return self.details
