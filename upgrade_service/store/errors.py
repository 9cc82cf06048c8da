"""What can go wrong between the service and its store."""

from upgrade_service.clearing.basics.errors import RefusedError


class StoreError(Exception):
    """The store cannot be used as it is configured. The message says why."""


class StoreUnavailableError(StoreError):
    """The store did not confirm the work, which may or may not have been done. Try again."""


class CursorExpiredError(RefusedError):
    """Entries after the cursor have been trimmed, so reading on would skip them in silence."""
