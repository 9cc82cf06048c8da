"""A flight: its records and its awards so far."""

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
    """The latest, whether or not it has been lifted."""
    cabins: list[CabinUpdated]
    terms: list[TermsSet]
    bookings: dict[str, PassengerBooked]
    earlier_bookings: dict[str, list[PassengerBooked]]
    """Each passenger's latest in every other cabin."""
    statuses: dict[str, PassengerState]
    cancellations: dict[str, PassengerStatus]
    preferences: dict[str, PreferencesSet]
    """The requests as they count, after `split_link_parties`. `kept` has them as they came."""
    kept: Records
    awards: tuple[Award, ...]
    rejected: tuple[tuple[str, str], ...] = ()
    """The passenger and type of each rejected event that no good one has followed."""
    manifests: ManifestsSoFar = ManifestsSoFar()
    rules: Rules = VERSIONS[CURRENT_VERSION]
    timelines: dict[str, Timeline] = {}
    """By `timeline_key`, for each record that has had an action or more than one event."""
    cabin_names: CabinNames = {}
    """The codes by which its events were compared. See `with_cabin_names`."""
    is_clear_input: bool = False
    """Whether it is a stored clear's input, whose events were compared when the clear was made."""

    @classmethod
    def from_events(cls, events: Iterable[Entry], awards: Iterable[Award] = ()) -> "Flight":
        """The flight that these events leave, in whatever order and however often they come."""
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
        """Like `from_events`, for events that are known to be of this flight and within limits."""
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
        """Return the flight that these events leave, taking each of them for a change."""
        kept = keep_records(changes, fold)
        others = list(kept.others.values())
        own_statuses = [each for each in others + kept.earlier if isinstance(each, FlightStatus)]
        statuses = {who: latest.status for who, latest in kept.statuses.items()}
        histories = {who: [s] for who, s in kept.statuses.items() if s.status == "cancelled"}
        earlier_bookings: dict[str, list[PassengerBooked]] = {}
        for event in kept.earlier:
            if type(event) is PassengerStatus:
                who = event.passenger
                histories.setdefault(who, [kept.statuses[who]]).append(event)
            elif type(event) is PassengerBooked:
                earlier_bookings.setdefault(event.passenger, []).append(event)
        cancellations = {}
        for who, history in histories.items():
            if cancelled := cancellation_in(history):
                cancellations[who] = cancelled
                statuses[who] = passenger_state(history, kept.bookings.get(who))
        return cls(
            id=flight_id,
            details=next((each for each in others if type(each) is FlightUpdated), None),
            status=flight_state(own_statuses),
            cancellation=cancellation_in(own_statuses),
            cabins=[each for each in others if type(each) is CabinUpdated],
            terms=[each for each in others if type(each) is TermsSet],
            bookings=kept.bookings,
            earlier_bookings=earlier_bookings,
            statuses=statuses,
            cancellations=cancellations,
            preferences=split_link_parties(kept.preferences, kept.bookings),
            kept=kept,
            awards=tuple(awards),
        )

    @property
    def records(self) -> list[Event]:
        """The winning event of each record."""
        return self.kept.winners()

    @property
    def overridden(self) -> list[Event]:
        """The repeats that are yielding to an agent's action, by record."""
        yielding = {key: each.yielding for key, each in self.timelines.items() if each.yielding}
        return [yielding[key] for key in sorted(yielding)]

    @property
    def withdrawn_cabins(self) -> set[str]:
        """The folded names of the cabins that have a capacity of 0, and nobody in them."""
        return {fold(c.cabin) for c in self.cabins if not (c.capacity or c.sold or c.ticketed)}

    @property
    def manifests_overdue_at(self) -> datetime | None:
        """When the flight begins to warn, unless another manifest has come."""
        due, details = self.manifests.overdue_at, self.details
        if not (due and details and self.status == "open"):
            return None
        return max(due, details.departs_at - NEAR_DEPARTURE)

    def key_of(self, event: Event) -> str:
        return timeline_key(event, self.cabin_names)

    def fingerprint(self, event: Event) -> bytes | None:
        return fingerprint(event, self.cabin_names)

    def history(self, key: str) -> list[Event]:
        """Return the events that changed one record, the earliest first."""
        if key in self.timelines:
            return self.timelines[key].changes
        events = self.kept.winners_about(key[2:]) + self.kept.earlier
        return sorted((each for each in events if self.key_of(each) == key), key=event_order)

    def in_force(self, key: str, at: datetime) -> Event | None:
        return next((each for each in reversed(self.history(key)) if each.occurred_at <= at), None)

    def has_asked(self, passenger: str) -> bool:
        """Return whether a passenger has ever had a request, even if it is withdrawn."""
        requests = cast(list[PreferencesSet], self.history(f"p:{passenger}"))
        return any(request.choices for request in requests)

    def actions_on(self, key: str) -> list[Event]:
        return self.timelines[key].actions if key in self.timelines else []

    def entries(self) -> list[Entry]:
        """Return all the events and actions that the records were made from."""
        events = self.records + self.kept.earlier
        alone = (each for each in events if self.key_of(each) not in self.timelines)
        return [*alone, *chain(*(timeline.entries for timeline in self.timelines.values()))]

    def as_actions(self, events: Iterable[Event]) -> list[Entry]:
        """Return an agent's events as actions, each dated so that it wins."""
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
        """Each passenger's awards, the latest first."""
        history: dict[str, list[Award]] = {}
        for award in sorted(self.awards, key=lambda award: award.awarded_at, reverse=True):
            history.setdefault(award.passenger, []).append(award)
        return history

    def seats_given(self) -> dict[str, list[PassengerSeated]]:
        """Each passenger's seats, the latest first."""
        given = {who: [latest] for who, latest in self.kept.seats.items()}
        earlier = (each for each in self.kept.earlier if type(each) is PassengerSeated)
        for each in sorted(earlier, key=event_order, reverse=True):
            given[each.passenger].append(each)
        return given

    def cancelled_at(self, passenger: str) -> datetime | None:
        cancelled = self.cancellations.get(passenger)
        return cancelled.occurred_at if cancelled else None

    def cancelled_since(self, award: Award) -> bool:
        """Whether the flight is cancelled, or has been since the award."""
        since = self.cancellation and self.cancellation.occurred_at > award.awarded_at
        return self.status == "cancelled" or bool(since)

    def booked_again_at(self, passenger: str) -> datetime | None:
        """The first sign of a new booking since a passenger's cancellation."""
        if (cancelled := self.cancellations.get(passenger)) is None:
            return None
        own = [self.bookings.get(passenger), self.kept.statuses[passenger], *self.kept.earlier]
        signs = (
            event.occurred_at
            for event in own
            if isinstance(event, PassengerBooked | PassengerStatus)
            and event.passenger == passenger
            and (type(event) is PassengerBooked or variant(event) == "booked")
            and is_later(event, cancelled)
        )
        return min(signs, default=None)

    def replaced_by(self, awards: Iterable[Award]) -> list[Award]:
        """The live awards of those who have won these, revoked to make way."""
        won = {award.passenger: award for award in awards if award.live}
        return [
            held.revoked("rebooked", new.awarded_at, cause=REPLACED)
            for held in self.awards
            if held.live and (new := won.get(held.passenger)) and new.key != held.key
        ]

    def with_awards(self, awards: Iterable[Award]) -> "Flight":
        """With these awards added or brought up to date, and those that they replace revoked."""
        if not (awards := tuple(awards)):
            return self
        changed = {award.key: award for award in (*self.replaced_by(awards), *awards)}
        kept = (award for award in self.awards if award.key not in changed)
        later = replace(self, awards=(*kept, *changed.values()))
        return later._refolded(self.cabin_names) if any(map(self._booked_since, awards)) else later

    def _booked_since(self, award: Award) -> bool:
        """Return whether a booking that passed for a repeat may answer this award's revocation."""
        timeline = self.timelines.get(f"b:{award.passenger}")
        if not (award.revoked_at and timeline and len(timeline.changes) < len(timeline.entries)):
            return False
        return event_of(timeline.entries[-1]).occurred_at > award.revoked_at

    def with_events(self, events: Iterable[Entry]) -> "Flight":
        """Return the flight as it would be had these events come too."""
        known = Flight.from_events([*self.entries(), *events], self.awards)
        return replace(known, rejected=self.rejected, manifests=self.manifests).with_cabin_names(
            self.cabin_names
        )

    def with_cabin_names(self, names: CabinNames) -> "Flight":
        """Return the flight with its events compared under a policy's codes for its cabins."""
        if names == self.cabin_names or self.is_clear_input:
            return self
        if not (self.cabin_names or self._compares_codes(names)):
            return replace(self, cabin_names=names)
        return self._refolded(names)

    def _refolded(self, names: CabinNames) -> "Flight":
        known = Flight.from_records(self.id, self.entries(), self.awards, names)
        return replace(known, rejected=self.rejected, manifests=self.manifests)

    def _compares_codes(self, names: CabinNames) -> bool:
        """Return whether any of the events that are compared with another uses a cabin's code."""
        reports: list[Event] = [*self.cabins, *self.terms]
        if len({timeline_key(each, names) for each in reports}) < len(reports):
            return True
        compared = (e for each in self.timelines.values() for e in (*each.changes, each.yielding))
        named = {name for event in compared if event for name in cabins_named(event)}
        return any(fold(name) in names for name in named)

    def require_open(self) -> FlightUpdated:
        """The flight's details, if it may take new awards."""
        if self.status != "open":
            raise ConflictError(f"flight_{self.status}", f"flight {self.id} is {self.status}")
        if self.details is None:
            raise ConflictError(
                "flight_incomplete", f"flight {self.id} has had no flight.updated event"
            )
        return self.details
