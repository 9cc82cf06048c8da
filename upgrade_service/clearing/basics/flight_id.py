"""Flight ids, as in `UA123-2026-12-20-SFO`: operating carrier and number, date and origin."""

import re
from datetime import date
from functools import lru_cache

from upgrade_service.clearing.basics.errors import InvalidError

_NUMBER = r"([A-Z]{3}|[A-Z][A-Z0-9]|[0-9][A-Z]) *0{0,4}([0-9]{1,4}[A-Z]?)"
_FLIGHT_NUMBER = re.compile(_NUMBER)
_FLIGHT_ID = re.compile(_NUMBER + r"-([0-9]{4}-[0-9]{2}-[0-9]{2})-([A-Z]{3})")


@lru_cache(maxsize=4096)
def normal_flight_id(text: str) -> str:
    """Return an id in normal form: `ua 0123-2026-12-20-sfo` becomes `UA123-2026-12-20-SFO`."""
    found = _FLIGHT_ID.fullmatch(text.strip().upper()) if text.isascii() else None
    if found is None:
        raise InvalidError(
            "invalid_flight_id",
            "`flight` must be carrier and number, date and origin, as in UA123-2026-12-20-SFO",
        )
    carrier, number, day, origin = found.groups()
    try:
        date.fromisoformat(day)
    except ValueError:
        raise InvalidError("invalid_flight_id", f"`flight` names no real date: {day}") from None
    return f"{carrier}{number}-{day}-{origin}"


def normal_flight_number(text: str) -> str:
    """Return a flight number in normal form: `ua 0123` becomes `UA123`."""
    found = _FLIGHT_NUMBER.fullmatch(text.strip().upper())
    if found is None:
        raise InvalidError("invalid_request", "`number` must be carrier and number, as in UA123")
    return "".join(found.groups())


def flight_id_parts(flight: str) -> tuple[str, str, str]:
    """Return the number, date and origin airport of a flight id that is in normal form."""
    return flight[:-15], flight[-14:-4], flight[-3:]


def flight_date(flight: str) -> date | None:
    """Return the date in a flight id, or None if the text is not a flight id.

    A spreadsheet of passengers, for example, is cleared offline under a name that is not one.
    """
    return date.fromisoformat(flight[-14:-4]) if _FLIGHT_ID.fullmatch(flight) else None
