"""Find the table in a grid of cells: its header row, wherever that is, and the rows below."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import NoReturn, TypeAlias, TypeVar

from msgspec import Struct

from upgrade_service.clearing.basics.errors import InvalidError

T = TypeVar("T")

Grid: TypeAlias = dict[int, dict[int, str]]
"""The filled cells, by row and then by column. Both count from 1."""

REQUIRED = ("passenger", "cabin")

_CHOICE = re.compile(r"choice ?#?([0-9]{0,3})")
_BLANK = re.compile(r"[-\u2013\u2014]*|n/a|none|null", re.IGNORECASE)
_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##+)")
# Without a decimal mark the plus is required, since 12E345 is a plausible booking reference.
_SCIENTIFIC = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]+|[0-9][.,][0-9]+E[0-9]+", re.IGNORECASE)
_EXACT = ("passenger", "party", "requested at", "locator")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
# Full-width characters to ASCII. NFKC would also make a digit of the footnote mark in "150²".
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_LOOKS = _INVISIBLE | _FULL_WIDTH


class Cell(Struct, frozen=True):
    """A cell's text, with its row number and column name for error messages."""

    row: int
    column: str
    text: str

    @property
    def location(self) -> str:
        return f"row {self.row}, column {self.column!r}"

    @property
    def filled(self) -> str | None:
        """The cell's text, or None if it is empty or a placeholder such as "-" or "n/a"."""
        return None if _BLANK.fullmatch(self.text) else self.text

    def refuse(self, cause: str) -> NoReturn:
        """Raise an `InvalidError` that names this cell's row and column, and the cause."""
        raise InvalidError("invalid_list", f"{self.location}: {cause}") from None

    def read(self, reader: Callable[[str], T]) -> T:
        """Parse the text with `reader`, and turn a `ValueError` into an error naming the cell."""
        try:
            return reader(self.text)
        except ValueError as error:
            self.refuse(str(error))


class Row(Struct, frozen=True):
    """One row below the header, whose cells are looked up by column name."""

    number: int
    """The row's number as a spreadsheet shows it, counting from 1."""
    texts: dict[str, str]

    def __getitem__(self, column: str) -> Cell:
        return Cell(self.number, column, self.texts.get(column, ""))


class Layout(Struct, frozen=True):
    """The column names that one kind of list knows, and other headings that mean the same."""

    known: re.Pattern[str]
    synonyms: Mapping[str, str] = {}
    """The column that a heading means, by the heading's letters and digits in lower case."""

    def header(self, cells: dict[int, str]) -> dict[int, str]:
        """Return a row's headings by column number, normalised and with synonyms made standard."""
        names = {position: name for position, text in cells.items() if (name := _column_name(text))}
        return {
            position: self.synonyms.get(re.sub(r"\W", "", name), name)
            for position, name in names.items()
        }


class Table(Struct, frozen=True):
    """A list's rows, with the names of its known columns and of those that are ignored."""

    header_row: int
    rows: list[Row]
    columns: list[str]
    ignored_columns: list[str]

    @property
    def choice_columns(self) -> list[str]:
        """The columns that hold a request's choices, in order: "choice 1", "choice 2", etc."""
        return sorted(filter(_CHOICE.fullmatch, self.columns), key=lambda c: int(c.split()[1]))

    def choices(self, row: Row) -> list[Cell]:
        """Return a row's filled choice cells, best first."""
        return [row[column] for column in self.choice_columns if row[column].filled]


def tidy(text: str) -> str:
    """Return text as it looks on screen: single plain spaces, trimmed, and no invisible marks."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_LOOKS).split())
    # Some exports write ="007" to keep a spreadsheet from dropping the zeros.
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def header_row(grid: Grid, layout: Layout) -> int | None:
    """Return the number of the first row with "passenger" and "cabin" headings, or None."""
    wide = (number for number, cells in grid.items() if len(cells) >= len(REQUIRED))
    return next((n for n in wide if {*layout.header(grid[n]).values()} >= {*REQUIRED}), None)


def read_table(grid: Grid, layout: Layout) -> Table:
    """Find the header row in a grid and return the table below it, or raise if it is malformed.

    Empty rows and repeats of the header are skipped.
    """
    top = header_row(grid, layout)
    if top is None:
        raise InvalidError("invalid_list", "no row names the columns 'passenger' and 'cabin'")
    header = layout.header(grid[top])
    names = list(header.values())
    known = [name for name in names if layout.known.fullmatch(name)]
    for name in known:
        if known.count(name) > 1:
            headings = [
                tidy(grid[top][position]) for position in header if header[position] == name
            ]
            both = " and ".join(map(repr, headings[:2]))
            Cell(top, name, name).refuse(f"two columns have this name, as {both}")

    rows, ignored = [], [repr(name) for name in names if name not in known]
    for number, cells in grid.items():
        texts = {position: text for position in sorted(cells) if (text := tidy(cells[position]))}
        if number > top and texts and layout.header(texts) != header:
            _refuse_overflow(number, header, texts)
            for position, text in texts.items():
                if position not in header:
                    ignored.append(f"number {position}, which has no heading,")
                elif header[position] in known:
                    _refuse_damage(Cell(number, header[position], text))
            rows.append(Row(number, {header[n]: text for n, text in texts.items() if n in header}))
    return Table(top, rows, known, list(dict.fromkeys(ignored)))


def check_passengers(table: Table) -> None:
    """Raise if a table has no rows, a row lacks its passenger or cabin, or a passenger repeats."""
    if not table.rows:
        raise InvalidError("invalid_list", "there is no passenger below the header")
    seen: dict[str, int] = {}
    for row in table.rows:
        for cell in (row["passenger"], row["cabin"]):
            if not cell.text:
                cell.refuse("it is empty")
        cell = row["passenger"]
        if (first := seen.setdefault(cell.text.casefold(), row.number)) != row.number:
            cell.refuse(f"{cell.text!r} is in row {first} too")


def _column_name(text: str) -> str:
    """Normalise a heading to a column name, so that "Choice_#2" becomes "choice 2"."""
    name = " ".join(re.split(r"[ _-]+", tidy(text).casefold())).strip(" :*#")
    if found := _CHOICE.fullmatch(name):
        return f"choice {int(found[1] or 1)}"
    return "requested at" if name == "requestedat" else name


def _refuse_damage(cell: Cell) -> None:
    """Raise if a cell holds a spreadsheet's error, or an id or time cut to scientific notation."""
    if _ERROR.fullmatch(cell.text):
        cell.refuse(f"{cell.text} is a spreadsheet's error")
    if cell.column in _EXACT and _SCIENTIFIC.fullmatch(cell.text):
        cell.refuse(
            f"{cell.text!r} is a long number that a spreadsheet cut to scientific notation; "
            "format the column as text and enter its values again"
        )


def _refuse_overflow(number: int, header: dict[int, str], texts: dict[int, str]) -> None:
    """Raise if a row has text to the right of the last heading, as an unquoted comma causes."""
    last = max(header)
    if beyond := [text for position, text in texts.items() if position > last]:
        Cell(number, header[last], texts.get(last, "")).refuse(
            f"{beyond[0]!r} follows it under no heading; a cell that holds a comma needs quotes"
        )
