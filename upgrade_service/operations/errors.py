"""The errors that an operation can raise, besides a refusal by the airline's rules."""

from upgrade_service.clearing.basics.errors import RefusedError
from upgrade_service.store.errors import (
    BusyError,
    CursorExpiredError,
    StoreError,
    StoreUnavailableError,
)

__all__ = [
    "BusyError",
    "CursorExpiredError",
    "IntakeBehindError",
    "LinksUnavailableError",
    "ProviderUnavailableError",
    "StoreError",
    "StoreUnavailableError",
]


class IntakeBehindError(RefusedError):
    """The refusal of an advance clear while earlier events still wait in the intake stream.

    An advance clear can afford to wait for them, unlike a gate clear.
    """


class LinksUnavailableError(RefusedError):
    """Raised when a passenger's link cannot be checked, for want of the checksum key in Redis."""


class ProviderUnavailableError(RefusedError):
    """Raised when a sign-on token cannot be checked, as the provider's keys were never fetched."""
