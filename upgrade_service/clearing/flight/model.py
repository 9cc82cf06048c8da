"""A flight: its records and its awards so far."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError, NotFoundError
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Event,
    FlightState,
    FlightStatus,
    FlightUpdated,
    PassengerBooked,
    PassengerState,
    PassengerStatus,
    PreferencesSet,
)
from upgrade_service.clearing.flight.records import latest_records


class Flight(Struct, frozen=True, kw_only=True):
    """Everything that is known about one leg. Make one with `Flight.from_events`."""

    id: str
    details: FlightUpdated | None
    status: FlightState
    cabins: list[CabinUpdated]
    bookings: dict[str, PassengerBooked]
    statuses: dict[str, PassengerState]
    preferences: dict[str, PreferencesSet]
    records: list[Event]
    awards: tuple[Award, ...]

    @classmethod
    def from_events(cls, events: Iterable[Event], awards: Iterable[Award] = ()) -> "Flight":
        """The flight that these events leave, in whatever order and however often they come."""
        events = list(events)
        ids = sorted({event.flight for event in events})
        if len(ids) != 1:
            named = ", ".join(ids[:3]) or "none"
            raise InvalidError(
                "not_one_flight", f"the events must be of one flight, not {len(ids)}: {named}"
            )
        flight = cls.from_records(ids[0], latest_records(events), awards)
        for count, limit, kind in (
            (len(flight.passenger_ids()), limits.PASSENGERS_PER_FLIGHT, "passengers"),
            (len(flight.cabins), limits.CABINS_PER_FLIGHT, "cabins"),
        ):
            if count > limit:
                raise InvalidError("flight_too_large", f"the limit is {limit:,} {kind} a flight")
        return flight

    @classmethod
    def from_records(
        cls, flight_id: str, records: list[Event], awards: Iterable[Award] = ()
    ) -> "Flight":
        """Like `from_events`, for events that are each the winner of their record."""
        details = None
        status: FlightState = "open"
        cabins, bookings, statuses, preferences = [], {}, {}, {}
        for record in records:
            if type(record) is PassengerBooked:
                bookings[record.passenger] = record
            elif type(record) is PassengerStatus:
                statuses[record.passenger] = record.status
            elif type(record) is PreferencesSet:
                preferences[record.passenger] = record
            elif type(record) is CabinUpdated:
                cabins.append(record)
            elif type(record) is FlightStatus:
                status = record.status
            elif type(record) is FlightUpdated:
                details = record
        return cls(
            id=flight_id,
            details=details,
            status=status,
            cabins=cabins,
            bookings=bookings,
            statuses=statuses,
            preferences=preferences,
            records=records,
            awards=tuple(awards),
        )

    def passenger_ids(self) -> list[str]:
        return sorted({*self.bookings, *self.statuses, *self.preferences})

    def award(self, award_id: str) -> Award:
        for award in self.awards:
            if award.id == award_id:
                return award
        raise NotFoundError("award_not_found", f"flight {self.id} has no such award")

    def with_awards(self, awards: Iterable[Award]) -> "Flight":
        """With these awards added, or put in the place of those that have the same id."""
        awards = tuple(awards)
        changed = {award.id for award in awards if award.id is not None}
        kept = tuple(award for award in self.awards if award.id not in changed)
        return replace(self, awards=kept + awards)

    def require_open(self) -> FlightUpdated:
        """The flight's details, if it may take new awards."""
        if self.status != "open":
            raise ConflictError(f"flight_{self.status}", f"flight {self.id} is {self.status}")
        if self.details is None:
            raise ConflictError(
                "flight_incomplete", f"flight {self.id} has had no flight.updated event"
            )
        return self.details
