"""The core of the mechanism: blocks that hold their best offers while agents propose.

By theorem 1, the cumulative offer process ends where deferred acceptance ends when each agent
walks their contracts best first and, within a contract, the blocks in precedence order. A
block's *bar*, the priority that an offer must beat, only ever rises. So an agent may pass over
every offer that is not above the bar, and contracts need never be listed in full.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush, heapreplace
from itertools import chain
from typing import TypeAlias

Offer: TypeAlias = tuple[int, int, int, int, int]
"""An agent's offer to a block: priority, agent, block, position in their list, contract there.

A plain tuple, because the heaps compare it. Priorities are positive and distinct in a block.
"""

NextOffer: TypeAlias = Callable[[int, int, list[int]], Offer | None]
"""A function of agent, list position and bars that returns the agent's next viable offer.

That is their best offer, from the position onwards, that is above its block's bar.
"""


class HeldOffers:
    """The offers that each block holds. The order in which agents propose does not matter."""

    __slots__ = ("_ceiling", "_heaps", "_seats", "bars")

    def __init__(self, seats: Sequence[int], ceiling: int) -> None:
        """Start with blocks of these sizes that hold no offers.

        `ceiling` is a priority number that no offer exceeds. An offer must beat it to enter a block
        without seats, so such a block accepts nothing.
        """
        self._seats, self._ceiling = seats, ceiling
        self._heaps: list[list[Offer]] = [[] for _ in seats]
        self.bars = [0 if count else ceiling for count in seats]

    def propose(self, agents: Iterable[int], next_offer: NextOffer) -> int:
        """Let each bidder in `agents` offer until a block holds them, then whoever they displace.

        `next_offer` takes a bidder, a position in their list and each block's priority to beat, and
        returns their next offer that would be held. A bidder who runs out of offers stays unseated.
        Return how many offers were displaced.
        """
        seats, heaps, bars = self._seats, self._heaps, self.bars
        displacements = 0
        for agent in agents:
            offer = next_offer(agent, 0, bars)
            while offer is not None:
                block = offer[2]
                heap = heaps[block]
                if not bars[block]:  # it has a seat left
                    heappush(heap, offer)
                    if len(heap) == seats[block]:
                        bars[block] = heap[0][0]
                    break
                _, displaced, _, position, _ = heapreplace(heap, offer)
                bars[block] = heap[0][0]
                offer = next_offer(displaced, position, bars)
                displacements += 1
        return displacements

    def shrunk(self, seats: Sequence[int], next_offer: NextOffer) -> "HeldOffers":
        """Return the offers that would be held if the blocks had only these, fewer, seats.

        What a larger block turned down a smaller would too, so only displaced bidders offer again.
        """
        other = HeldOffers(seats, self._ceiling)
        put_out: list[Offer] = []
        for block, (held, count) in enumerate(zip(self._heaps, seats, strict=True)):
            heap = other._heaps[block] = held.copy()
            put_out += (heappop(heap) for _ in range(len(heap) - count))
            if heap and len(heap) == count:
                other.bars[block] = heap[0][0]
        other.propose([offer[1] for offer in put_out], next_offer)
        return other

    def copy(self) -> "HeldOffers":
        """Return a copy that can take more proposals without changing the original."""
        other = HeldOffers((), self._ceiling)
        other._seats, other.bars = self._seats, self.bars.copy()
        other._heaps = [heap.copy() for heap in self._heaps]
        return other

    def __iter__(self) -> Iterator[Offer]:
        return chain.from_iterable(self._heaps)
