"""Commands and scripts, sent to whichever server owns their key."""

import asyncio
import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from redis.exceptions import (
    AskError,
    ClusterDownError,
    NoScriptError,
    ReadOnlyError,
    ResponseError,
    TryAgainError,
)

from upgrade_service.store.connection.peers import pairs as pairs
from upgrade_service.store.connection.pipeline import Argument, Command, Pipeline
from upgrade_service.store.connection.succession import Succession, cluster_succession
from upgrade_service.store.connection.topology import Topology
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.keys import fence_beside

# After these, the command is known not to have run. MovedError is an AskError.
_NOT_RUN = (AskError, TryAgainError, ClusterDownError, ReadOnlyError)
_RETRY_DELAYS = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


class RefusedCommandError(StoreUnavailableError):
    """Redis answered with an error, such as for lack of memory or permission."""


class Script:
    def __init__(self, source: str) -> None:
        self.source = source
        self.sha = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


class Client:
    """A Redis client that sends each command or script to the master that owns its key.

    With `durable`, a call returns only once the required replicas hold everything that it read or
    wrote.
    """

    def __init__(self, url: str, min_replicas: int) -> None:
        self._topology = Topology(url)
        self.min_replicas = min_replicas
        self.vouched: Mapping[str, str] = {}
        """Redis settings that the operator has stated, for servers that hide them."""
        self._pipelines: dict[tuple[str, int], Pipeline] = {}

    async def call(self, name: str, key: str, *args: Argument, durable: bool = False) -> Any:
        """Send the Redis command `name key *args`, and return its reply.

        With `durable`, also wait until the required number of replicas hold the data.
        """
        return await self.send(key, (name, key, *args), durable=durable)

    async def run(
        self,
        script: Script,
        keys: Sequence[str],
        args: Sequence[Argument],
        *,
        durable: bool = False,
    ) -> Any:
        tail = (len(keys), *keys, *args)
        try:
            return await self.send(keys[0], ("EVALSHA", script.sha, *tail), durable=durable)
        except NoScriptError:
            return await self.send(keys[0], ("EVAL", script.source, *tail), durable=durable)

    async def send(self, key: str, command: Command, *, durable: bool = False) -> Any:
        """Send any command to the Redis master that owns `key`, and return its reply.

        With `durable`, also wait until the required number of replicas hold the data.
        """
        pipeline = self._pipeline(fence_beside(key), self.min_replicas if durable else 0)
        for delay in _RETRY_DELAYS:
            reply = await pipeline.send(command)
            if not isinstance(reply, ResponseError):
                return reply
            if isinstance(reply, NoScriptError):
                raise reply
            if not isinstance(reply, _NOT_RUN):
                break
            await asyncio.sleep(delay)
        raise RefusedCommandError(f"Redis refused {command[0]!s}: {reply}")

    def post(self, key: str, command: Command) -> None:
        """Send a command once, without waiting for its reply, and ignore any failure."""
        reply = self._pipeline(fence_beside(key), 0).send(command)
        reply.add_done_callback(asyncio.Future.exception)

    @property
    def has_sentinels(self) -> bool:
        return self._topology.has_sentinels

    @property
    def lacks_role(self) -> bool:
        """Whether the servers are a Cluster that blocks the `ROLE` command."""
        return self._topology.lacks_role

    async def cluster_succession(self, key: str) -> Succession | None:
        """Return the Cluster's replicas of the master of `key`, and which of them may be promoted.

        Replicas that are down count too. Return None outside a Cluster, or if it refuses to say.
        """
        if self._topology.is_cluster:
            with suppress(RefusedCommandError):
                return cluster_succession(await self.send(key, ("CLUSTER", "NODES")))
        return None

    async def succession(self, key: str) -> Succession | None:
        """Return which replicas could replace the master of `key` in a failover, as last seen.

        Return None unless writes must reach a replica and Redis Sentinel or Cluster runs failovers.
        """
        if not (self.min_replicas and self._topology.holds_elections):
            return None
        with suppress(StoreUnavailableError):  # the answer matters most when it explains an outage
            await self.call("EXISTS", key, durable=True)
        return self._pipeline(fence_beside(key), self.min_replicas).succession

    async def close(self) -> None:
        await asyncio.gather(*(pipeline.close() for pipeline in self._pipelines.values()))

    def _pipeline(self, fence: str, replicas: int) -> Pipeline:
        if (pipeline := self._pipelines.get((fence, replicas))) is None:
            watch = self._topology.failover_watch() if self.min_replicas else None
            pipeline = self._pipelines[fence, replicas] = Pipeline(
                self._topology, fence, replicas, watch
            )
        return pipeline
