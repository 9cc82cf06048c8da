"""A flight as a market for the mechanism: passengers are the agents and cabins the branches."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from math import isqrt
from typing import TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.contest.priorities import Priorities
from upgrade_service.clearing.policy.model import Cabin, Channel, Slot
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.clearing.standing.roster import Passenger, seated_in
from upgrade_service.clearing.standing.seats import Move, Seating
from upgrade_service.matching.offers import HeldOffers, NextOffer, Offer

Lists: TypeAlias = dict[int, list[Ladder]]
"""The ladders of each entrant who is in a run."""

_STAY = -1
"""In the place of a rung: the contract that keeps a passenger in their own cabin."""


class Win(Struct, frozen=True, gc=False):
    ladder: Ladder
    rung: int
    slot: Slot
    priority: int


class Round(Struct, frozen=True):
    """One run of the mechanism whose outcome was taken as awarded."""

    seating: Seating
    sizes: list[int]
    """Of the blocks, with the seats that movers bring."""
    lists: Lists
    wins: dict[int, Win]


class Contest:
    """The passengers who take part with an eligible choice. An entrant is an index into them."""

    def __init__(self, assessed: AssessedFlight, priorities: Priorities | None = None) -> None:
        """It need not work out `priorities` that are known for the same entrants."""
        self.passengers: list[Passenger] = []
        self.homes: list[Cabin] = []
        self.lists: Lists = {}
        for passenger, ladders in assessed.ladders.items():
            if (
                ladders
                and passenger.exclusion is None
                and (home := seated_in(assessed.policy, passenger))
            ):
                self.lists[len(self.passengers)] = ladders
                self.passengers.append(passenger)
                self.homes.append(home)
        self.entrants = {passenger: n for n, passenger in enumerate(self.passengers)}
        self.priorities = priorities or Priorities(
            assessed.flight.id, assessed.policy, self.passengers
        )

        self.slots: list[Slot] = []
        self._doors: dict[Channel, list[tuple[int, list[int], int, int]]] = {}
        personal, priced = self.priorities.personal, self.priorities.priced
        for cabin in assessed.seating:
            blocks = list(enumerate(cabin.slots, len(self.slots)))
            self.slots += cabin.slots
            for channel in cabin.channels.values():
                self._doors[channel] = [
                    (block, personal(slot, channel), *priced(slot, channel))
                    for block, slot in blocks
                    if channel.name in slot.channels
                ]
        rests = {cabin: cabin.rest for cabin in assessed.policy.cabins}
        self.stay_slots = [rests[home] for home in self.homes]
        """The block to which each entrant brings their seat."""
        self._own_slots = (
            dict(self._sitting_in(assessed.seating)) if assessed.policy.keep_free else {}
        )
        for entrant, slot in self._own_slots.items():
            self.stay_slots[entrant] = slot
        numbers: dict[Slot | None, int] = {slot: n for n, slot in enumerate(self.slots)}
        self._stay_blocks = list(map(numbers.get, self.stay_slots))
        self.work = 0
        """What the runs so far have cost, counted the same on every machine."""

    def _sitting_in(self, seating: Seating) -> Iterator[tuple[int, Slot]]:
        """The blocks of those who have paid. In the rest block, their seats would leave a quota.

        It holds whatever they ask for, or a holder could gain by choosing where their seat goes.
        """
        for entrant, (passenger, home) in enumerate(zip(self.passengers, self.homes, strict=True)):
            if (held := passenger.award) and held.paid and home in seating:
                own = (slot for slot in home.slots if slot.name == held.slot)
                yield from ((entrant, slot) for slot in own if seating[home].open >= 0)

    def run(self, lists: Lists, seating: Seating) -> Round:
        """The cumulative offer outcome for these entrants on these seats."""
        (sizes,) = self._block_sizes(lists, seating)
        held = self._empty_blocks(sizes)
        self.propose(held, lists, lists)
        return Round(seating, sizes, lists, self.wins(held, lists))

    def run_each(self, seatings: Sequence[Seating]) -> list[Round]:
        """Like a `run` of everyone on each seating, for seatings that differ little.

        Everyone proposes only once, to blocks as large as any of the seatings makes them.
        """
        lists, proposer = self.lists, self.proposer(self.lists)
        sizes = self._block_sizes(lists, *seatings)
        largest = self._empty_blocks(list(map(max, zip(*sizes, strict=True))))
        largest.propose(lists, proposer)
        return [
            Round(seating, own, lists, self.wins(largest.shrunk(own, proposer), lists))
            for seating, own in zip(seatings, sizes, strict=True)
        ]

    def blank_round(self, seating: Seating) -> Round:
        """Everyone's lists on these seats, before anybody has proposed."""
        (sizes,) = self._block_sizes(self.lists, seating)
        return Round(seating, sizes, self.lists, {})

    def reruns(self, run: Round, changing: Collection[int]) -> "Reruns":
        """Return a quick way to `run` lists that differ from a round's in these entrants alone."""
        everyone = Reruns(self, run, self._empty_blocks(run.sizes), list(run.lists))
        return everyone.narrowed(run, changing)

    def next_in_line(self, run: Round) -> Iterable[int]:
        """Who would win if each block that gave a seat in this round had a few more."""
        giving = {win.slot for win in run.wins.values()}
        sizes = zip(self.slots, run.sizes, strict=True)
        more = isqrt(len(run.lists)) // len(giving) + 1
        held = self._empty_blocks([size + more * (slot in giving) for slot, size in sizes])
        self.propose(held, run.lists, run.lists)
        return self.wins(held, run.lists)

    def _block_sizes(self, lists: Lists, *seatings: Seating) -> list[list[int]]:
        """Seats by block, for each seating. A mover brings their own to a block of their cabin.

        Their last contract, to stay, outranks all others there. So the seat is given away only
        if they move up, and only once the cabin has made up for being overfull.
        """
        movers = Counter(map(self.stay_slots.__getitem__, lists))
        return [
            [
                max(0, size + movers[slot] + (min(0, seats.open) if slot.seats is None else 0))
                for cabin, seats in seating.items()
                for slot, size in zip(cabin.slots, seats.block_sizes(), strict=True)
            ]
            for seating in seatings
        ]

    def _empty_blocks(self, sizes: list[int]) -> HeldOffers:
        return HeldOffers(sizes, ceiling=self.priorities.limit + len(self.passengers))

    def propose(self, held: HeldOffers, entrants: Collection[int], lists: Lists) -> None:
        displaced = held.propose(entrants, self.proposer(lists))
        choices = sum(map(len, map(lists.__getitem__, entrants)))
        self.work += choices + 5 * (displaced + len(self.slots))

    def proposer(self, lists: Lists) -> NextOffer:
        doors, stay_blocks, stay_priority = self._doors, self._stay_blocks, self.priorities.limit

        def next_offer(entrant: int, position: int, bars: list[int]) -> Offer | None:
            for ladder in lists[entrant][position:]:
                # The cheapest rung that any block would take, in the earliest such block.
                offer, cheapest = None, ladder.top + 1
                for block, personal, first, rise in doors[ladder.channel]:
                    priority = personal[entrant] + first
                    gap = bars[block] - priority
                    if gap < 0:
                        rung = ladder.low
                    elif rise:
                        rung = gap // rise + 1
                        if rung < ladder.low:
                            rung = ladder.low
                    else:
                        continue
                    if rung < cheapest:
                        offer = priority + rung * rise, entrant, block, position, rung
                        cheapest = rung
                if offer is not None:
                    return offer
                position += 1
            home = stay_blocks[entrant]
            if home is not None and stay_priority + entrant > bars[home]:
                return stay_priority + entrant, entrant, home, position, _STAY
            return None

        return next_offer

    def wins(self, held: HeldOffers, lists: Lists) -> dict[int, Win]:
        return {
            entrant: Win(lists[entrant][position], rung, self.slots[block], priority)
            for priority, entrant, block, position, rung in held
            if rung != _STAY
        }

    def moves(self, rounds: Sequence[Round]) -> list[Move]:
        return [
            Move(self.homes[entrant], win.ladder.cabin, win.slot.name, left.name if left else None)
            for taken in rounds
            for entrant, win in taken.wins.items()
            for left in [self._own_slots.get(entrant)]
        ]


class Reruns(Struct, frozen=True):
    """Runs on one round's seats, in which all but the `changing` entrants have already proposed.

    The order of proposals does not matter, so each run goes on from where the others came to rest.
    """

    contest: Contest
    round: Round
    held: HeldOffers
    changing: list[int]

    def __call__(self, lists: Lists) -> Round:
        held = self.held.copy()
        self.contest.propose(held, [n for n in self.changing if n in lists], lists)
        return Round(self.round.seating, self.round.sizes, lists, self.contest.wins(held, lists))

    def narrowed(self, run: Round, changing: Collection[int]) -> "Reruns":
        """Return reruns in which only these still change, and the rest have the lists of `run`."""
        held = self.held.copy()
        self.contest.propose(held, [n for n in self.changing if n not in changing], run.lists)
        still = set(self.changing)
        return Reruns(self.contest, run, held, [n for n in changing if n in still])

    def without_hopeless(self, lists: Lists, but: Collection[int]) -> "Reruns":
        """Return reruns that leave out those whom every block already turns down on these lists."""
        offer, bars = self.contest.proposer(lists), self.held.bars
        return replace(self, changing=[n for n in self.changing if n in but or offer(n, 0, bars)])
