"""Short queries to Sentinels and replicas, any of which may be dead or hung."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Any, TypeAlias

from redis.asyncio.connection import AbstractConnection
from redis.exceptions import RedisError

Address: TypeAlias = tuple[str, int]
Questions: TypeAlias = Sequence[tuple[str, ...]]

_PATIENCE = 0.5
_REST_AFTER_SILENCE = 2.0


class Peers:
    """Reusable connections for querying several servers at once.

    Not safe for concurrent callers.
    """

    def __init__(self, connect: Callable[[Address], Awaitable[AbstractConnection]]) -> None:
        self._connect = connect
        self._connections: dict[Address, AbstractConnection] = {}
        self._resting_until: dict[Address, float] = {}
        self.last_failure = ""

    async def ask(
        self, peers: Iterable[Address], questions: Questions, needed: int = 0
    ) -> dict[Address, list[Any]]:
        """Send the commands to every server, and return the replies of those that answer in time.

        A server that timed out lately is skipped, unless fewer than `needed` others answer.
        """
        now, answers = time.monotonic(), dict[Address, list[Any]]()
        awake, resting = list[Address](), list[Address]()
        for peer in peers:
            (resting if self._resting_until.get(peer, 0) > now else awake).append(peer)

        async def hear(peer: Address) -> None:
            try:
                async with asyncio.timeout(_PATIENCE):
                    answers[peer] = await self._ask_one(peer, questions)
                self._resting_until.pop(peer, None)
            except TimeoutError:
                self._resting_until[peer] = time.monotonic() + _REST_AFTER_SILENCE
                self.last_failure = f"no answer within {_PATIENCE} s"
            except RedisError as error:
                self.last_failure = str(error)

        await asyncio.gather(*map(hear, awake))
        if len(answers) < needed:
            await asyncio.gather(*map(hear, resting))
        return answers

    async def close(self) -> None:
        while self._connections:
            await self._connections.popitem()[1].disconnect(nowait=True)

    async def _ask_one(self, peer: Address, questions: Questions) -> list[Any]:
        reused = self._connections.pop(peer, None)
        connection = reused or await self._connect(peer)
        try:
            await connection.send_packed_command(connection.pack_commands(questions))
            replies = [await connection.read_response() for _ in questions]
        except BaseException as error:
            await connection.disconnect(nowait=True)
            if reused and isinstance(error, RedisError):  # perhaps only closed for being idle
                return await self._ask_one(peer, questions)
            raise
        self._connections[peer] = connection
        return replies


def pairs(flat: Sequence[Any]) -> dict[Any, Any]:
    """Turn a Redis reply that alternates names and values into a dict."""
    return dict(zip(flat[::2], flat[1::2], strict=True))


def info_fields(reply: bytes) -> dict[str, str]:
    """Parse the `name:value` lines of an `INFO` reply into a dict."""
    lines = (line.partition(":") for line in reply.decode(errors="replace").splitlines())
    return {name: value for name, colon, value in lines if colon}
