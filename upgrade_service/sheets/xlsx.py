"""An .xlsx file's filled cells, through openpyxl's parsers.

`load_workbook` builds every style and every cell of a merged range, and fails on a style that it
dislikes. Only values and date formats matter here.
"""

import io
import re
from datetime import date, time
from typing import IO, Any
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import WorkSheetParser

from upgrade_service.sheets.table import Grid

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_STYLES = "xl/styles.xml"


class _Archive(ZipFile):
    """A workbook's zip file, read with Strict OOXML's namespaces changed to the usual ones.

    openpyxl knows no others.
    """

    def open(self, *args: Any, **kwargs: Any) -> IO[bytes]:
        with super().open(*args, **kwargs) as part:
            return io.BytesIO(
                _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part.read())
            )


class Book:
    """An open .xlsx workbook, with the titles of all its sheets and of the visible ones."""

    def __init__(self, data: bytes) -> None:
        self._reader = reader = ExcelReader(io.BytesIO(data), keep_links=False)
        reader.archive = self._archive = _Archive(io.BytesIO(data))
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        sheets = list(reader.parser.find_sheets())
        self._parts: dict[str, str] = {sheet.name: part.target for sheet, part in sheets}
        self._date_styles = self._find_date_styles()
        self.titles = list(self._parts)
        self.visible = [sheet.name for sheet, _ in sheets if sheet.state in ("visible", None)]

    def cells(self, title: str) -> Grid:
        """Return the text of a sheet's filled cells, by row and column."""
        parser, grid = self._parser(title, values=True), Grid()
        for number, cells in parser.parse():
            if texts := {c["column"]: text for c in cells if (text := _text(c["value"])).strip()}:
                grid[number] = texts
        # Cells merged down a column, such as a couple's party, show one value in each row.
        for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
            if shown := grid.get(merged.min_row, {}).get(merged.min_col):
                below = range(merged.min_row + 1, merged.max_row + 1)
                for number in below if len(below) < len(grid) else grid:
                    if number in below and number in grid:
                        grid[number][merged.min_col] = shown
        return grid

    def formula_without_result(self, title: str) -> str | None:
        """Return the row and column of a sheet's first formula with no saved result, or None."""
        values, formulas = (self._parser(title, values=on).parse() for on in (True, False))
        for (number, saved), (_, written) in zip(values, formulas, strict=True):
            for cell, source in zip(saved, written, strict=True):
                if (source["data_type"], cell["data_type"], cell["value"]) == ("f", "n", None):
                    return f"row {number}, column {get_column_letter(cell['column'])}"
        return None

    def _parser(self, title: str, *, values: bool) -> Any:
        """Return openpyxl's parser for a sheet, giving formulas' saved `values` or their source."""
        return WorkSheetParser(
            self._archive.open(self._parts[title]),
            self._reader.shared_strings,
            data_only=values,
            epoch=self._reader.wb.epoch,
            date_formats=self._date_styles,
        )

    def _find_date_styles(self) -> set[int]:
        """Return the indexes of the cell styles that show a number as a date or time."""
        if _STYLES not in self._archive.namelist():
            return set()
        styles = ElementTree.fromstring(self._archive.read(_STYLES))
        formats = BUILTIN_FORMATS | {
            int(custom.attrib["numFmtId"]): custom.get("formatCode")
            for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {index for index, code in enumerate(used) if is_date_format(formats.get(code))}


def _text(value: object) -> str:
    """Return a cell's value as text, with dates in ISO form and whole numbers without ".0"."""
    match value:
        case None:
            return ""
        case int() | float() if abs(value) >= 10**15:
            return f"{value:.14E}"  # a spreadsheet keeps 15 digits, so the rest are not the user's
        case float() if value.is_integer():
            return str(int(value))
        case date() | time():
            return value.isoformat()
    return str(value)
