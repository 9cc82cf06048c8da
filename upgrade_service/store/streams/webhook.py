"""The webhook's position in the feed, and the lease that lets one process deliver at a time."""

import asyncio
import re
import secrets
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import chain
from typing import Literal

import msgspec

from upgrade_service.store.connection.client import RefusedCommandError, pairs
from upgrade_service.store.core.cursors import Page
from upgrade_service.store.core.progress import WENT_BACK
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import CursorExpiredError
from upgrade_service.store.keys import WEBHOOK
from upgrade_service.store.streams.feed import FeedEntry, end_of_feed, read_feed

LEASE_SECONDS = 15

_PAGE = 200
_DELIVERED = "delivered:"
_UNKNOWN_SERVER = "unknown"
_START, _LEASE = load_script("streams/start_webhook"), load_script("streams/lease_webhook")


class Reconcile(msgspec.Struct, frozen=True):
    """A webhook message that says the store may have lost work.

    It is the webhook's form of a 410.
    """

    id: str
    type: Literal["feed.reconcile"]
    at: datetime


class Backlog(msgspec.Struct, frozen=True):
    """The webhook's pending work: the next page of the feed, and any `feed.reconcile` to send."""

    page: Page[FeedEntry] | None
    """The entries after the cursor, or None if the cursor has expired."""
    delivered: frozenset[str]
    """Ids of entries after the cursor that the receiver has already taken."""
    reconcile: Reconcile | None
    epoch: str
    failures: int

    @property
    def undelivered(self) -> list[FeedEntry]:
        return [e for e in self.page.items if e.id not in self.delivered] if self.page else []


class LeaseLostError(Exception):
    """Another process has taken over the delivery."""


async def start_webhook(store: Store) -> None:
    """Start the webhook's cursor at the end of the feed, unless the store already has a cursor."""
    epoch = await read_epoch(store)
    first = await store.client.run(
        _START, [WEBHOOK], (await end_of_feed(store), epoch), durable=True
    )
    if not first and _UNKNOWN_SERVER in epoch:  # then any start may be the one after a restore
        await store.client.call("HDEL", WEBHOOK, "epoch", durable=True)


async def read_epoch(store: Store) -> str:
    """Return a text that changes whenever the store may have been restored or have lost writes.

    It is the Redis servers' run ids and the count of detected losses. A restore takes the webhook's
    cursor back with the feed, so no gap shows. But it either restarts a server, which changes its
    run id, or happens under a running process, which counts it.
    """
    runs = await asyncio.gather(*(_run_id(store, keys.awards) for keys in store.partitions))
    setbacks = await store.client.call("HGET", store.partitions[0].counters, WENT_BACK)
    return " ".join([*sorted(set(runs)), str(int(setbacks or 0))])


async def _run_id(store: Store, key: str) -> str:
    try:
        found = re.search(rb"run_id:(\w+)", await store.client.send(key, ("INFO", "server")))
    except RefusedCommandError:
        found = None
    return found[1].decode() if found else _UNKNOWN_SERVER


async def read_webhook_backlog(store: Store, limit: int = _PAGE) -> Backlog:
    fields = pairs(await store.client.call("HGETALL", WEBHOOK))
    state = {name.decode(): value.decode() for name, value in fields.items()}
    try:
        page = await read_feed(store, state.get("cursor"), limit, wait=0)
    except CursorExpiredError:
        page = None
    reconcile = state.get("reconcile")
    return Backlog(
        page,
        frozenset(name.removeprefix(_DELIVERED) for name in state if name.startswith(_DELIVERED)),
        msgspec.json.decode(reconcile, type=Reconcile) if reconcile else None,
        state.get("epoch", ""),
        int(state.get("failures", 0)),
    )


class Lease:
    """One process's exclusive right to deliver the webhook.

    Each write renews it, or raises `LeaseLostError`.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._holder = store, secrets.token_hex(8)

    async def take(self) -> bool:
        return await self._run("take", LEASE_SECONDS, {})

    async def renew(self) -> None:
        await self._write({})

    async def note_delivered(self, message: FeedEntry | Reconcile) -> None:
        is_entry = isinstance(message, FeedEntry)
        await self._write({_DELIVERED + message.id: "1"} if is_entry else {"reconcile": ""})

    async def ask_to_reconcile(self, backlog: Backlog, epoch: str) -> None:
        """Queue a `feed.reconcile` webhook message, which warns that writes may have been lost.

        Also save `epoch`, the text by which a restore is detected, and reset an expired cursor to
        the feed's start.
        """
        message_id = f"reconcile-{secrets.token_hex(8)}"
        message = Reconcile(message_id, "feed.reconcile", self._store.clock.now())
        fields = {"epoch": epoch, "reconcile": msgspec.json.encode(message).decode()}
        if backlog.page is None:
            fields |= {"cursor": ""} | _forgetting(backlog.delivered)
        await self._write(fields)

    async def advance(self, page: Page[FeedEntry]) -> None:
        """Move the webhook's cursor past a delivered page, and let any process deliver next."""
        fields = {"cursor": page.cursor or "", "failures": "", "holder": ""}
        await self._write(fields | _forgetting(entry.id for entry in page.items), seconds=0)

    async def back_off(self, failures: int, seconds: float) -> None:
        """Record the count of failed deliveries, and let no process deliver for `seconds`."""
        await self._write({"failures": str(failures), "holder": ""}, seconds)

    async def _write(self, fields: Mapping[str, str], seconds: float = LEASE_SECONDS) -> None:
        if not await self._run("keep", seconds, fields):
            raise LeaseLostError

    async def _run(self, mode: str, seconds: float, fields: Mapping[str, str]) -> bool:
        args = [self._holder, mode, str(int(seconds * 1000)), *chain(*fields.items())]
        return bool(await self._store.client.run(_LEASE, [WEBHOOK], args, durable=True))


def _forgetting(entry_ids: Iterable[str]) -> dict[str, str]:
    """Return the hash updates that erase the webhook's notes that these entries were delivered."""
    return {_DELIVERED + entry_id: "" for entry_id in entry_ids}
