"""The column `requested at`. Only the order that it gives counts."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from typing import TypeAlias

from dateutil import parser

from upgrade_service.sheets.table import Cell

Moment: TypeAlias = datetime | Decimal

_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SHORT_DATE = re.compile(r"[0-9]{1,2}\.[0-9]{2}\.?")
_DAY_AND_MONTH = re.compile(r"(?:^|(?<=[ ,]))([0-9]{1,2})([./-])([0-9]{1,2})(?![0-9:])")
_UTC_AND_OFFSET = re.compile(r"(UTC|GMT) ?(?=[+-][0-9])", re.IGNORECASE)
_ANY_DAY = datetime(2000, 1, 1)  # noqa: DTZ001 - most spreadsheets' times have no zone


def places_in_queue(cells: Sequence[Cell]) -> list[int]:
    """Each cell's place, from 0. Equal times share one.

    01/02/2026, 28.02 and 1,001 are each read in two ways, and are refused only if both fit the
    whole column and their orders differ.
    """
    readings = [[_moment(c.text, day_first) for c in cells] for day_first in (True, False)]
    whole = [[m for m in moments if m is not None] for moments in readings if None not in moments]
    if not whole:
        closest = min(readings, key=lambda moments: moments.count(None))
        cell = cells[closest.index(None)]
        cell.refuse(f"{cell.text!r} is no time like the column's others; write 2026-12-20 14:05")
    orders = [_places(cells, moments) for moments in whole]
    for cell, one, other in zip(cells, orders[0], orders[-1], strict=True):
        if one != other:
            cell.refuse(
                f"{cell.text!r} can be read in two ways that change the order; "
                "write dates as 2026-12-20, and numbers without separators"
            )
    return orders[0]


def _places(cells: Sequence[Cell], moments: Sequence[Moment]) -> list[int]:
    kinds = [_kind(moment) for moment in moments]
    for cell, kind in zip(cells, kinds, strict=True):
        if kind != kinds[0]:
            cell.refuse(f"{cell.text!r} is {kind}, but row {cells[0].row} has {kinds[0]}")
    places = {moment: place for place, moment in enumerate(sorted(set(moments)))}
    return [places[moment] for moment in moments]


def _kind(moment: Moment) -> str:
    if isinstance(moment, Decimal):
        return "a number"
    if moment.date() == _ANY_DAY.date():
        when = "a time without a date"
    else:
        when = "a date without a year" if moment.year == _ANY_DAY.year else "a date"
    return f"{when} in {'a' if moment.tzinfo else 'no'} time zone"


def _moment(text: str, day_first: bool) -> Moment | None:
    if day_first and _SHORT_DATE.fullmatch(text):
        text = text.rstrip(".").replace(".", "/")
    elif day_first and _THOUSANDS.fullmatch(text):
        return Decimal(re.sub("[.,]", "", text))
    elif _NUMBER.fullmatch(text):
        return Decimal(text.replace(",", "."))
    found = _DAY_AND_MONTH.search(text)
    # Left to itself, the parser swaps a day and a month that do not fit, and reads UTC+2 as -02:00.
    if found and int(found[3 if day_first else 1]) > 12:
        return None
    text = _UTC_AND_OFFSET.sub("", text)
    try:
        moment = parser.parse(
            text, default=_ANY_DAY, dayfirst=bool(found) and day_first, tzinfos=_zone
        )
        return moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, ArithmeticError):
        return None


def _zone(name: str | None, offset: int | None) -> tzinfo | int | None:
    if name and offset is None:
        raise ValueError("names such as CST stand for several zones")
    return offset
