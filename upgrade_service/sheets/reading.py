"""Read the table in a file, whether that is CSV or an Excel workbook."""

from collections.abc import Iterable
from typing import NamedTuple

from upgrade_service.sheets.delimited import decode_csv, split_csv
from upgrade_service.sheets.table import Layout, Table, read_table
from upgrade_service.sheets.workbook import is_workbook, read_workbook


class Sheet(NamedTuple):
    """A file's table and, for CSV, its delimiter and any code page that had to be guessed."""

    table: Table
    delimiter: str | None = None
    guessed_code_page: str | None = None


def read_sheet(
    data: bytes, layout: Layout, sheet: str | None, encoding: str | None, words: Iterable[str] = ()
) -> Sheet:
    """Return a file's table. `words` are expected in it, and help to guess a CSV's code page."""
    if is_workbook(data):
        return Sheet(read_table(read_workbook(data, sheet, layout), layout))
    text, code_page = decode_csv(data, encoding, words)
    grid, delimiter = split_csv(text, layout)
    return Sheet(read_table(grid, layout), delimiter, code_page)
