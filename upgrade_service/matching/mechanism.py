"""The cumulative offer mechanism on a market whose lists are written out."""

import sys

from upgrade_service.matching.market import Entry, Market, Placement, RankedBlock, split
from upgrade_service.matching.offers import HeldOffers, Offer


def solve(market: Market) -> dict[str, Placement | None]:
    """Match bidders to seats, and return each one's placement, or None if they get no seat.

    Each bidder makes offers down their ranked list, and each block holds its best offers so far and
    rejects the rest, until nobody has more to offer. This is the cumulative offer process.
    """
    names, lists = list(market.lists), list(market.lists.values())
    blocks: list[RankedBlock] = []
    blocks_by_branch: dict[str, list[tuple[int, dict[Entry, int]]]] = {}
    for branch, branch_blocks in market.blocks.items():
        blocks_by_branch[branch] = [
            (n, block.priorities) for n, block in enumerate(branch_blocks, len(blocks))
        ]
        blocks += branch_blocks

    def next_offer(agent: int, position: int, bars: list[int]) -> Offer | None:
        name = names[agent]
        contract: Entry
        for listed in lists[agent][position:]:
            if isinstance(listed, str):
                branch, contract = listed, name
            else:
                branch, contract = listed[0], (name, listed[1])
            for block, priorities in blocks_by_branch[branch]:
                priority = priorities.get(contract, 0)
                if priority > bars[block]:
                    return priority, agent, block, position, 0
            position += 1
        return None

    held = HeldOffers([block.seats for block in blocks], ceiling=sys.maxsize)
    held.propose(range(len(names)), next_offer)

    outcome: dict[str, Placement | None] = dict.fromkeys(names)
    for _, agent, block, position, _ in held:
        outcome[names[agent]] = Placement(*split(lists[agent][position]), blocks[block].name)
    return outcome
