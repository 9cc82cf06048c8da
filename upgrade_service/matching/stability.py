"""Slot stability (section 4.1 of the paper), checked from its definition without the solver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Literal

from msgspec import Struct

from upgrade_service.matching.market import Market, MarketError, Placement, entry, split

_SENTENCES = {
    "blocking": "{agent!r} prefers {contract}, and that block would take it",
    "unacceptable": "{agent!r} holds {contract}, which one side does not list",
    "overfull": "{agent!r} holds {contract}, which has no seat left",
}


class Instability(Struct, frozen=True):
    """The agent, contract and block that show an outcome not to be slot-stable."""

    kind: Literal["blocking", "unacceptable", "overfull"]
    agent: str
    branch: str
    term: str
    slot: str

    def __str__(self) -> str:
        contract = f"{entry(self.branch, self.term)!r} in block {self.slot!r}"
        return _SENTENCES[self.kind].format(agent=self.agent, contract=contract)


def find_instability(market: Market, outcome: Mapping[str, Placement | None]) -> Instability | None:
    """Return the first flaw in an assignment of bidders to seats, or None if it has none.

    A flaw is a placement missing from the bidder's ranked list or the block's priority list, an
    overfull block, or a bidder who prefers a block that would take them. A bidder whom the outcome
    omits has no seat.
    """
    return next(_instabilities(market, outcome), None)


def _instabilities(
    market: Market, outcome: Mapping[str, Placement | None]
) -> Iterator[Instability]:
    """Yield each flaw in an assignment of bidders to seats.

    That is a placement missing from the bidder's ranked list or the block's priority list, an
    overfull block, or a bidder who prefers a block that would take them.
    """
    blocks = {
        (branch, b.name): b
        for branch, branch_blocks in market.blocks.items()
        for b in branch_blocks
    }
    held: dict[tuple[str, str], list[int]] = defaultdict(list)
    for agent, placed in outcome.items():
        if agent not in market.lists:
            raise MarketError(f"the outcome lists unknown agent {agent!r}")
        if placed is None:
            continue
        branch, term, slot = placed.branch, placed.term, placed.slot
        block = blocks.get((branch, slot))
        if (
            block is None
            or entry(agent, term) not in block.priorities
            or entry(branch, term) not in market.lists[agent]
        ):
            yield Instability("unacceptable", agent, branch, term, slot)
        elif len(held[branch, slot]) == block.seats:
            yield Instability("overfull", agent, branch, term, slot)
        else:
            held[branch, slot].append(block.priorities[entry(agent, term)])

    weakest = {
        key: min(held[key]) if len(held[key]) == block.seats else 0
        for key, block in blocks.items()
        if block.seats
    }
    for agent in market.lists:
        for wish in _preferred(market, agent, outcome.get(agent)):
            key = wish.branch, wish.slot
            priority = blocks[key].priorities.get(entry(agent, wish.term), 0)
            if key in weakest and priority > weakest[key]:
                yield Instability("blocking", agent, wish.branch, wish.term, wish.slot)


def _preferred(market: Market, agent: str, placed: Placement | None) -> Iterator[Placement]:
    """Yield the placements that the bidder `agent` prefers to `placed`, best first.

    Placements rank by the bidder's list of choices, and within a choice by the order of its blocks.
    A bidder with no seat prefers them all.
    """
    for branch, term in map(split, market.lists[agent]):
        for block in market.blocks[branch]:
            wish = Placement(branch, term, block.name)
            if wish == placed:
                return
            yield wish
