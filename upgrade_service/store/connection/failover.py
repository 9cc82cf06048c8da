"""Asking the Sentinels whether a master is being replaced.

`SENTINEL FAILOVER` promotes a replica while the old master still runs. For a moment the other
replicas keep following the old master, so `WAIT` succeeds for writes that are about to be thrown
away. Only the Sentinel that was given the order knows, so all of them are asked.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeAlias

from redis.asyncio.connection import AbstractConnection
from redis.exceptions import RedisError

Address: TypeAlias = tuple[str, int]

_PATIENCE = 0.5
_REST_AFTER_FAILURE = 2.0


class FailoverWatch:
    """For one caller at a time. A Sentinel that does not answer has no say."""

    def __init__(
        self,
        name: str,
        sentinels: Sequence[Address],
        connect: Callable[[Address], Awaitable[AbstractConnection]],
    ) -> None:
        self._name, self._connect = name, connect
        self._resting_until = dict.fromkeys(sentinels, 0.0)
        self._connections: dict[Address, AbstractConnection] = {}

    async def is_deposed(self, master: Address) -> bool:
        """Whether a Sentinel with the newest configuration names another master, or soon will."""
        awake = [s for s, until in self._resting_until.items() if until <= time.monotonic()]
        opinions = [each for each in await asyncio.gather(*map(self._ask, awake)) if each]
        newest = max((epoch for epoch, _ in opinions), default=0)
        return any(named != master for epoch, named in opinions if epoch == newest)

    async def close(self) -> None:
        while self._connections:
            await self._connections.popitem()[1].disconnect(nowait=True)

    async def _ask(self, sentinel: Address) -> tuple[int, Address | None] | None:
        """Its configuration's epoch, and its master: None while it is choosing a new one."""
        try:
            async with asyncio.timeout(_PATIENCE):
                if sentinel not in self._connections:
                    self._connections[sentinel] = await self._connect(sentinel)
                connection = self._connections[sentinel]
                questions = [
                    ("SENTINEL", q, self._name) for q in ("MASTER", "GET-MASTER-ADDR-BY-NAME")
                ]
                await connection.send_packed_command(connection.pack_commands(questions))
                flat, named = await connection.read_response(), await connection.read_response()
        except (RedisError, TimeoutError):
            self._resting_until[sentinel] = time.monotonic() + _REST_AFTER_FAILURE
            if broken := self._connections.pop(sentinel, None):
                await broken.disconnect(nowait=True)
            return None
        state = dict(zip(flat[::2], flat[1::2], strict=True))
        choosing = b"failover_in_progress" in state[b"flags"] and named == [
            state[b"ip"],
            state[b"port"],
        ]
        return int(state[b"config-epoch"]), None if choosing else (named[0].decode(), int(named[1]))
