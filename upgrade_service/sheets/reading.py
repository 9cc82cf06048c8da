"""Read the table in a file, whether that is CSV or a sheet of an Excel workbook."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.sheets.delimited import decode_csv, split_csv
from upgrade_service.sheets.table import Grid, Layout, Table, header_row, read_table

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    """A file's table and, for CSV, its delimiter and any code page that had to be guessed."""

    table: Table
    delimiter: str | None = None
    guessed_code_page: str | None = None


def read_sheet(
    data: bytes, layout: Layout, sheet: str | None, encoding: str | None, words: Iterable[str] = ()
) -> Sheet:
    """Return the table in a CSV or xlsx file, with a CSV's delimiter and any guessed encoding.

    `layout` gives the known headings, and `sheet` picks a workbook's sheet. `words` are expected in
    the file, and help to guess a CSV's encoding.
    """
    if _is_workbook(data):
        return Sheet(read_table(_read_workbook(data, sheet, layout), layout))
    text, code_page = decode_csv(data, encoding, words)
    grid, delimiter = split_csv(text, layout)
    return Sheet(read_table(grid, layout), delimiter, code_page)


def _is_workbook(data: bytes) -> bool:
    """Return whether a file starts like an Excel workbook, new (.xlsx) or old (.xls)."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


def _read_workbook(data: bytes, sheet: str | None, layout: Layout) -> Grid:
    """Return the cells of the named Excel sheet, or else of the one visible sheet with a table.

    A sheet counts only if it has headings that `layout` reads as "passenger" and "cabin". Raise if
    the file is not a readable .xlsx.
    """
    if data.startswith(_COMPOUND_FILE):
        raise _invalid("it is an old .xls or has a password; save it as a plain .xlsx or as CSV")
    try:
        with warnings.catch_warnings(action="ignore"):  # about extensions
            return _find_list(data, sheet, layout)
    except InvalidError:
        raise
    except Exception as error:  # a damaged file can fail in zipfile, in XML or in openpyxl itself
        raise _invalid(f"it is not a readable .xlsx workbook ({error})") from None


def _find_list(data: bytes, sheet: str | None, layout: Layout) -> Grid:
    """Return the cells of the Excel sheet with "passenger" and "cabin" headings, or no cells.

    Look in `sheet`, or else in every visible sheet. Raise if several have those headings, or if a
    formula in the sheet has no saved result.
    """
    from upgrade_service.sheets.xlsx import Book  # slow to import, and few runs need it

    book = Book(data)
    titles = [t for t in book.titles if t.casefold() == sheet.casefold()] if sheet else book.visible
    if sheet and not titles:
        raise _invalid(f"it has no sheet {sheet!r}, only {', '.join(book.titles)}")
    grids = {title: book.cells(title) for title in titles}
    lists = [title for title, grid in grids.items() if header_row(grid, layout) is not None]
    if len(lists) > 1:
        raise _invalid(f"the sheets {', '.join(lists)} each hold a list; pick one with --sheet")
    if not lists:
        return {}
    if location := book.formula_without_result(lists[0]):
        raise _invalid(
            f"{location}: its formula has no saved result; "
            "open the workbook in a spreadsheet and save it"
        )
    return grids[lists[0]]


def _invalid(message: str) -> InvalidError:
    return InvalidError("invalid_list", message)
