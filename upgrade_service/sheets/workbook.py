"""The cells of an Excel workbook."""

import io
import warnings
from datetime import date, time
from typing import Any

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.sheets.table import Grid, header_row

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    """The named sheet, or else the one visible sheet that holds a list."""
    if data.startswith(_COMPOUND_FILE):
        raise _invalid("it is an old .xls or has a password; save it as a plain .xlsx or as CSV")
    values, formulas = _load(data, data_only=True), _load(data, data_only=False)
    grids = {
        page.title: _cells(page)
        for page in values.worksheets
        if (page.title.casefold() == sheet.casefold() if sheet else page.sheet_state == "visible")
    }
    if sheet and not grids:
        raise _invalid(f"it has no sheet {sheet!r}, only {', '.join(values.sheetnames)}")
    lists = [title for title, grid in grids.items() if header_row(grid) is not None]
    if len(lists) > 1:
        raise _invalid(f"the sheets {', '.join(lists)} each hold a list; pick one with --sheet")
    if not lists:
        return []
    _refuse_missing_values(values[lists[0]], formulas[lists[0]])
    return grids[lists[0]]


def _load(data: bytes, *, data_only: bool) -> Any:
    import openpyxl  # slow to import, and few runs need it

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
    except Exception as error:  # a damaged file can fail in zipfile, in XML or in openpyxl itself
        raise _invalid(f"it is not a readable .xlsx workbook ({error})") from None


def _cells(page: Any) -> Grid:
    grid = [[_text(value) for value in row] for row in page.iter_rows(values_only=True)]
    # Cells merged down a column, such as a couple's party, show one value in each of their rows.
    for merged in page.merged_cells.ranges:
        column = merged.min_col - 1
        for row in grid[merged.min_row : merged.max_row]:
            row[column] = grid[merged.min_row - 1][column]
    return grid


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case float() if value.is_integer():
            return str(int(value))
        case date() | time():
            return value.isoformat()
    return str(value)


def _refuse_missing_values(values: Any, formulas: Any) -> None:
    for row in formulas.iter_rows():
        for formula in row:
            if formula.data_type != "f":
                continue
            cell = values[formula.coordinate]
            if cell.value is None and cell.data_type == "n":
                raise _invalid(
                    f"row {cell.row}, column {cell.column_letter}: its formula has no saved "
                    "result; open the workbook in a spreadsheet and save it"
                )


def _invalid(message: str) -> InvalidError:
    return InvalidError("invalid_list", message)
