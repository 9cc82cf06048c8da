"""Parse the column `requested at`, and rank its cells by the date formats that fit them all."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.times import as_rfc_3339
from upgrade_service.sheets.table import Cell

_Moment: TypeAlias = datetime | Decimal
"""When a request was made: a time, or a number that gives its order."""

_Reading: TypeAlias = Sequence[_Moment | None]
"""The whole column parsed in one format, with None for each cell that does not fit it."""

_FIX = "write times as 2026-12-20 14:05, and numbers without separators"
_SELLING_PERIOD = timedelta(days=366)
_HALF_A_YEAR = timedelta(days=183)
_SEASON = timedelta(days=90)
_LIKE_A_YEAR = re.compile(r"\b20\d\d\b|(?<=[a-z])20\d\d\b|(?<= )\d\d$", re.IGNORECASE)
_AIRLINE_DAY = re.compile(r"\d\d?[a-z]{3}[ /]\d{4}", re.IGNORECASE)

_NO_YEAR = 1804
"""The year given to a date written without one: a leap year that no cell can name."""
_NO_DATE = date(1800, 1, 1)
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


class _Format(Struct, frozen=True):
    """A way to read ambiguous dates, such as day first or month first.

    A cell that is not ambiguous reads the same in every format.
    """

    order: Literal["dmy", "mdy", "ymd"]
    clock_first: bool = False
    """Whether the 2015 in "18DEC 2015" is read as the time 20:15, and not as a year."""
    year_before_name: bool = False
    """Whether "26-Dec-18" is read as 18 December 2026, with the year first."""


def rank_by_time(cells: Sequence[Cell]) -> list[int]:
    """Return each cell's rank by its time, from 0 for the earliest. Equal times share a rank.

    Raise if no format fits every cell, or if two likely formats give different orders.
    """
    if not cells:
        return []
    texts = [cell.text for cell in cells]
    readings = list(_readings(texts))
    if not _likely(_fitting(readings)):
        readings.append([_read_time(text, _Format("dmy", year_before_name=True)) for text in texts])
    fitting = _fitting(readings)
    if not fitting:
        _refuse_misfit(cells, readings)
    first, *others = (_ranks(moments) for moments in _likely(fitting) or fitting)
    for other in others:
        for cell, one, another in zip(cells, first, other, strict=True):
            if one != another:
                cell.refuse(f"{cell.text!r} can be read in two ways that change the order; {_FIX}")
    return first


def _readings(texts: Sequence[str]) -> Iterator[_Reading]:
    """Yield the texts parsed in each possible format, with None for each text that does not fit.

    Formats of plain numbers come first, and then those of dates, such as day first or month first.
    """
    for thousands in (True, False):
        yield [_read_number(text, thousands=thousands) for text in texts]
    if (width := max(map(len, texts))) in (6, 8):
        # A spreadsheet drops the first zero of 011226.
        texts = [
            f"0{text}" if text.isdigit() and len(text) == width - 1 else text for text in texts
        ]
    for clock_first in (False,) if _has_years(texts) else (False, True):
        for order in ("dmy", "mdy", "ymd"):
            yield [_read_time(text, _Format(order, clock_first)) for text in texts]


def _has_years(texts: Sequence[str]) -> bool:
    """Return whether every date in a column surely includes its year.

    In "18DEC 2026" beside "19DEC 2015", the four digits may instead be times of day.
    """
    years = [found[0] for text in texts if (found := _LIKE_A_YEAR.search(text))]
    if len(years) < len(texts):
        return False
    in_full = all(len(year) == 4 for year in years)
    return len(set(years)) == 1 or (in_full and not all(map(_AIRLINE_DAY.fullmatch, texts)))


def _fitting(readings: Sequence[_Reading]) -> list[Sequence[_Moment]]:
    """Return those `readings` in which every cell parsed, and to one kind of value, such as a date.

    Each reading is a column of times parsed in one format. Dates without a year may give two
    results: within one year, and across a new year.
    """
    fitting: list[Sequence[_Moment]] = []
    for reading in readings:
        moments = [moment for moment in reading if moment is not None]
        if len(moments) == len(reading) and len(set(map(_kind, moments))) == 1:
            undated = [m for m in moments if isinstance(m, datetime) and m.year == _NO_YEAR]
            fitting.extend(_around_new_year(undated) if undated else [moments])
    return fitting


def _around_new_year(times: Sequence[datetime]) -> list[Sequence[datetime]]:
    """Return one or two plausible versions of a list of dates that were written without a year.

    One has them all in the same year. The other moves the early months into the next year, so that
    January follows December.
    """
    if _span(times) <= _HALF_A_YEAR:
        return [times]
    wrapped = min(
        ([t + _SELLING_PERIOD if t.month < month else t for t in times] for month in range(2, 13)),
        key=_span,
    )
    return [wrapped] if _span(wrapped) <= _SEASON else [times, wrapped]


def _likely(fitting: Sequence[Sequence[_Moment]]) -> list[Sequence[_Moment]]:
    """Of several ways to parse a column of request times, return those that span a year at most.

    A flight is on sale for about that long. So 30/11/26 and 01/12/26 are not in 2030 and 2001.
    """
    return [moments for moments in fitting if _span(moments) <= _SELLING_PERIOD]


def _span(moments: Sequence[_Moment]) -> timedelta:
    """Return the time from the earliest to the latest moment, or zero if they are plain numbers."""
    times = [moment for moment in moments if isinstance(moment, datetime)]
    return max(times) - min(times) if times else timedelta()


def _ranks(moments: Sequence[_Moment]) -> list[int]:
    """Return each moment's rank, from 0 for the earliest. Equal moments share a rank."""
    ranks = {moment: rank for rank, moment in enumerate(sorted(set(moments)))}
    return [ranks[moment] for moment in moments]


def _refuse_misfit(cells: Sequence[Cell], readings: Sequence[_Reading]) -> None:
    """Raise an error naming the first cell that breaks the time format which fits most cells."""
    closest = min(readings, key=lambda reading: (reading.count(None), reading[0] is None))
    kinds: list[str | None] = []
    for cell, moment in zip(cells, closest, strict=True):
        if moment is None:
            moment = _read_number(cell.text, thousands=False) if kinds else None
        kinds.append(None if moment is None else _kind(moment))
        if kinds[-1] is None:
            break
        if kinds[-1] != kinds[0]:
            cell.refuse(
                f"{cell.text!r} is {kinds[-1]}, but row {cells[0].row} has {kinds[0]}; {_FIX}"
            )
    cell.refuse(f"{cell.text!r} is no time like the column's others; {_FIX}")


def _kind(moment: _Moment) -> str:
    """Return what kind of value a moment is, in words such as "a date in no time zone"."""
    if isinstance(moment, Decimal):
        return "a number"
    if moment.date() == _NO_DATE:
        when = "a time without a date"
    else:
        when = "a date without a year" if moment.year == _NO_YEAR else "a date"
    return f"{when} in {'a' if moment.tzinfo else 'no'} time zone"


def _read_number(text: str, *, thousands: bool) -> Decimal | None:
    """Parse a plain number, or return None. With `thousands`, 1.200 and 1,200 mean 1200."""
    if thousands and _THOUSANDS.fullmatch(text):
        return Decimal(re.sub("[.,]", "", text))
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _read_time(text: str, form: _Format) -> datetime | None:
    """Parse a date, a time of day or both, or return None unless the whole text is one.

    `form` settles ambiguous dates, such as whether the day or the month comes first.
    """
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
            day = _NO_DATE if clock and not rest.strip() else _read_date(rest, form)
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


def _read_date(text: str, form: _Format) -> date:
    """Parse a date, or raise `ValueError`. `form` settles the order of day, month and year."""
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
        return _NO_YEAR
    if not re.fullmatch(r"(19|20)?\d\d", digits):
        raise ValueError("not a year")
    return int(digits) + (2000 if len(digits) == 2 else 0)
