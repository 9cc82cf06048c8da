"""A caller's role and the airports to which it is limited, written `gate` or `gate@SFO+OAK`."""

import re
from typing import Literal, TypeAlias, cast, get_args

from msgspec import Struct

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.stations import Stations

Role: TypeAlias = Literal["admin", "gate", "booking", "ops", "display"]

PASSENGER = "passenger"
"""The name under which the log records what a passenger did on their own page."""
OWN_ACTORS = ("intake", "schedule", "service", PASSENGER)
"""The names that the log uses for the service itself and for passengers, which no key may have."""


class Grant(Struct, frozen=True):
    """A caller's role, and the airports to which it is limited, if any."""

    role: Role
    stations: Stations = None

    def __str__(self) -> str:
        return f"{self.role}@{'+'.join(sorted(self.stations))}" if self.stations else self.role


def parse_grant(text: str, where: str) -> Grant:
    """Parse a role with optional airports, such as `gate@SFO+OAK`. `where` starts each error.

    Errors quote no input, since a misplaced part may be a secret.
    """
    role, limited, airports = (part.strip() for part in text.partition("@"))
    if role not in get_args(Role):
        raise invalid_setting(f"{where}: the role must be one of {', '.join(get_args(Role))}")
    if not limited:
        return Grant(cast(Role, role))
    if role == "admin":
        raise invalid_setting(f"{where}: an admin cannot be limited to stations")
    stations = frozenset(code.strip().upper() for code in airports.split("+"))
    if not all(re.fullmatch("[A-Z]{3}", code) for code in stations):
        raise invalid_setting(
            f"{where}: stations are three-letter airport codes, as in gate@SFO+OAK"
        )
    return Grant(cast(Role, role), stations)


def invalid_setting(message: str) -> InvalidError:
    return InvalidError("invalid_setting", message)
