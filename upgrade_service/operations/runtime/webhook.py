"""Posting the award feed to the operator's webhook, signed as Standard Webhooks specifies.

An entry is sent only once the receiver has taken the one before it on the same flight. So a crash
or a lost lease can repeat an entry, but never lets one overtake another.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

import httpx
import msgspec
import standardwebhooks
import structlog

from upgrade_service.settings.grants import invalid_setting
from upgrade_service.settings.webhook import Webhook
from upgrade_service.store.core.store import Store
from upgrade_service.store.streams.feed import FeedEntry
from upgrade_service.store.streams.webhook import (
    LEASE_SECONDS,
    Lease,
    LeaseLostError,
    Reconcile,
    read_epoch,
    read_webhook_backlog,
    start_webhook,
)

log = structlog.get_logger()

_TIME_LIMIT = LEASE_SECONDS - 5
_FIRST_RETRY, _SLOWEST_RETRY = 0.5, 60
_FLIGHTS_AT_ONCE = 8


class WebhookSender:
    def __init__(self, settings: Webhook, store: Store, client: httpx.AsyncClient) -> None:
        self._url, self._store, self._client = settings.url, store, client
        self._signers = [standardwebhooks.Webhook(secret) for secret in settings.secrets]
        self._lease = Lease(store)
        self._slots = asyncio.Semaphore(_FLIGHTS_AT_ONCE)

    async def deliver(self, stopping: asyncio.Event) -> bool:
        """Post the next page of the feed to the webhook, and return whether progress was made.

        Only one process delivers at a time: the one that holds an expiring lock in Redis.
        """
        if await self._has_work() and await self._lease.take():
            with suppress(LeaseLostError):
                return await self._deliver_page(stopping)
        return False

    async def lag(self) -> float:
        """Return the age in seconds of the oldest message that is not delivered, or 0."""
        backlog, now = await read_webhook_backlog(self._store), self._store.clock.now()
        times = [entry.at for entry in backlog.undelivered]
        if backlog.reconcile:
            times.append(backlog.reconcile.at)
        return (now - min([now, *times])).total_seconds()

    async def _has_work(self) -> bool:
        backlog = await read_webhook_backlog(self._store, limit=1)
        if backlog.page is None or backlog.page.items or backlog.reconcile:
            return True
        return backlog.epoch != await read_epoch(self._store)

    async def _deliver_page(self, stopping: asyncio.Event) -> bool:
        backlog, epoch = await read_webhook_backlog(self._store), await read_epoch(self._store)
        if backlog.page is None or backlog.epoch != epoch:
            await self._lease.ask_to_reconcile(backlog, epoch)
            log.warning("webhook.reconcile", cursor_expired=backlog.page is None)
            return True
        reconciled = not backlog.reconcile or await self._send([backlog.reconcile], stopping)
        if reconciled and await self._send_by_flight(backlog.undelivered, stopping):
            await self._lease.advance(backlog.page)
            return True
        pause = min(_FIRST_RETRY * 2 ** min(backlog.failures, 16), _SLOWEST_RETRY)
        await self._lease.back_off(backlog.failures + 1, pause)
        return False

    async def _send_by_flight(self, entries: list[FeedEntry], stopping: asyncio.Event) -> bool:
        flights = defaultdict(list)
        for entry in entries:
            flights[entry.flight].append(entry)
        # Every post ends before an error is raised, so that none runs on into the next attempt.
        outcomes = await asyncio.gather(
            *(self._send(queue, stopping) for queue in flights.values()), return_exceptions=True
        )
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
        return all(outcomes)

    async def _send(self, queue: Sequence[FeedEntry | Reconcile], stopping: asyncio.Event) -> bool:
        """Post messages to the webhook in order, and return whether all were delivered.

        Stop at the first failure, or once `stopping` is set.
        """
        async with self._slots:
            await self._lease.renew()
            for message in queue:
                if stopping.is_set():
                    return False
                if cause := await self._post(message):
                    log.warning("webhook.failed", id=message.id, cause=cause)
                    return False
                await self._lease.note_delivered(message)
        return True

    async def _post(self, message: FeedEntry | Reconcile) -> str | None:
        """Post one signed message, and return None on success or else the cause of the failure.

        The cause never quotes the webhook's address.
        """
        body, now = msgspec.json.encode(message), self._store.clock.now()
        headers = {
            "content-type": "application/json",
            "webhook-id": message.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(s.sign(message.id, now, body) for s in self._signers),
        }
        try:
            async with (
                asyncio.timeout(_TIME_LIMIT),
                self._client.stream("POST", self._url, content=body, headers=headers) as reply,
            ):
                async for _ in reply.aiter_raw():  # to its end, so that the connection is kept
                    pass
        except TimeoutError:
            return f"no answer in {_TIME_LIMIT} s"
        except httpx.ConnectError as error:
            return f"cannot connect: {error}"
        except httpx.HTTPError as error:
            return type(error).__name__
        return None if reply.is_success else f"status {reply.status_code}"


@asynccontextmanager
async def open_webhook(
    settings: Webhook | None, store: Store
) -> AsyncIterator[WebhookSender | None]:
    """Yield the webhook's sender, or None if no webhook is set.

    The sender follows no redirect and uses no proxy.
    """
    if settings is None:
        yield None
        return
    try:
        authorities = httpx.create_ssl_context()
    except OSError as error:
        raise invalid_setting(f"SSL_CERT_FILE cannot be read for the webhook: {error}") from None
    await start_webhook(store)
    async with httpx.AsyncClient(
        verify=authorities, trust_env=False, follow_redirects=False, timeout=None
    ) as client:
        yield WebhookSender(settings, store, client)
