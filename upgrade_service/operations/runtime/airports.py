"""Each airport's time zone."""

from functools import cache

import airportsdata

from upgrade_service.clearing.basics.flight_id import flight_id_parts


def time_zone_of(flight: str) -> str | None:
    """Of its origin, by its IANA name."""
    return time_zones().get(flight_id_parts(flight)[2])


@cache
def time_zones() -> dict[str, str]:
    return {code: airport["tz"] for code, airport in airportsdata.load("IATA").items()}
