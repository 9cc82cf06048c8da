"""Asking the Sentinels who the master is, whether it is being replaced, and by whom it would be.

`SENTINEL FAILOVER` promotes a replica while the old master still runs. For a moment the other
replicas keep following the old master, so `WAIT` succeeds for writes that are about to be thrown
away. Only the Sentinel that was given the order knows, so all of them are asked. If one is silent,
the replicas must testify instead: one that has been promoted acknowledges nothing more.
"""

import time
from collections.abc import Sequence, Set
from typing import Any, Self

from msgspec import Struct

from upgrade_service.store.connection.peers import Address, Peers, info_fields, pairs
from upgrade_service.store.connection.succession import Succession, preferred
from upgrade_service.store.errors import StoreUnavailableError

_PRIORITIES_CACHE_SECONDS = 0.1


class _Opinion(Struct, frozen=True):
    """One Sentinel's view of the master, its replicas, and any failover in progress."""

    epoch: int
    master: Address
    choosing: bool
    sentinels: int
    priorities: dict[Address, int]
    up: set[Address]
    hidden: int

    @classmethod
    def read(cls, flat: list[Any], named: list[bytes], listing: list[list[Any]]) -> Self:
        """Return one Redis Sentinel's view of the master, its replicas and any failover under way.

        The arguments are its replies to `MASTER`, `GET-MASTER-ADDR-BY-NAME` and `REPLICAS`, in
        order.
        """
        state = pairs(flat)
        replicas = {
            (replica[b"ip"].decode(), int(replica[b"port"])): replica
            for replica in map(pairs, listing)
        }
        unchanged = named == [state[b"ip"], state[b"port"]]
        return cls(
            epoch=int(state[b"config-epoch"]),
            master=(named[0].decode(), int(named[1])),
            choosing=unchanged and b"failover_in_progress" in state[b"flags"],
            sentinels=int(state[b"num-other-sentinels"]) + 1,
            priorities={at: int(replica[b"slave-priority"]) for at, replica in replicas.items()},
            up={at for at, replica in replicas.items() if b"s_down" not in replica[b"flags"]},
            hidden=max(0, int(state[b"num-slaves"]) - len(listing)),
        )


class FailoverWatch:
    """A client that asks all Sentinels about the master and failovers.

    Not safe for concurrent callers.
    """

    def __init__(
        self, name: str, addresses: Sequence[Address], sentinels: Peers, replicas: Peers
    ) -> None:
        self._addresses = list(dict.fromkeys(addresses))
        self._sentinels, self._replicas = sentinels, replicas
        self._questions = [
            ("SENTINEL", topic, name) for topic in ("MASTER", "GET-MASTER-ADDR-BY-NAME", "REPLICAS")
        ]
        self._reported_priorities: dict[Address, int] = {}
        self._reported_priorities_until = 0.0

    async def find_master(self) -> Address:
        """Return the master's address, according to the Sentinel with the newest configuration.

        A Sentinel that was cut off names an old master.
        """
        return max(await self._opinions(needed=1), key=lambda opinion: opinion.epoch).master

    async def vouch_for(self, master: Address) -> list[_Opinion]:
        """Check with the Sentinels that `master` is still the master, and return their views.

        Raise unless most of them answer, and none knows of another master or of a failover in
        progress.
        """
        opinions = await self._opinions(needed=len(self._addresses) // 2 + 1)
        if any(opinion.choosing or opinion.master != master for opinion in _newest(opinions)):
            raise StoreUnavailableError("Sentinel is replacing the master")
        return opinions

    async def succession(self, master: Address, holders: Set[Address]) -> Succession:
        """Ask the Sentinels which replicas could replace `master` in a failover.

        `holders`, the replicas that have the latest write, are asked for their own promotion
        priorities too. Raise if the master is being replaced.
        """
        await self._ask_replicas_for_priorities(holders)
        opinions = await self.vouch_for(master)
        newest = _newest(opinions)
        known = {at: priority for opinion in newest for at, priority in opinion.priorities.items()}
        reported = {
            at: self._reported_priorities.get(at, priority) for at, priority in known.items()
        }
        # Any Sentinel may lead the election, with the priorities it has or with fresh ones.
        views = [reported, *(opinion.priorities for opinion in newest if opinion.priorities)]
        sentinels = max(len(self._addresses), *(opinion.sentinels for opinion in newest))
        return Succession(
            listed=set(known),
            heirs=set.intersection(*map(preferred, views)),
            hidden=max(opinion.hidden for opinion in newest),
            unheard=sentinels - len(opinions),
            within_reach={
                at for opinion in newest for at in opinion.up if known[at] or reported[at]
            },
        )

    async def aclose(self) -> None:
        await self._sentinels.close()
        await self._replicas.close()

    async def _opinions(self, needed: int) -> list[_Opinion]:
        answers = await self._sentinels.ask(self._addresses, self._questions, needed)
        if len(answers) < needed:
            raise StoreUnavailableError(
                f"{len(answers)} of {len(self._addresses)} Sentinels answered, which is too few: "
                f"{self._sentinels.last_failure}"
            )
        return [_Opinion.read(*replies) for replies in answers.values()]

    async def _ask_replicas_for_priorities(self, replicas: Set[Address]) -> None:
        """Ask the replicas for their promotion priorities, unless those were read a moment ago.

        A Sentinel takes up to ten seconds to notice a change.
        """
        if time.monotonic() < self._reported_priorities_until and replicas <= set(
            self._reported_priorities
        ):
            return
        answers = await self._replicas.ask(replicas, [("INFO", "replication")])
        self._reported_priorities = {
            replica: int(priority)
            for replica, (info,) in answers.items()
            if (priority := info_fields(info).get("slave_priority"))
        }
        self._reported_priorities_until = time.monotonic() + _PRIORITIES_CACHE_SECONDS


def _newest(opinions: list[_Opinion]) -> list[_Opinion]:
    """Return the views of the Sentinels that have the newest configuration."""
    epoch = max(opinion.epoch for opinion in opinions)
    return [opinion for opinion in opinions if opinion.epoch == epoch]
