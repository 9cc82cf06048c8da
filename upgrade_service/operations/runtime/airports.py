"""Each airport's time zone."""

from collections.abc import Iterator
from datetime import MAXYEAR, MINYEAR, datetime
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import airportsdata
from msgspec import Struct, structs

from upgrade_service.clearing.basics.flight_id import flight_id_parts


def time_zone_of(flight: str) -> str | None:
    """Return the IANA time zone of a flight's origin, or None if the airport is unknown."""
    return time_zones().get(flight_id_parts(flight)[2])


def local_times(reply: Struct | datetime | None, time_zone: str | None) -> list[datetime]:
    """Return one time, or every time in a reply, in `time_zone` and sorted; [] without a zone."""
    if time_zone is None:
        return []
    # The last day of 9999, which stands for "never", overflows east of Greenwich.
    times = sorted({time for time in _times_in(reply) if MINYEAR < time.year < MAXYEAR})
    return [time.astimezone(_zone(time_zone)) for time in times]


def _times_in(value: object) -> Iterator[datetime]:
    if isinstance(value, datetime):
        yield value
    elif isinstance(value, Struct):
        yield from _times_in(structs.astuple(value))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _times_in(item)


@cache
def _zone(name: str) -> ZoneInfo:
    """Load a time zone from the `tzdata` package.

    `ZoneInfo(name)` would prefer the system's database, however old that is.
    """
    with files("tzdata").joinpath(f"zoneinfo/{name}").open("rb") as file:
        return ZoneInfo.from_file(file, name)


@cache
def time_zones() -> dict[str, str]:
    """Return each airport's IANA time zone, by IATA code."""
    return {code: airport["tz"] for code, airport in airportsdata.load("IATA").items()}
