"""Running the matching algorithm on a flight: passengers make offers, and blocks hold the best.

In the terms of `matching`, passengers are the agents and cabins the branches.
"""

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
"""The eligible choices of each passenger in a run, best first, by index in `Contest.passengers`."""

_STAY = -1
"""The stand-in for a price's index in the offer that keeps a passenger in their present cabin."""


class Win(Struct, frozen=True, gc=False):
    """A seat won in a run: the choice, its price's index (`rung`), the block and the priority."""

    ladder: Ladder
    rung: int
    slot: Slot
    priority: int


class Round(Struct, frozen=True):
    """One run of the matching: the seats and choices that went in, and the wins that came out."""

    seating: Seating
    sizes: list[int]
    """The seats in each block, including those now occupied by passengers who may move up."""
    lists: Lists
    wins: dict[int, Win]


class Contest:
    """The competition for a flight's seats, on which the matching can be run many times.

    An *entrant* is a passenger who takes part with an eligible choice, given as an index into
    `passengers`. `homes` has the cabin in which each sits now, and `lists` their eligible choices.
    """

    def __init__(self, assessed: AssessedFlight, priorities: Priorities | None = None) -> None:
        """Collect the passengers who compete for seats, and score their priority in each block.

        Pass `priorities` to reuse the scores already worked out for the same passengers.
        """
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
        self._blocks_by_channel: dict[Channel, list[tuple[int, list[int], int, int]]] = {}
        """For each block that takes a channel: its index, and the parts of a priority there."""
        personal, priced = self.priorities.personal, self.priorities.priced
        for cabin in assessed.seating:
            blocks = list(enumerate(cabin.slots, len(self.slots)))
            self.slots += cabin.slots
            for channel in cabin.channels.values():
                self._blocks_by_channel[channel] = [
                    (block, personal(slot, channel), *priced(slot, channel))
                    for block, slot in blocks
                    if channel.name in slot.channels
                ]
        rests = {cabin: cabin.rest for cabin in assessed.policy.cabins}
        self.stay_slots = [rests[home] for home in self.homes]
        """The block that gains each passenger's present seat if they move up."""
        self._paid_award_slots = (
            dict(self._blocks_of_paid_awards(assessed.seating)) if assessed.policy.keep_free else {}
        )
        for entrant, slot in self._paid_award_slots.items():
            self.stay_slots[entrant] = slot
        numbers: dict[Slot | None, int] = {slot: n for n, slot in enumerate(self.slots)}
        self._stay_blocks = list(map(numbers.get, self.stay_slots))
        self.work = 0
        """The cost of the runs so far, in steps that are counted alike on every machine."""

    def _blocks_of_paid_awards(self, seating: Seating) -> Iterator[tuple[int, Slot]]:
        """Yield the index of each passenger with a paid award, and the block that the award is in.

        If they move up again, the seat that they free returns to that block, not to the cabin's
        block for leftover seats. That is so whatever they now ask for, or they could gain by
        steering the seat. Passengers in cabins with more people than seats are skipped.
        """
        for entrant, (passenger, home) in enumerate(zip(self.passengers, self.homes, strict=True)):
            if (held := passenger.award) and held.paid and home in seating:
                award_slots = (slot for slot in home.slots if slot.name == held.slot)
                yield from ((entrant, slot) for slot in award_slots if seating[home].open >= 0)

    def run(self, lists: Lists, seating: Seating) -> Round:
        """Match these passengers' choices to these seats, and return who wins at what price."""
        (sizes,) = self._block_sizes(lists, seating)
        held = self._empty_blocks(sizes)
        self.propose(held, lists, lists)
        return Round(seating, sizes, lists, self.wins(held, lists))

    def run_each(self, seatings: Sequence[Seating]) -> list[Round]:
        """Return who would win at what price, for each of several similar counts of open seats.

        It saves time by matching everyone once, with each block at its largest, and then shrinking
        the blocks to each count.
        """
        lists, proposer = self.lists, self.proposer(self.lists)
        sizes = self._block_sizes(lists, *seatings)
        largest = self._empty_blocks(list(map(max, zip(*sizes, strict=True))))
        largest.propose(lists, proposer)
        return [
            Round(
                seating, block_sizes, lists, self.wins(largest.shrunk(block_sizes, proposer), lists)
            )
            for seating, block_sizes in zip(seatings, sizes, strict=True)
        ]

    def blank_round(self, seating: Seating) -> Round:
        """Return a seat allocation with everyone's choices and these seats, but no winners yet."""
        (sizes,) = self._block_sizes(self.lists, seating)
        return Round(seating, sizes, self.lists, {})

    def reruns(self, run: Round, changing: Collection[int]) -> "Reruns":
        """Return a function from passengers' choices to who wins the seats of the allocation `run`.

        Only the passengers whose indexes are in `changing` may have other choices than in `run`.
        The rest are matched once, now, which makes each call quick.
        """
        everyone = Reruns(self, run, self._empty_blocks(run.sizes), list(run.lists))
        return everyone.narrowed(run, changing)

    def next_in_line(self, run: Round) -> Iterable[int]:
        """Return the passengers who would win if each block that gave a seat had a few more."""
        giving = {win.slot for win in run.wins.values()}
        sizes = zip(self.slots, run.sizes, strict=True)
        more = isqrt(len(run.lists)) // len(giving) + 1
        held = self._empty_blocks([size + more * (slot in giving) for slot, size in sizes])
        self.propose(held, run.lists, run.lists)
        return self.wins(held, run.lists)

    def _block_sizes(self, lists: Lists, *seatings: Seating) -> list[list[int]]:
        """Return each block's number of seats, for each given count of the cabins' open seats.

        A block's number includes seats now occupied by the competing passengers in `lists`. They
        have first claim on those, so such a seat is given away only if its occupant moves up, and
        only once the cabin has no more passengers than seats.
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
        """Have the passengers at indexes `entrants` apply for seats, by their choices in `lists`.

        Each goes on until a block keeps their offer or no choice is left. `held` is updated with
        the offers that each block keeps for now, and `self.work` with the computing steps taken.
        """
        displaced = held.propose(entrants, self.proposer(lists))
        choices = sum(map(len, map(lists.__getitem__, entrants)))
        self.work += choices + 5 * (displaced + len(self.slots))

    def proposer(self, lists: Lists) -> NextOffer:
        """Return a function that finds a passenger's next offer that some block would accept.

        It is given the passenger's index, how far down their choices in `lists` to start, and the
        priority score to beat in each block. It returns their best remaining choice at the cheapest
        price that beats one, or else an offer to stay in their seat, or else None.
        """
        blocks_by_channel, stay_blocks, stay_priority = (
            self._blocks_by_channel,
            self._stay_blocks,
            self.priorities.limit,
        )

        def next_offer(entrant: int, position: int, bars: list[int]) -> Offer | None:
            for ladder in lists[entrant][position:]:
                # The cheapest rung that any block would take, in the earliest such block.
                offer, cheapest = None, ladder.top + 1
                for block, personal, first, rise in blocks_by_channel[ladder.channel]:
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
        """Return each winner's upgrade by passenger index, from the offers the blocks have kept."""
        return {
            entrant: Win(lists[entrant][position], rung, self.slots[block], priority)
            for priority, entrant, block, position, rung in held
            if rung != _STAY
        }

    def moves(self, rounds: Sequence[Round]) -> list[Move]:
        """Return the cabin left and the cabin entered by each winner in these runs of matching."""
        return [
            Move(self.homes[entrant], win.ladder.cabin, win.slot.name, left.name if left else None)
            for run in rounds
            for entrant, win in run.wins.items()
            for left in [self._paid_award_slots.get(entrant)]
        ]


class Reruns(Struct, frozen=True):
    """A half-finished run of the matching, to be finished many times with different choices.

    All but the `changing` passengers have already proposed. The order of proposals does not matter,
    so each run goes on from where the others came to rest.
    """

    contest: Contest
    round: Round
    held: HeldOffers
    changing: list[int]

    def __call__(self, lists: Lists) -> Round:
        """Finish matching passengers to seats, and return who wins at what price.

        `lists` has everyone's choices, by passenger index. Only those in `self.changing`, who were
        left out of the matching so far, now apply for seats.
        """
        held = self.held.copy()
        self.contest.propose(held, [n for n in self.changing if n in lists], lists)
        return Round(self.round.seating, self.round.sizes, lists, self.contest.wins(held, lists))

    def narrowed(self, run: Round, changing: Collection[int]) -> "Reruns":
        """Return a copy of this half-done seat matching in which more passengers have applied.

        Those whose indexes are in `changing` are still left out, so that their choices can vary.
        The others apply for seats now, with the choices that they have in `run`.
        """
        held = self.held.copy()
        self.contest.propose(held, [n for n in self.changing if n not in changing], run.lists)
        still = set(self.changing)
        return Reruns(self.contest, run, held, [n for n in changing if n in still])

    def without_hopeless(self, lists: Lists, but: Collection[int]) -> "Reruns":
        """Return a copy of this half-done seat matching that skips passengers who cannot win.

        They are those whose choices in `lists` all rank too low to get into any block. The
        passengers whose indexes are in `but` are never skipped.
        """
        offer, bars = self.contest.proposer(lists), self.held.bars
        return replace(self, changing=[n for n in self.changing if n in but or offer(n, 0, bars)])
