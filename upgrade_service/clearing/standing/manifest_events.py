"""Turning a manifest into ordinary events, by comparing it with the flight's last manifest."""

from collections import Counter
from collections.abc import Callable, Container
from datetime import datetime, timedelta
from typing import Any
from zlib import crc32

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import (
    Attributes,
    CabinUpdated,
    Event,
    FlightState,
    FlightStatus,
    FlightUpdated,
    PassengerBooked,
    PassengerSeated,
    PassengerState,
    PassengerStatus,
)
from upgrade_service.clearing.flight.manifests import (
    BY_MANIFEST,
    Manifest,
    ManifestRow,
    refuse_rows,
)
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.repeats import cabin_name
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.standing.tickets import bought_cabin

_FEW_VANISH = 3
"""The number of passengers who may always drop out of a manifest, however small the flight."""
_EXPORT_ROUNDING = timedelta(minutes=1)
"""The most by which a manifest's `as_of` is taken to have been rounded down."""
_LATE_REISSUE = timedelta(minutes=10)
"""How long after an award is revoked its reissued ticket may still turn up in a manifest."""


class ManifestShrankError(ConflictError):
    """The refusal of a manifest that lacks so many passengers that it may be cut short."""

    def __init__(self, vanished: int, expected: int) -> None:
        super().__init__(
            "manifest_shrank",
            f"{vanished} of {expected} passengers are not in this manifest, so it may be cut "
            "short; nothing is stored. If it is whole, send it with `force=true`",
        )
        self.vanished = vanished


class Listed(Struct, frozen=True, array_like=True, gc=False):
    """A passenger's row as the manifests last gave it, without the name or locator.

    `identity` is a checksum of those two, or 0 once they are erased. `missing_since` dates the
    manifest from which the passenger first went missing.
    """

    cabin: str
    bought: str | None = None
    tier: str | None = None
    fare: str | None = None
    attributes: Attributes | None = None
    seats: int = 1
    identity: int = 0
    status: PassengerState = "booked"
    seat: str | None = None
    missing_since: datetime | None = None

    @property
    def booking(self) -> tuple[object, ...]:
        """The manifest row's fields, except the cabin, whose change makes a booking event."""
        return self.bought, self.tier, self.fare, self.attributes, self.seats, self.identity


class LastManifest(Struct, frozen=True, array_like=True):
    """What a flight's manifests have said so far, stored to compare the next one with.

    `details` is the departure time, destination, policy and gate. `cabins` has each cabin's
    capacity, blocked seats and tickets.
    """

    details: tuple[datetime, str, str, str | None] | None = None
    status: FlightState | None = None
    cabins: dict[str, tuple[int, int, int]] = {}
    passengers: dict[str, Listed] = {}


class Changes(Struct, frozen=True):
    """The events that a manifest amounts to, and the ids of the passengers that it drops.

    `missing` are absent for the first time, and `cancelled` have just been cancelled. `said` is
    what to compare the next manifest with.
    """

    events: list[Event]
    missing: list[str]
    cancelled: list[str]
    said: LastManifest


def manifest_changes(
    manifest: Manifest,
    last: LastManifest,
    flight: Flight,
    policy: Policy | None,
    *,
    erased: Container[str] = (),
    force: bool = False,
) -> Changes:
    """Return the events that say how a manifest differs from the flight's last one.

    The result also has the ids of the missing and cancelled passengers, and what to compare the
    next manifest with. `erased` has the ids of those whose name and locator were removed for
    privacy. Raise `ManifestShrankError` if too many passengers vanish at once, unless `force` is
    set.
    """
    if policy:
        _require_known_cabins(manifest, policy, flight.id)
    comparison = _Comparison(manifest, flight, policy)
    expected = comparison.known_by_events(last.passengers) | last.passengers
    passengers = {
        row.passenger: comparison.compare_row(
            row, expected.get(row.passenger), row.passenger in erased
        )
        for row in manifest.passengers
    }
    for who in sorted(expected.keys() - passengers.keys()):
        passengers[who] = comparison.note_absence(who, expected[who])

    vanished = len(comparison.missing)
    present = sum(p.status != "cancelled" and not p.missing_since for p in expected.values())
    if vanished > _FEW_VANISH and 10 * vanished > present and not force:
        raise ManifestShrankError(vanished, present)

    details = manifest.departs_at, manifest.destination, manifest.policy, manifest.gate
    if details != last.details:
        fields = ("departs_at", "destination", "policy", "gate")
        comparison.add(FlightUpdated, **dict(zip(fields, details, strict=True)))
    if (last.status, manifest.status) == ("cancelled", "closed"):
        comparison.add(FlightStatus, status="open")  # nothing else lifts a cancellation
    if manifest.status not in (None, last.status):
        comparison.add(FlightStatus, status=manifest.status)
    cabins = comparison.compare_cabins(last.cabins, passengers)
    latest = LastManifest(details, manifest.status or last.status, cabins, passengers)
    return Changes(comparison.events, comparison.missing, sorted(comparison.cancelled), latest)


def _require_known_cabins(manifest: Manifest, policy: Policy, flight: str) -> None:
    """Raise if a row's cabin is in neither the policy nor the manifest's `cabins`.

    It may be a booking class, and the passenger's seat would then look open.
    """
    listed = {policy.fold(cabin.cabin) for cabin in manifest.cabins}
    named = {row.cabin for row in manifest.passengers}
    unknown = {name for name in named if not (policy.cabin(name) or policy.fold(name) in listed)}
    faults = [
        (index, f"cabin {row.cabin!r} is neither in `cabins` nor in policy {policy.name}")
        for index, row in enumerate(manifest.passengers)
        if row.cabin in unknown and row.status != "cancelled"
    ]
    refuse_rows(faults, flight)


class _Comparison:
    """A comparison of one manifest with the last, which collects an event for each difference."""

    def __init__(self, manifest: Manifest, flight: Flight, policy: Policy | None) -> None:
        self._manifest, self._policy = manifest, policy
        self._flight = flight.with_cabin_names(policy.cabin_names) if policy else flight
        self._awards = flight.awards_by_passenger()
        self._names: dict[str, str] = {}
        self.events: list[Event] = []
        self.missing: list[str] = []
        self.cancelled: list[str] = []

    def add(self, kind: Callable[..., Event], **fields: Any) -> None:
        """Build an event of class `kind`, and add it to the events that the manifest gives rise to.

        By default it has the manifest's time. Of events with equal times, the last added wins.
        """
        as_of, number = self._manifest.as_of, len(self.events) + 1
        event_id = f"{BY_MANIFEST}{as_of.timestamp():.0f}-{number}"
        envelope = {"id": event_id, "flight": self._flight.id, "occurred_at": as_of}
        self.events.append(kind(**envelope | fields, sequence=number))

    def _canonical_cabin(self, name: str) -> str:
        """Return the one name under which a cabin is compared, whichever of its codes is given."""
        if name not in self._names:
            self._names[name] = cabin_name(name, self._flight.cabin_names)
        return self._names[name]

    def known_by_events(self, listed: Container[str]) -> dict[str, Listed]:
        """Return a blank row for each passenger booked earlier but not on the last manifest.

        `listed` has the ids on that manifest. The rows let this one notice if it lacks them too.
        """
        return {
            who: Listed("", status=self._flight.statuses.get(who, "booked"), seats=0)
            for who, booking in self._flight.bookings.items()
            if who not in listed and booking.occurred_at < self._manifest.as_of
        }

    def compare_row(self, row: ManifestRow, before: Listed | None, is_erased: bool) -> Listed:
        """Add the events for what has changed in a passenger's row, and return the row to store.

        `before` is their row from the last manifest. `is_erased` says that their name and locator
        were removed for privacy, so changes to those are ignored.
        """
        who, status = row.passenger, row.status or "booked"
        now = Listed(
            row.cabin,
            row.bought and self._canonical_cabin(row.bought),
            row.tier,
            row.fare,
            row.attributes,
            1 if row.seats is None else row.seats,
            0 if is_erased else crc32(f"{row.name}\0{row.locator}".encode()),
            status,
            row.seat,
        )
        is_new = before is None or not before.cabin
        if now == before or (before and not is_new and before.status == status == "cancelled"):
            return now  # a booking for one who stays cancelled could pass for a new one
        before = before or Listed("", status=self._flight.statuses.get(who, "booked"))
        returns = before.status == "cancelled" != status
        moved = self._canonical_cabin(before.cabin) != self._canonical_cabin(row.cabin)
        if moved or returns or now.booking != before.booking:
            facts = ("passenger", "cabin", "name", "tier", "fare", "attributes", "seats", "locator")
            booking = {field: getattr(row, field) for field in facts}
            bought = row.bought or self._infer_bought_cabin(
                row, moved_while_cancelled=returns and moved
            )
            self.add(PassengerBooked, **booking, bought=bought)
        if returns:
            self.add(PassengerStatus, passenger=who, status="booked")
        is_implied = status == "booked" and (returns or (is_new and row.status is None))
        if status != before.status and not is_implied:
            self.add(PassengerStatus, passenger=who, status=status)
            self.cancelled += [who] if status == "cancelled" else []
        if returns or row.seat != before.seat:
            self.add(PassengerSeated, passenger=who, seat=row.seat)
        return now

    def note_absence(self, who: str, before: Listed) -> Listed:
        """Handle a passenger whom the manifest lacks, and return the row to store.

        The first absence is only noted. The second in a row cancels them, as of the first.
        """
        if "cancelled" in (before.status, self._flight.statuses.get(who)):
            return replace(before, status="cancelled", missing_since=None)
        if before.missing_since is None:
            self.missing.append(who)
            return replace(before, missing_since=self._manifest.as_of)
        self.add(
            PassengerStatus, occurred_at=before.missing_since, passenger=who, status="cancelled"
        )
        self.cancelled.append(who)
        return replace(before, status="cancelled", missing_since=None)

    def compare_cabins(
        self, before: dict[str, tuple[int, int, int]], passengers: dict[str, Listed]
    ) -> dict[str, tuple[int, int, int]]:
        """Add an event for each cabin whose counts differ from those of the last manifest.

        Return every cabin's capacity, blocked seats and tickets, which `before` gives for the last
        manifest. A cabin that this manifest leaves out has no seats.
        """
        tickets: Counter[str] = Counter()
        for entry in passengers.values():
            tickets[self._canonical_cabin(entry.cabin)] += entry.seats * (
                entry.status != "cancelled"
            )
        earlier = {self._canonical_cabin(name): counts for name, counts in before.items()}
        seats = {
            entry.cabin: (entry.capacity, entry.blocked or 0) for entry in self._manifest.cabins
        }
        listed = set(map(self._canonical_cabin, seats))
        if len(listed) < len(self._manifest.cabins):
            raise InvalidError("invalid_manifest", "`cabins` lists one cabin twice")
        seats |= {name: (0, 0) for name in before if self._canonical_cabin(name) not in listed}
        now = {
            name: (*counts, tickets[self._canonical_cabin(name)]) for name, counts in seats.items()
        }
        for name, (capacity, blocked, ticketed) in now.items():
            if now[name] != earlier.get(self._canonical_cabin(name)):
                counts = {"capacity": capacity, "blocked": blocked or None, "ticketed": ticketed}
                self.add(CabinUpdated, cabin=name, **counts)
        return now

    def _infer_bought_cabin(self, row: ManifestRow, *, moved_while_cancelled: bool) -> str | None:
        """Return the cabin that a passenger's fare paid for, when their manifest row does not say.

        If the policy does not know a cabin in their awards, this may be None, which leaves it to be
        worked out when the flight is cleared.
        """
        flight, policy = self._flight, self._policy
        booking, awards = flight.bookings.get(row.passenger), self._awards.get(row.passenger, [])
        if booking is None:
            return row.cabin
        stays = (
            self._canonical_cabin(row.cabin) == self._canonical_cabin(booking.cabin)
            and not moved_while_cancelled
        )
        named = (name for award in awards for name in (award.cabin, award.from_cabin))
        if not all(policy and policy.cabin(name) for name in named):
            return booking.bought if stays else None
        if not (stays or any(self._is_reissue(row.cabin, award) for award in awards)):
            return row.cabin
        known = policy and bought_cabin(flight, policy, booking, awards)
        return known.name if known else booking.bought or booking.cabin

    def _is_reissue(self, cabin: str, award: Award) -> bool:
        """Return whether a ticket that moves into this cabin is the reissue for an award."""
        if self._canonical_cabin(cabin) != self._canonical_cabin(award.cabin):
            return False
        if award.revoked_at is None:  # a list from before the award shows a purchase
            is_older = self._manifest.as_of + _EXPORT_ROUNDING < award.awarded_at
            return award.confirmed_at is not None or not is_older
        if award.confirmed_at is None or award.reason == "payment_failed":
            return False
        last_seen = self._flight.manifests.as_of
        is_too_late = last_seen and last_seen > award.revoked_at + _LATE_REISSUE
        return not (is_too_late or self._was_reissued(award))

    def _was_reissued(self, award: Award) -> bool:
        """Return whether a ticket has already moved into an award's cabin for that award."""
        history = self._flight.history(f"b:{award.passenger}")
        tickets = [event for event in history if isinstance(event, PassengerBooked)]
        inside: list[datetime] = []
        since = award.awarded_at - _EXPORT_ROUNDING
        for event in tickets:
            if self._canonical_cabin(event.cabin) == self._canonical_cabin(award.cabin):
                inside.append(event.occurred_at)
            elif event.occurred_at <= award.awarded_at:  # a move before this was for another award
                since = max(since, event.occurred_at)
        return any(at >= since for at in inside)
