"""The events that gate and booking systems send.

Each replaces one fact about a flight (a *record*), such as one passenger's seat.
"""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Raw, Struct

from upgrade_service.clearing.basics import limits

PASSENGER_PATTERN = "^[A-Za-z0-9._:-]{1,64}$"

Instant: TypeAlias = Annotated[datetime, Meta(tz=True)]
Label: TypeAlias = Annotated[str, Meta(min_length=1, max_length=64)]
OptionalLabel: TypeAlias = Annotated[str, Meta(max_length=64)] | None
PassengerId: TypeAlias = Annotated[str, Meta(pattern=PASSENGER_PATTERN)]
SeatCount: TypeAlias = Annotated[int, Meta(ge=0, le=100_000)]
Attribute: TypeAlias = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | float | bool | None
Attributes: TypeAlias = Annotated[
    dict[Label, Attribute], Meta(max_length=limits.ATTRIBUTES_PER_PASSENGER)
]
Name: TypeAlias = Annotated[str, Meta(max_length=200)]
Locator: TypeAlias = Annotated[str, Meta(max_length=16)]
PassengerSeats: TypeAlias = Annotated[int, Meta(ge=0, le=limits.SEATS_PER_PASSENGER)]
TierWorths: TypeAlias = Annotated[dict[Label, Decimal], Meta(max_length=64)]

FlightState: TypeAlias = Literal["open", "closed", "cancelled"]
PassengerState: TypeAlias = Literal[
    "booked", "checked_in", "boarded", "no_show", "offloaded", "cancelled"
]

PRESENT = frozenset({"checked_in", "boarded"})
ABSENT = frozenset({"no_show", "offloaded"})
LEFT = ABSENT | {"cancelled"}


class _Event(
    Struct,
    frozen=True,
    kw_only=True,
    gc=False,
    tag_field="type",
    forbid_unknown_fields=True,
    omit_defaults=True,
):
    id: Annotated[str, Meta(min_length=1, max_length=128)]
    flight: Annotated[str, Meta(max_length=64, examples=["UA123-2026-12-20-SFO"])]
    occurred_at: Instant
    sequence: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    metadata: Annotated[dict[str, Raw], Meta(description="Ignored.")] | None = None


class FlightUpdated(_Event, frozen=True, kw_only=True, tag="flight.updated"):
    """A flight's departure time, destination, policy and gate."""

    departs_at: Instant
    destination: Label
    policy: Label
    gate: Annotated[str, Meta(description="Up to 64 characters. Empty is none.")] | None = None


class FlightStatus(_Event, frozen=True, kw_only=True, tag="flight.status"):
    """A flight's status: only an open flight can be cleared. A flight is open by default."""

    status: FlightState


class GateOpened(FlightStatus, frozen=True, kw_only=True, tag="flight.status"):
    """An `open` status sent by the gate. It reopens a closed flight, but not a cancelled one."""


class CabinUpdated(_Event, frozen=True, kw_only=True, tag="cabin.updated"):
    """A cabin's capacity, with either a `ticketed` or a `sold` count. Both include no-shows.

    `ticketed` counts the tickets now in the cabin, reissued ones included. `sold` counts those
    who bought it, and so ignores upgrades made by this service.
    """

    cabin: Label
    capacity: SeatCount
    sold: SeatCount | None = None
    blocked: SeatCount | None = None
    ticketed: SeatCount | None = None


class PassengerBooked(_Event, frozen=True, kw_only=True, tag="passenger.booked"):
    """A passenger's ticket. `name` reads SURNAME/GIVEN, and `locator` is the booking's.

    `cabin` is the one on the ticket now, and `bought` the one that the fare paid for. `seats` is
    1 unless given: 0 for a lap infant, and more for a passenger with extra seats.
    """

    passenger: PassengerId
    cabin: Label
    name: Name | None = None
    tier: OptionalLabel = None
    fare: OptionalLabel = None
    attributes: Attributes | None = None
    bought: Label | None = None
    seats: PassengerSeats | None = None
    locator: Locator | None = None


class PassengerStatus(_Event, frozen=True, kw_only=True, tag="passenger.status"):
    """A passenger's status, such as checked in or boarded. A passenger is `booked` by default."""

    passenger: PassengerId
    status: PassengerState


class PassengerSeated(_Event, frozen=True, kw_only=True, tag="passenger.seated"):
    """A passenger's seat. `003a` is read as `3A`. Null, or a word such as `SBY`, means no seat."""

    passenger: PassengerId
    seat: Annotated[str, Meta(max_length=16, examples=["3A"])] | None


class PassengerCalled(_Event, frozen=True, kw_only=True, tag="passenger.called"):
    """A note that the gate has told a passenger their news.

    `call` is the id of an entry in the flight's `calls`.
    """

    passenger: PassengerId
    call: Annotated[str, Meta(max_length=64)] | None = None


class Choice(Struct, frozen=True, gc=False, forbid_unknown_fields=True, omit_defaults=True):
    """A cabin and a channel that a passenger asks for.

    `bid` offers one price, and `up_to` every price up to it, cheapest first.
    """

    cabin: Label
    channel: Label
    bid: Decimal | None = None
    up_to: Decimal | None = None
    copay: Decimal | None = None


class PreferencesSet(_Event, frozen=True, kw_only=True, tag="preferences.set"):
    """A passenger's choices, best first. An empty list withdraws the request."""

    passenger: PassengerId
    choices: Annotated[tuple[Choice, ...], Meta(max_length=limits.CHOICES_PER_PASSENGER)]
    requested_at: Instant | None = None
    currency: Annotated[str, Meta(pattern="^[A-Za-z]{3}$", max_length=3)] | None = None
    party: OptionalLabel = None


class PriceRange(Struct, frozen=True, gc=False, forbid_unknown_fields=True, omit_defaults=True):
    """A channel's prices from `min` to `max` by `step`, in the policy's currency or in miles."""

    min: Decimal
    max: Decimal
    step: Decimal | None = None


class TermsSet(_Event, frozen=True, kw_only=True, tag="terms.set"):
    """One flight's overrides of the policy for a cabin. What it leaves out is as the policy says.

    `prices` is by channel, and false closes one. `seats` is by block. `hold_back` is the seats
    that advance clears leave for sale: a number, or up to 64 by whole hours before departure, as
    in `{"72": 4, "24": 2}`. Each applies from its hour on, and the earliest also before that.
    `worth` is by channel and then by tier, in the policy's currency, as in
    `{"status": {"gold": 1200}}`. A tier that it leaves out keeps the policy's worth.
    """

    cabin: Label
    prices: Annotated[dict[Label, PriceRange | Literal[False]], Meta(max_length=64)] | None = None
    seats: Annotated[dict[Label, SeatCount | Label], Meta(max_length=64)] | None = None
    hold_back: SeatCount | dict[str, SeatCount] | None = None
    worth: Annotated[dict[Label, TierWorths], Meta(max_length=64)] | None = None


Event: TypeAlias = (
    FlightUpdated
    | FlightStatus
    | CabinUpdated
    | PassengerBooked
    | PassengerStatus
    | PreferencesSet
    | TermsSet
    | PassengerSeated
    | PassengerCalled
)
