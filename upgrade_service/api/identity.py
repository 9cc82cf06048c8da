"""Who is calling."""

from msgspec import Struct

from upgrade_service.clearing.basics.errors import ForbiddenError, RefusedError
from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.settings.grants import Role


class Identity(Struct, frozen=True):
    name: str
    role: Role
    stations: Stations
    expires_at: float | None = None
    """A token's end, in seconds since 1970."""


class UnauthorizedError(RefusedError):
    """The request carries no key or token that the service accepts."""

    def __init__(self, message: str) -> None:
        super().__init__("unauthorized", message)


class NoAccessError(ForbiddenError):
    """The provider vouches for this person, but nothing gives them a role."""

    def __init__(self, person: str, message: str) -> None:
        super().__init__("forbidden", message)
        self.person = person
