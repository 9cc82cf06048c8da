"""Limiting a caller's access to the flights that leave certain airports (their stations)."""

from typing import TypeAlias

from upgrade_service.clearing.basics.errors import ForbiddenError
from upgrade_service.clearing.basics.flight_id import flight_id_parts

Stations: TypeAlias = frozenset[str] | None
"""The codes of the airports whose departures a caller may access. None means every airport."""


def leaves_from(stations: Stations, flight: str | None) -> bool:
    """Return whether a flight leaves one of these airports. Always true if `stations` is None.

    Something that concerns no flight (`flight` is None) belongs to no airport.
    """
    return stations is None or (flight is not None and flight_id_parts(flight)[2] in stations)


def require_station(stations: Stations, airport: str) -> None:
    """Raise `ForbiddenError` unless the airport is one that the caller may access."""
    if stations is not None and airport not in stations:
        allowed = ", ".join(sorted(stations))
        raise ForbiddenError("forbidden", f"your access is limited to flights that leave {allowed}")


def require_flight(stations: Stations, flight: str | None) -> None:
    """Raise `ForbiddenError` if the flight leaves an airport that the caller may not access."""
    if stations is not None and flight is not None:
        require_station(stations, flight_id_parts(flight)[2])
