"""The column `requested at`, read by the formats that fit all of it. Only its order counts."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import TypeAlias

from upgrade_service.sheets.moments import NO_DATE, NO_YEAR, Format, Moment, read_number, read_time
from upgrade_service.sheets.table import Cell

_Reading: TypeAlias = Sequence[Moment | None]

_FIX = "write times as 2026-12-20 14:05, and numbers without separators"
_SELLING_PERIOD = timedelta(days=366)
_HALF_A_YEAR = timedelta(days=183)
_SEASON = timedelta(days=90)
_LIKE_A_YEAR = re.compile(r"\b20\d\d\b|(?<=[a-z])20\d\d\b|(?<= )\d\d$", re.IGNORECASE)
_AIRLINE_DAY = re.compile(r"\d\d?[a-z]{3}[ /]\d{4}", re.IGNORECASE)


def places_in_queue(cells: Sequence[Cell]) -> list[int]:
    """Each cell's place, from 0. Equal times share one."""
    if not cells:
        return []
    texts = [cell.text for cell in cells]
    readings = list(_readings(texts))
    if not _likely(_fitting(readings)):
        readings.append([read_time(text, Format("dmy", year_before_name=True)) for text in texts])
    fitting = _fitting(readings)
    if not fitting:
        _refuse_misfit(cells, readings)
    first, *others = (_places(moments) for moments in _likely(fitting) or fitting)
    for other in others:
        for cell, one, another in zip(cells, first, other, strict=True):
            if one != another:
                cell.refuse(f"{cell.text!r} can be read in two ways that change the order; {_FIX}")
    return first


def _readings(texts: Sequence[str]) -> Iterator[_Reading]:
    for thousands in (True, False):
        yield [read_number(text, thousands=thousands) for text in texts]
    if (width := max(map(len, texts))) in (6, 8):
        # A spreadsheet drops the first zero of 011226.
        texts = [
            f"0{text}" if text.isdigit() and len(text) == width - 1 else text for text in texts
        ]
    for clock_first in (False,) if _has_years(texts) else (False, True):
        for order in ("dmy", "mdy", "ymd"):
            yield [read_time(text, Format(order, clock_first)) for text in texts]


def _has_years(texts: Sequence[str]) -> bool:
    """Whether four digits are surely years: 18DEC 2026 beside 19DEC 2015 may be times of day."""
    years = [found[0] for text in texts if (found := _LIKE_A_YEAR.search(text))]
    if len(years) < len(texts):
        return False
    in_full = all(len(year) == 4 for year in years)
    return len(set(years)) == 1 or (in_full and not all(map(_AIRLINE_DAY.fullmatch, texts)))


def _fitting(readings: Sequence[_Reading]) -> list[Sequence[Moment]]:
    """The readings that make one kind of thing of every cell."""
    fitting: list[Sequence[Moment]] = []
    for reading in readings:
        moments = [moment for moment in reading if moment is not None]
        if len(moments) == len(reading) and len(set(map(_kind, moments))) == 1:
            undated = [m for m in moments if isinstance(m, datetime) and m.year == NO_YEAR]
            fitting.extend(_around_new_year(undated) if undated else [moments])
    return fitting


def _around_new_year(times: Sequence[datetime]) -> list[Sequence[datetime]]:
    """The ways to place dates without a year: in one year, or on both sides of a new one."""
    if _span(times) <= _HALF_A_YEAR:
        return [times]
    wrapped = min(
        ([t + _SELLING_PERIOD if t.month < month else t for t in times] for month in range(2, 13)),
        key=_span,
    )
    return [wrapped] if _span(wrapped) <= _SEASON else [times, wrapped]


def _likely(fitting: Sequence[Sequence[Moment]]) -> list[Sequence[Moment]]:
    """A flight is on sale for about a year, so 30/11/26 and 01/12/26 are not 2030 and 2001."""
    return [moments for moments in fitting if _span(moments) <= _SELLING_PERIOD]


def _span(moments: Sequence[Moment]) -> timedelta:
    times = [moment for moment in moments if isinstance(moment, datetime)]
    return max(times) - min(times) if times else timedelta()


def _places(moments: Sequence[Moment]) -> list[int]:
    places = {moment: place for place, moment in enumerate(sorted(set(moments)))}
    return [places[moment] for moment in moments]


def _refuse_misfit(cells: Sequence[Cell], readings: Sequence[_Reading]) -> None:
    """Blames the first cell that breaks the reading which fits the most."""
    closest = min(readings, key=lambda reading: (reading.count(None), reading[0] is None))
    kinds: list[str | None] = []
    for cell, moment in zip(cells, closest, strict=True):
        if moment is None:
            moment = read_number(cell.text, thousands=False) if kinds else None
        kinds.append(None if moment is None else _kind(moment))
        if kinds[-1] is None:
            break
        if kinds[-1] != kinds[0]:
            cell.refuse(
                f"{cell.text!r} is {kinds[-1]}, but row {cells[0].row} has {kinds[0]}; {_FIX}"
            )
    cell.refuse(f"{cell.text!r} is no time like the column's others; {_FIX}")


def _kind(moment: Moment) -> str:
    if isinstance(moment, Decimal):
        return "a number"
    if moment.date() == NO_DATE:
        when = "a time without a date"
    else:
        when = "a date without a year" if moment.year == NO_YEAR else "a date"
    return f"{when} in {'a' if moment.tzinfo else 'no'} time zone"
