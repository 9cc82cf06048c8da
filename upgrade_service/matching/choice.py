"""A branch's choice function (section 3.2 of the paper)."""

from collections.abc import Iterable

from upgrade_service.matching.market import Entry, Market, MarketError, Placement, entry, split


def choose(market: Market, branch: str, offers: Iterable[Entry]) -> dict[str, Placement]:
    """Return the offers that a branch (such as a cabin) accepts, by bidder, in order of filling.

    An offer is a bidder's name and a term, such as a price. Each of the branch's blocks in turn
    takes its best offers, and no bidder is taken twice.
    """
    if branch not in market.blocks:
        raise MarketError(f"unknown branch {branch!r}")
    offered = {entry(*split(offer)) for offer in offers}
    chosen: dict[str, Placement] = {}
    for block in market.blocks[branch]:
        full = len(chosen) + block.seats
        acceptable = offered & block.priorities.keys()
        for contract in sorted(acceptable, key=block.priorities.__getitem__, reverse=True):
            if len(chosen) == full:
                break
            agent, term = split(contract)
            chosen.setdefault(agent, Placement(branch, term, block.name))
    return chosen
