"""Which replicas must hold a write, so that whichever is promoted holds it.

`WAIT` counts any replica, but an election does not consider them all. Among those it does
consider, the heirs, it takes the one that is furthest ahead. So an heir must hold the write.
"""

from collections.abc import Mapping, Set

from msgspec import Struct

from upgrade_service.store.connection.peers import Address


class Succession(Struct, frozen=True):
    """A master's replicas (`listed`), and those that a failover would prefer (`heirs`)."""

    listed: Set[Address]
    heirs: Set[Address]
    hidden: int = 0
    """The number of replicas that may be promoted, but whose address and priority are unknown."""
    unheard: int = 0
    """The number of Sentinels not heard from, which may be promoting a replica unnoticed."""
    within_reach: Set[Address] = frozenset()
    """The replicas that an unheard Sentinel could be promoting."""

    @property
    def is_unequal(self) -> bool:
        """Whether a failover would favour some replicas, or may promote one of unknown address."""
        return bool(self.hidden) or self.heirs != self.listed

    def is_safe_with(self, holders: Set[Address]) -> bool:
        """Return whether a write would survive a failover if only the replicas `holders` had it."""
        everyone = len(holders) >= len(self.listed) + self.hidden
        if holders.isdisjoint(self.listed):  # the master may know them by other addresses
            return everyone
        if self.hidden:
            return everyone and self.listed <= holders
        if self.unheard and not self.within_reach <= holders:
            return False
        return self.listed <= holders or not holders.isdisjoint(self.heirs)


def preferred(priorities: Mapping[Address, int]) -> set[Address]:
    """Return the replicas that Sentinel would promote first: the lowest priority above 0.

    Sentinel prefers them however far behind they are.
    """
    best = min(filter(None, priorities.values()), default=None)
    return {replica for replica, priority in priorities.items() if priority == best}


def cluster_succession(nodes: bytes) -> Succession:
    """Parse a master's `CLUSTER NODES` reply into its replicas, and those that may be promoted."""
    rows = [line.split() for line in nodes.decode().splitlines()]
    myself = next(node for node, _, flags, *_ in rows if "myself" in flags)
    listed, heirs = set(), set()
    for _, endpoint, flags, master, *_ in rows:
        if master == myself:
            host, _, port = endpoint.partition("@")[0].rpartition(":")
            listed.add((host, int(port)))
            if "nofailover" not in flags:
                heirs.add((host, int(port)))
    return Succession(listed, heirs)
