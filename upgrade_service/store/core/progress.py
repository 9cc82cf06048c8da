"""Detecting that the store has lost acknowledged work, as after a restore or a bad failover.

Only a process's memory of what the store held before can show that.
"""

import asyncio

import structlog

from upgrade_service.store import keys
from upgrade_service.store.connection.client import Client
from upgrade_service.store.core.scripts import load_script

WENT_BACK = "store_went_back"
"""The name of the counter of times that the store has lost acknowledged work."""

_PROGRESS = load_script("streams/progress")

log = structlog.get_logger()


class Progress:
    """A detector of lost work, which compares each partition's streams and event count over time.

    It counts only work that the required replicas hold, so a clean failover raises no alarm.
    """

    def __init__(self, client: Client, partitions: list[keys.PartitionKeys]) -> None:
        self._client = client
        self._counters = partitions[0].counters
        self._keys = [
            [
                partition.counters,
                partition.awards,
                partition.log,
                partition.actions,
                partition.link_endings,
            ]
            for partition in partitions
        ]
        self._keys[0] += keys.POLICY_LOG, keys.ERASURE_LOG
        self._applied = [0] * len(partitions)
        self._ends: list[list[int | bytes]] = [[] for _ in partitions]
        self.setbacks = 0

    async def check(self) -> None:
        """Log an error and count one data loss if Redis has lost writes since the last check."""
        found = await asyncio.gather(
            *(
                self._client.run(_PROGRESS, names, ends, durable=True)
                for names, ends in zip(self._keys, self._ends, strict=True)
            )
        )
        behind = []
        for n, (applied, lost_entries, ends) in enumerate(found):
            if lost_entries or applied < self._applied[n]:
                behind.append(n)
            self._applied[n], self._ends[n] = applied, ends
        if behind:
            self.setbacks += 1
            log.error("store.went_back", partitions=behind, see="docs/backup.md#after-a-restore")
        await self._share_count()

    async def _share_count(self) -> None:
        """Set Redis's and this process's counts of data losses to the higher of the two.

        So a new process learns the count, and a store that has lost it gets it back.
        """
        stored = int(await self._client.call("HGET", self._counters, WENT_BACK) or 0)
        if stored < self.setbacks:
            await self._client.call("HSET", self._counters, WENT_BACK, self.setbacks)
        self.setbacks = max(stored, self.setbacks)
