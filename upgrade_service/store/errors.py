"""The errors that the store raises."""

from upgrade_service.clearing.basics.errors import ConflictError, RefusedError


class StoreError(Exception):
    """The store cannot be used as it is configured. The message says why."""


class StoreUnavailableError(StoreError):
    """The store did not confirm the work, which may or may not have been done. Try again."""


class BusyError(StoreUnavailableError):
    """A request timed out behind the service's own work, through no fault of Redis."""


class CursorExpiredError(RefusedError):
    """A feed cursor cannot be continued, because entries have been trimmed or lost."""


class FlightDamagedError(ConflictError):
    """Part of a flight is gone or unreadable, so any count of its seats could be wrong."""

    def __init__(self, flight: str, fault: str) -> None:
        super().__init__("flight_damaged", f"flight {flight} is damaged: {fault}")
        self.flight = flight
