"""Read CSV in whatever encoding and with whatever delimiter a spreadsheet saved it."""

import csv
import io
from collections.abc import Iterable
from contextlib import suppress

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.sheets.table import Cell, Grid, Layout, header_row

_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "cp936", "cp949", "cp950", "iso8859_15", "mac_roman", "cp850"),
)
# What an empty row may hold. With the delimiters, so it is skipped under a wrong one too.
_NOTHING = ',;\t|" \xa0'


def decode_csv(data: bytes, encoding: str | None, words: Iterable[str]) -> tuple[str, str | None]:
    """Return a CSV file's text, and the name of its encoding if that had to be guessed.

    A file that is not Unicode does not say its encoding. So unless `encoding` is given, the guess
    is the first code page under which the most of the expected `words` appear.
    """
    if encoding:
        try:
            return data.decode(encoding), None
        except (LookupError, UnicodeError) as error:
            raise InvalidError("invalid_encoding", f"it is not {encoding}: {error}") from None
    with suppress(InvalidError):
        return decode_text(data), None
    readings = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            readings[page] = data.decode(page)
    telling = {word.casefold() for word in (*words, "€", "£", "\xa0") if not word.isascii()}
    best = max(readings, key=lambda page: sum(w in readings[page].casefold() for w in telling))
    return readings[best], best


def split_csv(text: str, layout: Layout) -> tuple[Grid, str]:
    """Split CSV text into cells, and return them with the delimiter that was used.

    That is the first delimiter to give a row with headings that `layout` reads as "passenger" and
    "cabin". If none does, there are no cells.
    """
    text = text.rstrip("\x1a\0")  # old programs end a file with these
    for delimiter in ",;\t|":
        try:
            grid = _split(text, delimiter, strict=False)
        except csv.Error as error:
            raise InvalidError("invalid_list", f"it is not CSV: {error}") from None
        if (top := header_row(grid, layout)) is not None:
            _refuse_open_quotes(grid, top, delimiter, _is_well_quoted(text, delimiter))
            return grid, delimiter
    return {}, ","


def _split(text: str, delimiter: str, *, strict: bool) -> Grid:
    lines = io.StringIO(text + "\n", newline=None)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return {
        number: {column: cell for column, cell in enumerate(cells, 1) if cell}
        for number, cells in enumerate(rows, 1)
        if "".join(cells).strip(_NOTHING)
    }


def _is_well_quoted(text: str, delimiter: str) -> bool:
    try:
        _split(text, delimiter, strict=True)
    except csv.Error:
        return False
    return True


def _refuse_open_quotes(grid: Grid, top: int, delimiter: str, well_quoted: bool) -> None:
    """Raise if a cell at or below the header row (`top`) has an unclosed quotation mark.

    Such a cell takes in the rows below it, and they would be lost. If the file parses as strict CSV
    (`well_quoted`), a cell of several lines is refused only if it has a whole row's delimiters.
    """
    header = grid[top]
    commas = max(header) - 1
    for number, cells in grid.items():
        for column, text in cells.items():
            swallows = "\n" in text and (not well_quoted or text.count(delimiter) >= commas)
            if swallows and number >= top:
                name = header.get(column, "").strip()[:40]
                Cell(number, name, text).refuse("a quotation mark is left open")
