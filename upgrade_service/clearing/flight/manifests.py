"""A manifest: all that an airline knows of one flight at one moment."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from statistics import median_low
from typing import Annotated, Generic, TypeVar

import msgspec
from msgspec import Meta, Raw, Struct
from msgspec.structs import force_setattr

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import EventProblem, InvalidError, InvalidEventsError
from upgrade_service.clearing.flight.decoding import (
    UNREADABLE,
    check_departure,
    check_time,
    describe_error,
    read_gate,
    read_seat,
    respelled,
)
from upgrade_service.clearing.flight.events import (
    Attributes,
    FlightState,
    Instant,
    Label,
    Locator,
    Name,
    OptionalLabel,
    PassengerId,
    PassengerSeats,
    PassengerState,
    SeatCount,
)

BY_MANIFEST = "manifest-"
"""The prefix of the id of an event that was derived from a manifest."""
NEAR_DEPARTURE = timedelta(hours=3)
"""How long before departure a flight begins to warn that its manifests have stopped."""

_SHORTEST_WAIT, _GAPS_TO_WAIT = timedelta(minutes=10), 5
_GAPS_KEPT = 9

R = TypeVar("R")


class ManifestRow(Struct, frozen=True, kw_only=True, gc=False, forbid_unknown_fields=True):
    """A passenger in a manifest. `cabin` is on their ticket now; `status` defaults to `booked`.

    Give `bought` only where you know it, and never copy `cabin` into it.
    """

    passenger: PassengerId
    cabin: Label
    status: PassengerState | None = None
    seat: Annotated[str, Meta(max_length=16, examples=["22A"])] | None = None
    name: Name | None = None
    locator: Locator | None = None
    tier: OptionalLabel = None
    fare: OptionalLabel = None
    attributes: Attributes | None = None
    bought: Label | None = None
    seats: PassengerSeats | None = None
    metadata: Annotated[dict[str, Raw], Meta(description="Ignored.")] | None = None


class ManifestCabin(Struct, frozen=True, gc=False, forbid_unknown_fields=True):
    """A cabin's seats in a manifest: its `capacity`, of which `blocked` cannot be used."""

    cabin: Label
    capacity: SeatCount
    blocked: SeatCount | None = None


class _Manifest(Struct, Generic[R], frozen=True, kw_only=True, forbid_unknown_fields=True):
    as_of: Instant
    departs_at: Instant
    destination: Label
    policy: Label
    gate: str | None = None
    status: FlightState | None = None
    cabins: Annotated[list[ManifestCabin], Meta(max_length=limits.CABINS_PER_FLIGHT)]
    passengers: Annotated[list[R], Meta(max_length=limits.PASSENGERS_PER_FLIGHT)]


class Manifest(_Manifest[ManifestRow], frozen=True, kw_only=True):
    """A flight's details, cabins and passenger list at `as_of`, when the list was exported."""


class ManifestsSoFar(Struct, frozen=True, array_like=True):
    """A summary of the manifests that a flight has received, to tell when they have stopped.

    `as_of` dates the latest that was accepted, and `gaps` are the seconds between recent ones.
    `vanished` counts the passengers missing from the latest, if it was refused for that.
    """

    as_of: datetime | None = None
    gaps: tuple[float, ...] = ()
    vanished: int = 0

    @property
    def overdue_at(self) -> datetime | None:
        """When the next manifest counts as late, or None if there has been none.

        That is five times the median interval between manifests after the latest, and at least 10
        minutes.
        """
        usual = timedelta(seconds=median_low(self.gaps or [0]))
        return self.as_of and self.as_of + max(_SHORTEST_WAIT, _GAPS_TO_WAIT * usual)

    def after(self, as_of: datetime) -> "ManifestsSoFar":
        """Return a copy that records a new manifest, dated `as_of`, and the gap since the last."""
        gap = [(as_of - self.as_of).total_seconds()] if self.as_of else []
        return ManifestsSoFar(as_of, (*self.gaps, *gap)[-_GAPS_KEPT:])


_manifests = msgspec.json.Decoder(Manifest)
_unread_rows = msgspec.json.Decoder(_Manifest[Raw])
_rows = msgspec.json.Decoder(ManifestRow)


def decode_manifest(body: bytes, flight: str, now: datetime) -> Manifest:
    """Return a checked manifest, with its gate and seats in their normal forms."""
    try:
        manifest = _manifests.decode(body)
    except UNREADABLE:
        manifest = _decode_or_blame(respelled(body), flight)
    try:
        check_time("as_of", manifest.as_of, now + limits.CLOCK_SKEW)
        check_departure(manifest.departs_at)
        force_setattr(manifest, "gate", read_gate(manifest.gate or ""))
    except InvalidError as error:
        raise InvalidError("invalid_manifest", error.message) from None
    refuse_rows(list(_row_faults(list(enumerate(manifest.passengers)))), flight)
    return manifest


def _decode_or_blame(body: bytes, flight: str) -> Manifest:
    """Decode a manifest, or raise an error that names each bad row."""
    try:
        return _manifests.decode(body)
    except UNREADABLE:
        pass
    try:
        unread = _unread_rows.decode(body)
    except UNREADABLE as error:
        raise InvalidError("invalid_manifest", describe_error(error)) from None
    rows, faults = [], []
    for index, row in enumerate(unread.passengers):
        try:
            rows.append((index, _rows.decode(row)))
        except UNREADABLE as error:
            faults.append((index, describe_error(error)))
    refuse_rows([*faults, *_row_faults(rows)], flight)
    raise InvalidError("invalid_manifest", "the JSON is nested too deeply")


def _row_faults(rows: Sequence[tuple[int, ManifestRow]]) -> Iterator[tuple[int, str]]:
    """Yield the index and fault of each bad row, and put the seats of the rest in normal form."""
    times_listed = Counter(row.passenger for _, row in rows)
    for index, row in rows:
        if row.passenger.endswith("\n"):  # a pattern's $ lets one final newline through
            yield index, "`passenger` must be 1 to 64 of A-Z a-z 0-9 . _ : -"
        elif times_listed[row.passenger] > 1:
            yield index, f"passenger {row.passenger} is in more than one row"
        elif row.seat is not None:
            try:
                force_setattr(row, "seat", read_seat(row.seat))
            except InvalidError as error:
                yield index, error.message


def refuse_rows(faults: list[tuple[int, str]], flight: str) -> None:
    """Raise `InvalidEventsError` if there are faults, each a manifest row's index and a message."""
    if faults:
        problems = [EventProblem(index, message, flight) for index, message in sorted(faults)]
        raise InvalidEventsError(problems, "invalid_manifest", "row")
