"""One connection that carries many callers' commands, a batch at a time.

Whatever arrives while a batch is in flight goes out together as the next one. Under load, one
round trip, one fsync and one `WAIT` then serve many requests, and there is no pool to run dry.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, TypeAlias

import hiredis
from redis.asyncio.connection import AbstractConnection, Connection
from redis.exceptions import ClusterDownError, MovedError, ReadOnlyError, RedisError, ResponseError

from upgrade_service.store.connection.failover import FailoverWatch
from upgrade_service.store.connection.peers import Address
from upgrade_service.store.connection.succession import Succession, cluster_succession
from upgrade_service.store.connection.topology import Topology, ask
from upgrade_service.store.errors import BusyError, StoreUnavailableError

Argument: TypeAlias = str | bytes | int | float
Command: TypeAlias = Sequence[Argument]
Turn: TypeAlias = Callable[[], AbstractAsyncContextManager[object]]
"""A context that a bulk job enters for each short Redis call, so that clears can go between."""
_Pending: TypeAlias = tuple[bytes, asyncio.Future[Any]]
"""An encoded command, and the future for its reply."""

# redis-py's asyncio client would pack commands in Python, one argument at a time.
pack: Callable[[Any], bytes] = hiredis.pack_command

_ROLE = pack(("ROLE",))
_TIMEOUT = 3.0
_TICK = 0.05
_TRUST = 0.1
_REPLICATION_TIMEOUT_MS = 1000
_BYTES_PER_BATCH = 2**20
_OUTAGES = (StoreUnavailableError, RedisError, OSError)
"""Anything else is a fault of ours, and reaches the callers as it is."""
_WRONG_SERVER = (MovedError, ReadOnlyError, ClusterDownError)
# A plain SET would be refused at `maxmemory`, and every read with it.
_FENCE = "#!lua flags=allow-oom\nreturn redis.call('SET', KEYS[1], 1, 'EX', 60)"


class _Silence:
    """A timer of how long Redis has been silent, not counting stalls of the event loop."""

    def __init__(self) -> None:
        self.seconds = -_TICK
        self._tick()

    def _tick(self) -> None:
        self.seconds += _TICK
        self._timer = asyncio.get_running_loop().call_later(_TICK, self._tick)

    def stop(self) -> None:
        self._timer.cancel()


class Pipeline:
    def __init__(
        self, topology: Topology, fence: str, replicas: int, watch: FailoverWatch | None
    ) -> None:
        """Set up a queue of commands for the Redis master that owns the key `fence`.

        Replies are withheld until `replicas` replicas hold the data.
        """
        self._topology = topology
        self._fence = fence
        self._replicas = replicas
        self._watch = watch
        self.succession: Succession | None = None
        self._trusted_until = 0.0
        self._connection: AbstractConnection | None = None
        self._queue: deque[_Pending] = deque()
        self._driver: asyncio.Task[None] | None = None

    def send(self, command: Command) -> asyncio.Future[Any]:
        """Queue a command, and return a future for its raw reply.

        Redis's error replies are results too: the future raises only if the outcome is unknown.
        """
        loop = asyncio.get_running_loop()
        reply = loop.create_future()
        # Packed here, so that a bad argument fails its own caller and not the whole batch.
        self._queue.append((pack(tuple(command)), reply))
        if self._driver is None:
            self._driver = loop.create_task(self._drive())
        return reply

    async def close(self) -> None:
        if self._driver is not None:
            await asyncio.wait([self._driver])
        if self._watch is not None:
            await self._watch.aclose()
        await self._disconnect()

    async def _drive(self) -> None:
        try:
            while self._queue:
                await self._carry(self._next_batch())
        finally:
            self._driver = None

    def _next_batch(self) -> list[_Pending]:
        batch, size = [], 0
        while self._queue and size < _BYTES_PER_BATCH:
            batch.append(self._queue.popleft())
            size += len(batch[-1][0])
        return batch

    async def _carry(self, batch: list[_Pending]) -> None:
        """Send one batch, and hand each caller its reply or the batch's failure."""
        silence = _Silence()
        try:
            async with asyncio.timeout(_TIMEOUT):
                replies = await self._exchange([command for command, _ in batch], silence)
        except Exception as error:
            await self._disconnect()
            if isinstance(error, TimeoutError):
                # Those queued behind it have waited as long, and would only wait again.
                batch += self._queue
                self._queue.clear()
            for _, caller in batch:
                if not caller.done():
                    caller.set_exception(
                        _unavailable(error, silence) if isinstance(error, _OUTAGES) else error
                    )
        else:
            for (_, caller), reply in zip(batch, replies, strict=True):
                if not caller.done():
                    caller.set_result(reply)
            if any(isinstance(reply, _WRONG_SERVER) for reply in replies):
                await self._disconnect()
        finally:
            silence.stop()

    async def _exchange(self, commands: list[bytes], silence: _Silence) -> list[Any]:
        master = await self._connected()
        if self._replicas:
            return await self._exchange_durably(master, commands, silence)
        replies = await _round_trip(master, commands, silence)
        # A deposed master goes on answering for some seconds, from data that is out of date.
        if self._watch and time.monotonic() > self._trusted_until:
            await self._watch.vouch_for(_address(master))
            self._trusted_until = time.monotonic() + _TRUST
        return replies

    async def _exchange_durably(
        self, master: AbstractConnection, commands: list[bytes], silence: _Silence
    ) -> list[Any]:
        # WAIT covers only its own connection's writes. The fence gives it one, so that a read or
        # a repeated request also waits for everything that it saw.
        proof = [pack(("EVAL", _FENCE, 1, self._fence)), _wait(self._replicas)]
        if elections := self._topology.holds_elections:
            proof = [_ROLE, *proof, _ROLE]
        replies = await _round_trip(master, [*commands, *proof], silence)
        replies, evidence = replies[: len(commands)], replies[len(commands) :]
        if all(isinstance(reply, ResponseError) for reply in replies):
            return replies
        _raise_refusals(evidence)
        if (count := evidence[2 if elections else 1]) < self._replicas:
            raise StoreUnavailableError(
                f"{count} of the {self._replicas} replicas required hold the data"
            )
        if elections:
            await self._wait_for_heir(master, offset=_as_master(evidence[0])[1], role=evidence[-1])
        return replies

    async def _wait_for_heir(self, master: AbstractConnection, offset: int, role: Any) -> None:
        """Wait until a failover could not lose the writes up to the master's replication `offset`.

        That is so once the replicas that could be promoted hold them. `role` is the master's reply
        to `ROLE`. It waits for one more replica at a time, and raises if no more catch up.
        """
        while True:
            _, _, replicas = _as_master(role)
            holders = {(ip.decode(), int(port)) for ip, port, at in replicas if int(at) >= offset}
            if (await self._succession(master, holders)).is_safe_with(holders):
                return
            if len(holders) < len(replicas):
                more = await _round_trip(master, [_wait(len(holders) + 1), _ROLE])
                count, role = _raise_refusals(more)
                if count > len(holders):
                    continue
            raise StoreUnavailableError("a replica that may be promoted does not hold the data")

    async def _succession(self, master: AbstractConnection, holders: set[Address]) -> Succession:
        if self._watch:
            self.succession = await self._watch.succession(_address(master), holders)
        else:
            self.succession = cluster_succession(await ask(master, "CLUSTER", "NODES"))
        return self.succession

    async def _connected(self) -> AbstractConnection:
        if self._connection is not None:
            try:
                if not await self._connection.can_read():
                    return self._connection
            except RedisError:
                pass  # the server closed it while it was idle
            await self._disconnect()
        self._connection = await self._topology.connect(self._fence)
        return self._connection

    async def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            await connection.disconnect(nowait=True)


async def _round_trip(
    connection: AbstractConnection, commands: list[bytes], silence: _Silence | None = None
) -> list[Any]:
    await connection.send_packed_command(b"".join(commands), check_health=False)
    replies: list[Any] = []
    for _ in commands:
        try:
            replies.append(await connection.read_response())
        except ResponseError as refusal:
            replies.append(refusal)
        if silence:
            silence.seconds = 0
    return replies


def _raise_refusals(replies: list[Any]) -> list[Any]:
    for reply in replies:
        if isinstance(reply, ResponseError):
            raise reply
    return replies


def _as_master(role: list[Any]) -> list[Any]:
    """Return a `ROLE` reply, or raise if it shows that the server is no longer the master."""
    if role[0] != b"master":
        raise StoreUnavailableError("the master has become a replica")
    return role


def _wait(replicas: int) -> bytes:
    return pack(("WAIT", replicas, _REPLICATION_TIMEOUT_MS))


def _address(connection: AbstractConnection) -> Address:
    assert isinstance(connection, Connection), "Sentinel names masters by host and port"
    return connection.host, connection.port


def _unavailable(error: Exception, silence: _Silence) -> StoreUnavailableError:
    """Return the error to give the callers of a batch of Redis commands that failed.

    A timeout gives `BusyError`, which blames this process, if Redis was silent for under half of
    the time allowed.
    """
    if isinstance(error, StoreUnavailableError):
        return StoreUnavailableError(str(error))
    if isinstance(error, TimeoutError) and silence.seconds < _TIMEOUT / 2:
        return BusyError(f"this process did not get through its own work within {_TIMEOUT:.0f} s")
    if isinstance(error, TimeoutError):
        return StoreUnavailableError(f"Redis did not answer within {_TIMEOUT:.0f} s")
    return StoreUnavailableError(f"Redis cannot be reached: {error}")
