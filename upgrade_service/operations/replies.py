"""The shapes that operations hand on from the store as they are."""

from upgrade_service.operations.runtime.cache import Encoded
from upgrade_service.store.core.cursors import Page
from upgrade_service.store.flight.events import Receipt
from upgrade_service.store.policies import PublishedPolicy
from upgrade_service.store.streams.feed import FeedEntry
from upgrade_service.store.streams.logs import LogEntry, LogFilter

__all__ = ["Encoded", "FeedEntry", "LogEntry", "LogFilter", "Page", "PublishedPolicy", "Receipt"]
