"""How many seats each cabin, and each block in it, has to give."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.flight.events import ABSENT, CabinUpdated
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import event_order
from upgrade_service.clearing.policy.model import Cabin, Phase, Policy
from upgrade_service.clearing.standing.roster import Roster

Move: TypeAlias = tuple[Cabin | None, Cabin | None, str]
"""A live award: out of which cabin, into which, and in which block."""


class CabinSeats(Struct, frozen=True):
    cabin: Cabin
    record: CabinUpdated
    free: int
    """Seats before any award is counted. Negative when the cabin is oversold."""
    open: int
    """Seats after the live awards. Negative when the cabin is overfull."""
    taken: Counter[str]
    """Live awards by block."""

    def block_sizes(self) -> list[int]:
        """The seats of each block. Quotas come from `free`, so clearing twice never doubles one."""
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
"""The cabins that have had a `cabin.updated`, best first."""


def count_seats(flight: Flight, policy: Policy, roster: Roster, phase: Phase) -> Seating:
    # Sorted so that, between two names of one cabin, the winning event comes last.
    records = {policy.cabin(r.cabin): r for r in sorted(flight.cabins, key=event_order)}
    absent = Counter(p.cabin for p in roster.passengers if p.status in ABSENT)
    seating = {}
    for cabin in policy.cabins:
        if record := records.get(cabin):
            held_back = cabin.hold_back if phase == "advance" else 0
            unsold = record.capacity - record.sold - (record.blocked or 0)
            free = unsold - held_back + absent[cabin]
            seating[cabin] = CabinSeats(cabin, record, free, free, Counter())
    live = (award for award in flight.awards if award.live)
    return after_moves(
        seating, ((policy.cabin(a.from_cabin), policy.cabin(a.cabin), a.slot) for a in live)
    )


def after_moves(seating: Seating, moves: Iterable[Move]) -> Seating:
    freed: Counter[Cabin | None] = Counter()
    taken = {cabin: seats.taken.copy() for cabin, seats in seating.items()}
    for source, target, slot in moves:
        freed[source] += 1
        freed[target] -= 1
        if target in taken:
            taken[target][slot] += 1
    return {
        cabin: replace(seats, open=seats.open + freed[cabin], taken=taken[cabin])
        for cabin, seats in seating.items()
    }
