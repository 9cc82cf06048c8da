"""From `UPGRADE_REDIS_URL` to a connection to the master that owns a key.

redis-py parses the URL, signs in and reads replies, but its discovery will not serve. It believes
the first Sentinel that names a live master, and the first Cluster node with a full map, so one
that was cut off can keep leading it to a deposed master.
"""

import asyncio
import ssl
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from redis.asyncio.connection import AbstractConnection, Connection, SSLConnection, parse_url
from redis.crc import key_slot
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError, ResponseError

from upgrade_service.store.connection.failover import FailoverWatch
from upgrade_service.store.connection.peers import Address, Peers, info_fields
from upgrade_service.store.errors import StoreError

_PATIENCE_PER_HOST = 1.0
_IP_ADDRESS_MISMATCH = 64  # OpenSSL's X509_V_ERR_IP_ADDRESS_MISMATCH
_SCHEMES = "redis://, rediss://, unix://, redis+sentinel:// or redis+cluster://"


class Topology:
    """A connector to the Redis that a URL names: one server, a Sentinel group or a Cluster.

    Connections never retry by themselves: a client that does may run a script twice. The URL may
    hold a password, so no message repeats it.
    """

    def __init__(self, url: str) -> None:
        try:
            self._read(url)
            self._connection(self._hosts[0] if self._hosts else None, self._options)
        except (ValueError, TypeError, RedisError) as error:
            reason = (
                str(error) if isinstance(error, _UrlError | TypeError) else "a part is malformed"
            )
            raise StoreError(f"UPGRADE_REDIS_URL is not valid: {reason}") from None

    def _read(self, url: str) -> None:
        scheme, _, rest = url.partition("://")
        scheme, _, mode = scheme.lower().replace("valkey", "redis").partition("+")
        if scheme not in ("redis", "rediss", "unix") or mode not in ("", "sentinel", "cluster"):
            raise _UrlError(f"it must begin with {_SCHEMES}")
        self._hosts: list[Address] = []
        self._master_name: str | None = None
        self.is_cluster = self.lacks_role = False
        if scheme != "unix":
            parts = urlsplit(f"//{rest}")
            user, at, hosts = parts.netloc.rpartition("@")
            for host in (urlsplit(f"//{host}") for host in hosts.split(",")):
                port = host.port or (26379 if mode == "sentinel" else 6379)
                self._hosts.append((host.hostname or "localhost", port))
            path = parts.path.strip("/")
            if mode == "sentinel":
                self._master_name, _, path = path.partition("/")
                if not self._master_name:
                    raise _UrlError("a Sentinel URL ends in the master's name: /mymaster")
            if path and not path.isdecimal():
                raise _UrlError("its path must be a database number")
            rest = f"{user}{at}placeholder/{path}?{parts.query}"

        self._seeds = tuple(self._hosts)
        options: dict[str, Any] = dict(parse_url(f"{scheme}://{rest}"))
        self._class: type[AbstractConnection] = options.pop("connection_class", Connection)
        sentinel = {k: options.pop(f"sentinel_{k}", None) for k in ("username", "password")}
        # The client sets its own deadlines, and protocol 2 pins the shape of every reply.
        self._options = options | {"protocol": 2, "socket_timeout": None, "driver_info": None}
        self._sentinel_options = self._options | sentinel | {"db": 0}

    @property
    def has_sentinels(self) -> bool:
        return self._master_name is not None

    @property
    def holds_elections(self) -> bool:
        """Whether Sentinel or Cluster runs failovers here, and `ROLE` is available to follow them.

        For a Cluster, this is known only once a connection has been made.
        """
        return self.has_sentinels or (self.is_cluster and not self.lacks_role)

    async def connect(self, key: str) -> AbstractConnection:
        """Open a connection to the master that owns `key`."""
        if watch := self.failover_watch():
            return await self._connect_by_sentinels(watch)
        if not self._hosts:
            return await self._open(None, self._options)
        if len(self._hosts) == 1:
            return await self._connect_through(self._hosts[0], key)
        for host in list(self._hosts):
            try:
                async with asyncio.timeout(_PATIENCE_PER_HOST):
                    return await self._connect_through(host, key)
            except (RedisError, TimeoutError) as error:
                failure = error
                self._hosts.sort(key=host.__eq__)  # ask it last next time
        raise failure

    def failover_watch(self) -> FailoverWatch | None:
        if self._master_name is None:
            return None
        sentinels = Peers(partial(self._open, options=self._sentinel_options))
        replicas = Peers(partial(self._open, options=self._options))
        return FailoverWatch(self._master_name, self._hosts, sentinels, replicas)

    async def _connect_through(self, host: Address, key: str) -> AbstractConnection:
        """Ask one node which master owns `key`, and return a connection to that master."""
        connection = await self._open(host, self._options)
        owner = None
        try:
            owner = await self._slot_owner(connection, host, key)
        finally:
            if owner != host:
                await connection.disconnect(nowait=True)
        return connection if owner == host else await self._open(owner, self._options)

    async def _slot_owner(self, node: AbstractConnection, asked: Address, key: str) -> Address:
        """Return the address of the master that owns `key`: outside a Cluster, the node asked.

        Also remember every node, so that the seeds in the URL may die or leave.
        """
        try:
            ranges = await ask(node, "CLUSTER", "SLOTS")
        except ResponseError:
            if self.is_cluster:
                raise
            return asked
        self.is_cluster, self.lacks_role = True, await _lacks_role(node)
        owner, slot = None, key_slot(key.encode())
        for first, last, *nodes in ranges:
            addresses = [(host.decode() if host else asked[0], port) for host, port, *_ in nodes]
            self._hosts += [address for address in addresses if address not in self._hosts]
            if first <= slot <= last:
                owner = addresses[0]
        # A node that was removed has no map, and one that is cut off has an old one.
        if not owner or info_fields(await ask(node, "CLUSTER", "INFO"))["cluster_state"] != "ok":
            raise RedisConnectionError("the Cluster is down, or this node has left it")
        return owner

    async def _connect_by_sentinels(self, watch: FailoverWatch) -> AbstractConnection:
        async with aclosing(watch):
            master = await watch.find_master()
        connection = await self._open(master, self._options)
        try:
            if (await ask(connection, "ROLE"))[0] != b"master":
                raise RedisConnectionError("the master that Sentinel names has become a replica")
        except BaseException:
            await connection.disconnect(nowait=True)
            raise
        return connection

    def _connection(self, address: Address | None, options: dict[str, Any]) -> AbstractConnection:
        if address:
            options = options | {"host": address[0], "port": address[1]}
            if self.is_cluster and self._class is SSLConnection and address not in self._seeds:
                return _AnnouncedNode(self._seeds[0][0], **options)
        return self._class(**options)

    async def _open(self, address: Address | None, options: dict[str, Any]) -> AbstractConnection:
        connection = self._connection(address, options)
        await connection.connect()  # type: ignore[no-untyped-call]
        return connection


class _AnnouncedNode(SSLConnection):
    """A TLS connection to a Cluster node that falls back on checking the Cluster's host name.

    Azure announces IP addresses, but its certificate is for the Cluster's name alone.
    """

    def __init__(self, cluster_name: str, **options: Any) -> None:
        super().__init__(**options)
        self._cluster_name, self._certified_as = cluster_name, self.host

    def _connection_arguments(self) -> dict[str, Any]:
        return {**super()._connection_arguments(), "server_hostname": self._certified_as}

    async def _connect(self) -> None:
        connect: Callable[[], Awaitable[None]] = super()._connect
        try:
            await connect()
        except ssl.SSLCertVerificationError as error:
            if error.verify_code != _IP_ADDRESS_MISMATCH:
                raise
            self._certified_as = self._cluster_name
            await connect()


class _UrlError(ValueError):
    """A fault in the URL whose message is known to quote none of it."""


async def _lacks_role(node: AbstractConnection) -> bool:
    """Return whether a node blocks the `ROLE` command."""
    try:
        await ask(node, "ROLE")
    except ResponseError as refusal:
        return not str(refusal).startswith("BUSY")
    return False


async def ask(connection: AbstractConnection, *command: str) -> Any:
    await connection.send_command(*command)
    return await connection.read_response()
