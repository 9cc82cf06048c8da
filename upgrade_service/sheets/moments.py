"""Parse one cell of the column `requested at` as a date, time or number, in a given format."""

import re
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.times import as_rfc_3339

Moment: TypeAlias = datetime | Decimal
"""When a request was made: a time, or a number that gives its order."""

NO_YEAR = 1804
"""The year given to a date written without one: a leap year that no cell can name."""
NO_DATE = date(1800, 1, 1)
"""The date given to a time of day written without one."""

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|at|on|of)\b\.?"
    r"|(?<=\d)(?:st|nd|rd|th)\b|(?<=\d)t(?=\d)"
    r"|(?:(?<=[+-]\d{4})|(?<=[+-]\d\d:\d\d)) \([a-z ]+\)$"  # a zone's name after its offset
)
_HALF_AND_ZONE = (
    r" ?(?:(?P<half>[ap])\.?m?\b\.?)?(?: ?(?:hrs|h)\b)?"
    r" ?(?P<zone>(?:utc|gmt|z)? ?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?|utc|gmt|z)?"
    r"(?![\w:])"
)
_MARKED_CLOCKS = (
    r"(?<![\d:])(?P<h>\d\d?)[:h](?P<m>\d\d?)(?::(?P<s>\d\d?(?:[.,]\d+)?))?",
    r"(?<![^ ])(?P<h>\d\d?)(?:\.(?P<m>\d\d)(?:\.(?P<s>\d\d))?)?(?= ?[ap]\.?m\b|h\b)",
    r"(?<= )(?P<h>\d\d?)\.(?P<m>\d\d)(?:\.(?P<s>\d\d(?:[.,]\d+)?))?(?![\d.])",
)
_BARE_CLOCKS = (
    r"(?:(?<=[ /a-z])|^(?=\d{4}z))(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:\.\d+)?)?",
    r"(?<=^\d{8})(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)?",
    r"(?<= )(?P<h>\d)(?P<m>\d\d)",
    r"(?<= )(?P<h>\d\d?)",
)
# Bare digits are a time only at the end, or the year in 12MAY2026 2018 would be one.
_CLOCKS = [
    *(re.compile(clock + _HALF_AND_ZONE) for clock in _MARKED_CLOCKS),
    *(re.compile(clock + _HALF_AND_ZONE + "$") for clock in _BARE_CLOCKS),
]


class Format(Struct, frozen=True):
    """A way to read ambiguous dates, such as day first or month first.

    A cell that is not ambiguous reads the same in every format.
    """

    order: Literal["dmy", "mdy", "ymd"]
    clock_first: bool = False
    """Whether the 2015 in "18DEC 2015" is read as the time 20:15, and not as a year."""
    year_before_name: bool = False
    """Whether "26-Dec-18" is read as 18 December 2026, with the year first."""


def read_number(text: str, *, thousands: bool) -> Decimal | None:
    """Parse a plain number, or return None. With `thousands`, 1.200 and 1,200 mean 1200."""
    if thousands and _THOUSANDS.fullmatch(text):
        return Decimal(re.sub("[.,]", "", text))
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def read_time(text: str, form: Format) -> datetime | None:
    """Parse a date, a time or both in this format, or return None if any text is left over."""
    if _NUMBER.fullmatch(text) and not re.fullmatch(r"\d+|\d\d?\.\d\d", text):
        return None
    text = " ".join(_FILLER.sub(" ", as_rfc_3339(text).casefold()).split())
    splits: list[tuple[str, re.Match[str] | None]] = [
        (f"{text[: found.start()]} {text[found.end() :]}", found)
        for clock in _CLOCKS
        for found in clock.finditer(text)
    ]
    splits.insert(len(splits) if form.clock_first else 0, (text, None))
    for rest, clock in splits:
        try:
            day = NO_DATE if clock and not rest.strip() else _read_date(rest, form)
            return _combine(day, clock) if clock else datetime.combine(day, time())
        except ValueError:
            continue
    return None


def _combine(day: date, clock: re.Match[str]) -> datetime:
    """Combine a day with a matched time of day and its zone, or raise `ValueError`."""
    parts = clock.groupdict()
    hour, seconds = int(parts["h"]), float((parts.get("s") or "0").replace(",", "."))
    if seconds >= 60 or (parts["half"] == "a" and hour > 12):
        raise ValueError("no such time")
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    moment = datetime.combine(day, time(hour, int(parts.get("m") or 0)))
    moment += timedelta(seconds=seconds)
    if not parts["zone"]:
        return moment
    offset = timedelta(hours=int(parts["hours"] or 0), minutes=int(parts["minutes"] or 0))
    return moment.replace(tzinfo=timezone(-offset if parts["sign"] == "-" else offset))


def _read_date(text: str, form: Format) -> date:
    """Parse a date in this format, or raise `ValueError`."""
    if not re.fullmatch(r"[0-9a-z ,./'-]+", text):
        raise ValueError("not a date")
    numbers, words = re.findall(r"\d+", text), re.findall("[a-z]+", text)
    order: str = form.order
    if words:
        months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(words[0])]
        if len(words) > 1 or len(words[0]) < 3 or not months or not numbers:
            raise ValueError("not a month")
        year_first = len(numbers[0]) == 4 or form.year_before_name
        order, numbers = "myd" if year_first else "mdy", [str(months[0]), *numbers]
    elif len(numbers) == 1 and len(digits := numbers[0]) in (6, 8):
        year = len(digits) - 4
        one, two = (year, year + 2) if order == "ymd" else (2, 4)
        numbers = [digits[:one], digits[one:two], digits[two:]]
    elif numbers and len(numbers[0]) == 4:
        order = "ymd"
    if len(numbers) == 2:
        order = order.replace("y", "")
    fields = dict(zip(order, numbers, strict=True))
    if len(fields["m"]) > 2 or len(fields["d"]) > 2:
        raise ValueError("not a day and a month")
    return date(_read_year(fields.get("y")), int(fields["m"]), int(fields["d"]))


def _read_year(digits: str | None) -> int:
    """Return the year that two or four digits mean, or `NO_YEAR` if there are none."""
    if digits is None:
        return NO_YEAR
    if not re.fullmatch(r"(19|20)?\d\d", digits):
        raise ValueError("not a year")
    return int(digits) + (2000 if len(digits) == 2 else 0)
