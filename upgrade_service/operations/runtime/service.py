"""The `Service` object that every operation takes: the store, and this process's shared state."""

from datetime import datetime

from upgrade_service.operations.runtime.access_log import AccessLog
from upgrade_service.operations.runtime.cache import FlightCache
from upgrade_service.operations.runtime.link_tokens import LinkTokens
from upgrade_service.operations.runtime.live import LiveFlights
from upgrade_service.operations.runtime.policies import Policies
from upgrade_service.operations.runtime.priority import Priority
from upgrade_service.operations.runtime.sign_on import Provider
from upgrade_service.operations.runtime.webhook import WebhookSender
from upgrade_service.store.core.store import Store

SERVICE = "service"
"""The actor named in the log for changes that the service makes by itself."""


class Service:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.policies = Policies()
        self.priority = Priority()
        self.cache = FlightCache(store, self.policies, self.priority)
        self.live = LiveFlights(store, self.cache)
        self.access_log = AccessLog()
        self.link_tokens = LinkTokens(store)
        self.provider: Provider | None = None
        self.webhook: WebhookSender | None = None
        self.unavailable = 0
        """The number of 503 replies that have not yet been added to the counter in Redis."""

    def now(self) -> datetime:
        return self.store.clock.now()

    def drain(self) -> None:
        """End every long poll and live stream, so that none holds up a shutdown."""
        self.store.watcher.drain()
        self.live.end_streams()
