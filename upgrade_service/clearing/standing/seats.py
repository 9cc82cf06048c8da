"""The one count of who sits where: how many seats each cabin and block has to give."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.flight.events import ABSENT, LEFT, CabinUpdated
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import event_order
from upgrade_service.clearing.policy.model import Cabin, Phase, Policy
from upgrade_service.clearing.standing.roster import Passenger, Roster


class Move(NamedTuple):
    """An upgrade as the seat count sees it: from which cabin, to which, and in which block."""

    source: Cabin | None
    target: Cabin | None
    slot: str
    left_slot: str | None = None
    """The block of the award that this move replaces, if the seat goes back to that block."""


class CabinSeats(Struct, frozen=True):
    """One cabin's open seats, with each term of the sum that gives them."""

    cabin: Cabin
    record: CabinUpdated
    sold: int
    absent: int
    """The seats of the passengers who bought the cabin and are no-shows or offloaded."""
    in_doubt: int
    """Seats counted as taken, because somebody who is counted elsewhere may sit in them."""
    held_back: int
    """Seats left for sale, at this time and in this phase."""
    free: int
    """The spare seats before any award is counted. Negative when the cabin is oversold."""
    open: int
    """The spare seats after the live awards. Negative when the cabin is overfull."""
    taken: Counter[str]
    """The number of live awards into the cabin, by block name."""

    @property
    def is_tight(self) -> bool:
        """Whether a change to one passenger could overfill the cabin, with no new award or count.

        For example, a no-show turns up in a cabin that was oversold.
        """
        unsold = self.free - self.absent
        return unsold < 0 if self.record.ticketed is None else unsold <= 0

    def block_sizes(self) -> list[int]:
        """Return how many open seats each of the cabin's blocks has to give, in the policy's order.

        A block's quota is worked out from the seats that were open before any award. Its live
        awards are then deducted, so clearing twice never doubles it.
        """
        pool = unclaimed = max(0, self.free)
        left = max(0, self.open)
        sizes: list[int | None] = []
        for slot in self.cabin.slots:
            if slot.seats is None:
                sizes.append(None)
                continue
            asked = slot.seats if isinstance(slot.seats, int) else _share(slot.seats, pool)
            quota = min(unclaimed, asked)
            size = min(left, max(0, quota - self.taken[slot.name]))
            unclaimed -= quota
            left -= size
            sizes.append(size)
        return [left if size is None else size for size in sizes]


def _share(share: Fraction, seats: int) -> int:
    return seats * share.numerator // share.denominator


Seating: TypeAlias = dict[Cabin, CabinSeats]
"""The seat count of each cabin that has had a `cabin.updated`, best cabin first."""


class _Headcount:
    """Each cabin's seats that are sold, left by absent passengers or in doubt, from bookings."""

    def __init__(self, policy: Policy, passengers: list[Passenger]) -> None:
        self._passengers = passengers
        self.absent: Counter[Cabin | None] = Counter()
        self.in_doubt: Counter[Cabin | None] = Counter()
        for passenger in passengers:
            if passenger.status in LEFT:
                self.absent[passenger.cabin] += passenger.seats * (passenger.status in ABSENT)
                continue
            if passenger.doubt:
                self.in_doubt[passenger.ticketed] += passenger.seats
            if (
                passenger.award and passenger.seats > 1
            ):  # an award moves one seat, and the others may follow
                self.in_doubt[policy.cabin(passenger.award.cabin)] += passenger.seats - 1
            elif passenger.award and not passenger.seats:  # and here it frees none
                self.in_doubt[passenger.cabin] += 1

    def sold(self, cabin: Cabin, record: CabinUpdated) -> int:
        """Return how many of a cabin's seats are sold, not counting upgrades into it.

        `record` is the airline's latest report of the cabin's seats. If it counts tickets, the
        answer is the seats of the known passengers who bought the cabin, plus any tickets that no
        known booking accounts for.
        """
        if record.ticketed is None:
            return record.sold or 0
        booked = [passenger for passenger in self._passengers if passenger.status != "cancelled"]
        bought = sum(passenger.seats for passenger in booked if passenger.cabin is cabin)
        known = sum(passenger.seats for passenger in booked if passenger.ticketed is cabin)
        return bought + max(0, record.ticketed - known)


def count_seats(
    flight: Flight, policy: Policy, roster: Roster, phase: Phase, at: datetime
) -> Seating:
    """Return each cabin's open seats, after sales, blocked and held-back seats, and live awards."""
    # Sorted so that, between two names of one cabin, the winning event comes last.
    records = {policy.cabin(r.cabin): r for r in sorted(flight.cabins, key=event_order)}
    count = _Headcount(policy, roster.passengers)
    time_left = flight.details.departs_at - at if flight.details else timedelta.max
    seating = {}
    for cabin in policy.cabins:
        if record := records.get(cabin):
            sold, absent, in_doubt = (
                count.sold(cabin, record),
                count.absent[cabin],
                count.in_doubt[cabin],
            )
            held_back = cabin.held_back(time_left) if phase == "advance" else 0
            free = record.capacity - sold - (record.blocked or 0) - held_back + absent - in_doubt
            seating[cabin] = CabinSeats(
                cabin, record, sold, absent, in_doubt, held_back, free, free, Counter()
            )
    live = (award for award in flight.awards if award.live)
    return after_moves(
        seating, (Move(policy.cabin(a.from_cabin), policy.cabin(a.cabin), a.slot) for a in live)
    )


def after_moves(seating: Seating, moves: Iterable[Move]) -> Seating:
    """Return the seat counts after some upgrades, each of which takes a seat and frees one."""
    freed: Counter[Cabin | None] = Counter()
    taken = {cabin: seats.taken.copy() for cabin, seats in seating.items()}
    for source, target, slot, left_slot in moves:
        freed[source] += 1
        freed[target] -= 1
        if target in taken:
            taken[target][slot] += 1
        if source and left_slot:
            taken[source][left_slot] -= 1
    return {
        cabin: replace(seats, open=seats.open + freed[cabin], taken=taken[cabin])
        for cabin, seats in seating.items()
    }
