"""The airports whose departures somebody may see and touch."""

from typing import TypeAlias

from upgrade_service.clearing.basics.errors import ForbiddenError
from upgrade_service.clearing.basics.flight_id import flight_id_parts

Stations: TypeAlias = frozenset[str] | None
"""None is the whole network."""


def leaves_from(stations: Stations, flight: str | None) -> bool:
    """What is about no flight belongs to no station."""
    return stations is None or (flight is not None and flight_id_parts(flight)[2] in stations)


def require_station(stations: Stations, airport: str) -> None:
    if stations is not None and airport not in stations:
        own = ", ".join(sorted(stations))
        raise ForbiddenError("forbidden", f"your access is limited to flights that leave {own}")


def require_flight(stations: Stations, flight: str | None) -> None:
    if stations is not None and flight is not None:
        require_station(stations, flight_id_parts(flight)[2])
