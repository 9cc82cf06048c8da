"""Put the cells of the column `requested at` in order, by the date formats that fit them all."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import TypeAlias

from upgrade_service.sheets.moments import NO_DATE, NO_YEAR, Format, Moment, read_number, read_time
from upgrade_service.sheets.table import Cell

_Reading: TypeAlias = Sequence[Moment | None]
"""The whole column parsed in one format, with None for each cell that does not fit it."""

_FIX = "write times as 2026-12-20 14:05, and numbers without separators"
_SELLING_PERIOD = timedelta(days=366)
_HALF_A_YEAR = timedelta(days=183)
_SEASON = timedelta(days=90)
_LIKE_A_YEAR = re.compile(r"\b20\d\d\b|(?<=[a-z])20\d\d\b|(?<= )\d\d$", re.IGNORECASE)
_AIRLINE_DAY = re.compile(r"\d\d?[a-z]{3}[ /]\d{4}", re.IGNORECASE)


def rank_by_time(cells: Sequence[Cell]) -> list[int]:
    """Return each cell's rank by its time, from 0 for the earliest. Equal times share a rank.

    Raise if no format fits every cell, or if two likely formats give different orders.
    """
    if not cells:
        return []
    texts = [cell.text for cell in cells]
    readings = list(_readings(texts))
    if not _likely(_fitting(readings)):
        readings.append([read_time(text, Format("dmy", year_before_name=True)) for text in texts])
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
    """Yield the whole column parsed in each possible format: as numbers, and then as dates."""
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
    """Return whether the cells surely have years, and not times of day that look like years.

    In "18DEC 2026" beside "19DEC 2015", the four digits may be times of day.
    """
    years = [found[0] for text in texts if (found := _LIKE_A_YEAR.search(text))]
    if len(years) < len(texts):
        return False
    in_full = all(len(year) == 4 for year in years)
    return len(set(years)) == 1 or (in_full and not all(map(_AIRLINE_DAY.fullmatch, texts)))


def _fitting(readings: Sequence[_Reading]) -> list[Sequence[Moment]]:
    """Return the readings in which every cell parsed, and as the same kind, such as all dates.

    Dates without a year may give two readings: within one year, and across a new year.
    """
    fitting: list[Sequence[Moment]] = []
    for reading in readings:
        moments = [moment for moment in reading if moment is not None]
        if len(moments) == len(reading) and len(set(map(_kind, moments))) == 1:
            undated = [m for m in moments if isinstance(m, datetime) and m.year == NO_YEAR]
            fitting.extend(_around_new_year(undated) if undated else [moments])
    return fitting


def _around_new_year(times: Sequence[datetime]) -> list[Sequence[datetime]]:
    """Return the plausible readings of dates without a year: in one year, or across a new year."""
    if _span(times) <= _HALF_A_YEAR:
        return [times]
    wrapped = min(
        ([t + _SELLING_PERIOD if t.month < month else t for t in times] for month in range(2, 13)),
        key=_span,
    )
    return [wrapped] if _span(wrapped) <= _SEASON else [times, wrapped]


def _likely(fitting: Sequence[Sequence[Moment]]) -> list[Sequence[Moment]]:
    """Return the readings whose times all lie within a year, about as long as a flight is on sale.

    So 30/11/26 and 01/12/26 are not in 2030 and 2001.
    """
    return [moments for moments in fitting if _span(moments) <= _SELLING_PERIOD]


def _span(moments: Sequence[Moment]) -> timedelta:
    """Return the time from the earliest to the latest moment, or zero if they are plain numbers."""
    times = [moment for moment in moments if isinstance(moment, datetime)]
    return max(times) - min(times) if times else timedelta()


def _ranks(moments: Sequence[Moment]) -> list[int]:
    """Return each moment's rank, from 0 for the earliest. Equal moments share a rank."""
    ranks = {moment: rank for rank, moment in enumerate(sorted(set(moments)))}
    return [ranks[moment] for moment in moments]


def _refuse_misfit(cells: Sequence[Cell], readings: Sequence[_Reading]) -> None:
    """Raise an error that names the first cell that breaks the format which fits most cells."""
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
    """Return what kind of value a moment is, in words such as "a date in no time zone"."""
    if isinstance(moment, Decimal):
        return "a number"
    if moment.date() == NO_DATE:
        when = "a time without a date"
    else:
        when = "a date without a year" if moment.year == NO_YEAR else "a date"
    return f"{when} in {'a' if moment.tzinfo else 'no'} time zone"
