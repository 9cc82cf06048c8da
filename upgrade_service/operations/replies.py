"""The shapes that operations hand on from the store as they are."""

from upgrade_service.operations.remembered import Encoded
from upgrade_service.store.events import Receipt
from upgrade_service.store.feed import FeedEntry
from upgrade_service.store.logs import LogEntry, LogFilter
from upgrade_service.store.policies import PublishedPolicy
from upgrade_service.store.positions import Page

__all__ = ["Encoded", "FeedEntry", "LogEntry", "LogFilter", "Page", "PublishedPolicy", "Receipt"]
