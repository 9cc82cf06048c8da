"""The gate agent's view of a flight: its seats, waiting lists, passengers and warnings."""

from collections.abc import Set
from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct
from msgspec.structs import asdict, replace

from upgrade_service.clearing.contest.clears import ClearTrace
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Channel, Policy
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.calls import Call, call_list
from upgrade_service.clearing.reports.passengers import PassengerView, view_passengers
from upgrade_service.clearing.reports.remedies import Remedy, remedy_for
from upgrade_service.clearing.reports.summary import FlightSummary, summarise
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.by_hand import downgrade_order
from upgrade_service.clearing.standing.seats import CabinSeats
from upgrade_service.clearing.standing.warnings import FlightWarning


class ChannelView(Struct, frozen=True, kw_only=True):
    """A channel's prices. `min`, `max` and `step` are in its `unit`, and null if it has none.

    `worth` is what a request counts for by tier, in the flight's `currency`. Nobody pays it, and it
    is not for passengers to see.
    """

    name: str
    unit: Literal["cash", "miles"] | None
    min: str | None
    max: str | None
    step: str | None
    copay: str
    closed: bool
    worth: dict[str, str] = {}


class SlotView(Struct, frozen=True, kw_only=True):
    """One block of a cabin, with the `seats` it has to give now and its count of live awards."""

    name: str
    seats: int
    awarded: int
    channels: list[str]
    rank: tuple[str, ...]
    min_tier: str | None


class CabinView(Struct, frozen=True, kw_only=True):
    """One cabin as a gate agent sees it: its seat counts, waiting list, blocks and prices.

    `sold` counts the passengers who bought the cabin, and `absent` those of them who do not travel.
    `in_doubt` counts seats that are held because a warning leaves it open who sits in them.
    `clear_would_mend` says that the next clear would move enough passengers out of an overfull
    cabin. Unless the cabin is overfull, `remedy` is null and `downgrade_order` is empty.

    `waiting` and `downgrade_order` hold passenger ids. `waiting` has those whom a clear would seat,
    then whom one, two and three more seats would add (unless the clear is very costly), then the
    others in the rest block's order, and last those not checked in.
    """

    name: str
    codes: list[str]
    capacity: int
    sold: int
    ticketed: int | None
    absent: int
    in_doubt: int
    moved_in: int
    moved_out: int
    blocked: int
    open: int
    overfull: int
    clear_would_mend: bool
    remedy: Remedy | None
    downgrade_order: list[str]
    waiting: list[str]
    from_cabins: list[str]
    slots: list[SlotView]
    channels: list[ChannelView]


class FlightView(FlightSummary, frozen=True, kw_only=True):
    """A flight as a gate agent sees it: its summary, cabins, passengers, calls and warnings."""

    currency: str | None
    currencies: list[str]
    can_relieve: bool
    cabins: list[CabinView]
    clearable: bool
    passengers: list[PassengerView]
    calls: list[Call]
    warnings: list[FlightWarning]


def view(flight: Flight, policy: Policy | None, at: datetime) -> FlightView:
    """Return the gate agent's view of a flight at a given time."""
    return view_of(FlightAnalysis(flight, policy, "gate", at))


def view_of(
    analysis: FlightAnalysis, earlier: FlightView | None = None, touched: Set[str] = frozenset()
) -> FlightView:
    """Return the gate agent's view of a flight: cabins, passengers, whom to call and warnings.

    Passengers are called to hear that they won or lost an upgrade. Without its policy a flight has
    no cabins to show, and a warning says so. To save work, pass an `earlier` view with the same
    open seats and eligible choices: only the passengers whose ids are in `touched` are then
    rebuilt.
    """
    flight, policy = analysis.flight, analysis.policy
    assessed, trace, waiting = analysis.assessed, analysis.trace, analysis.waiting
    if earlier:
        renewed = {
            passenger.id: passenger for passenger in view_passengers(flight, assessed, touched)
        }
        passengers = [renewed.get(passenger.id, passenger) for passenger in earlier.passengers]
    else:
        passengers = view_passengers(flight, assessed, flight.passenger_ids())
    if earlier and not earlier.overfull:  # whom to downgrade depends on who has been confirmed
        cabins = earlier.cabins
    else:
        cabins = _cabin_views(replace(assessed, flight=flight), trace, waiting) if assessed else []
    unchanged = [call for call in earlier.calls if call.passenger not in touched] if earlier else []
    return FlightView(
        **asdict(summarise(analysis)),
        currency=policy.currency if policy else None,
        currencies=[policy.currency, *policy.exchange] if policy else [],
        can_relieve=bool(policy and policy.oversale),
        cabins=cabins,
        clearable=trace is not None,
        passengers=passengers,
        calls=call_list(flight, policy, passengers, analysis.warnings, unchanged),
        warnings=analysis.warnings,
    )


def _cabin_views(
    assessed: AssessedFlight, trace: ClearTrace | None, waiting: dict[Cabin, list[str]]
) -> list[CabinView]:
    mended = {c.name for c in trace.clear.cabins if not c.overfull} if trace else set()
    return [
        _cabin_view(assessed, seats, waiting[cabin], cabin.name in mended)
        for cabin, seats in assessed.seating.items()
    ]


def _cabin_view(
    assessed: AssessedFlight, seats: CabinSeats, waiting: list[str], mended: bool
) -> CabinView:
    """Return one cabin's seat counts, blocks, channels and waiting list, for a gate agent.

    `waiting` has the passenger ids in order. `mended` says that the cabin would not be overfull
    after a clear.
    """
    cabin, policy, overfull = seats.cabin, assessed.policy, max(0, -seats.open)
    to_downgrade = downgrade_order(assessed.flight, policy, cabin) if overfull else []
    return CabinView(
        name=cabin.name,
        codes=[
            code.upper()
            for code, index in policy.cabin_index.items()
            if index == cabin.index and code != policy.fold(cabin.name)
        ],
        capacity=seats.record.capacity,
        sold=seats.sold,
        ticketed=seats.record.ticketed,
        absent=seats.absent,
        in_doubt=seats.in_doubt,
        moved_in=seats.taken.total(),
        moved_out=seats.open - seats.free + seats.taken.total(),
        blocked=seats.record.blocked or 0,
        open=max(0, seats.open),
        overfull=overfull,
        clear_would_mend=overfull > 0 and mended,
        remedy=remedy_for(assessed, cabin, len(to_downgrade), mended) if overfull else None,
        downgrade_order=[award.passenger for award in to_downgrade],
        waiting=list(waiting),
        from_cabins=[policy.cabins[index].name for index in sorted(cabin.sources)],
        slots=[
            SlotView(
                name=slot.name,
                seats=size,
                awarded=seats.taken[slot.name],
                channels=list(slot.channels),
                rank=slot.rank,
                min_tier=policy.tiers[slot.min_tier] if slot.min_tier < policy.no_tier else None,
            )
            for slot, size in zip(cabin.slots, seats.block_sizes(), strict=True)
        ],
        channels=[_channel_view(policy, channel) for channel in cabin.channels.values()],
    )


def _channel_view(policy: Policy, channel: Channel) -> ChannelView:
    def amount(value: Decimal) -> str | None:
        if channel.unit is None:
            return None
        return policy.format_cash(value) if channel.unit == "cash" else str(int(value))

    rungs = channel.rungs
    return ChannelView(
        name=channel.name,
        unit=channel.unit,
        min=amount(rungs[0]),
        max=amount(rungs[-1]),
        step=amount(rungs[1] - rungs[0]) if len(rungs) > 1 else None,
        copay=policy.format_cash(channel.copay),
        closed=channel.closed,
        worth={
            tier: policy.format_cash(worth)
            for tier, worth in zip(policy.tiers, channel.worths, strict=False)
            if worth
        },
    )
