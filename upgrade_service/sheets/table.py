"""The table in a grid of cells: its header, wherever that is, and the rows below it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NoReturn, TypeAlias, TypeVar

from msgspec import Struct

from upgrade_service.clearing.basics.errors import InvalidError

T = TypeVar("T")

Grid: TypeAlias = Sequence[Sequence[str]]

REQUIRED = ("passenger", "cabin")
OPTIONAL = ("name", "tier", "fare", "party", "status", "requested at")

_CHOICE = re.compile(r"choice ?#?([0-9]{0,3})")
_BLANK = re.compile(r"[-\u2013\u2014]*|n/a|none|null", re.IGNORECASE)
_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##+)")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
# NFKC would do this too, but it also makes a digit of the footnote mark in "150²".
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_LOOKS = _INVISIBLE | _FULL_WIDTH


class Cell(Struct, frozen=True):
    row: int
    column: str
    text: str

    @property
    def place(self) -> str:
        return f"row {self.row}, column {self.column!r}"

    @property
    def filled(self) -> str | None:
        """The text, unless it is empty or says so."""
        return None if _BLANK.fullmatch(self.text) else self.text

    def refuse(self, cause: str) -> NoReturn:
        raise InvalidError("invalid_list", f"{self.place}: {cause}") from None

    def read(self, reader: Callable[[str], T]) -> T:
        """What a reader makes of the text. Its `ValueError` is blamed on this cell."""
        try:
            return reader(self.text)
        except ValueError as error:
            self.refuse(str(error))


class Row(Struct, frozen=True):
    number: int
    """As a spreadsheet shows it."""
    texts: dict[str, str]

    def __getitem__(self, column: str) -> Cell:
        return Cell(self.number, column, self.texts.get(column, ""))


class Table(Struct, frozen=True):
    rows: list[Row]
    choice_columns: list[str]
    """Best first."""
    ignored_columns: list[str]

    def choices(self, row: Row) -> list[Cell]:
        return [row[column] for column in self.choice_columns if row[column].filled]


def tidy(text: str) -> str:
    """Text as it looks: single plain spaces, none at the ends, and no invisible marks."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_LOOKS).split())
    # Some exports write ="007" to keep a spreadsheet from dropping the zeros.
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def header_row(grid: Iterable[Sequence[str]]) -> int | None:
    """The index of the first row that names the required columns."""
    named = (set(map(_column_name, cells)).issuperset(REQUIRED) for cells in grid)
    return next((index for index, found in enumerate(named) if found), None)


def read_table(grid: Grid) -> Table:
    top = header_row(grid)
    if top is None:
        raise InvalidError("invalid_list", "no row names the columns 'passenger' and 'cabin'")
    header = [_column_name(text) for text in grid[top]]
    choices = {name for name in header if _CHOICE.fullmatch(name)}
    known = {*REQUIRED, *OPTIONAL, *choices}
    for name in header:
        if name in known and header.count(name) > 1:
            Cell(top + 1, name, name).refuse("two columns have this name")
    if not choices:
        Cell(top + 1, "choice 1", "").refuse("there is no such column, so nobody asks for a seat")

    rows, ignored = [], [repr(name) for name in header if name and name not in known]
    for number, cells in enumerate(grid[top + 1 :], top + 2):
        texts = [tidy(text) for text in cells]
        if any(texts) and list(map(_column_name, texts)) != header:
            _refuse_overflow(number, header, texts)
            for place, (name, text) in enumerate(zip(header, texts, strict=False), 1):
                if text and not name:
                    ignored.append(f"number {place}, which has no heading,")
                elif name in known and _ERROR.fullmatch(text):
                    Cell(number, name, text).refuse(f"{text} is a spreadsheet's error")
            rows.append(Row(number, dict(zip(header, texts, strict=False))))
    best_first = sorted(choices, key=lambda name: int(name.split()[1]))
    return Table(rows, best_first, list(dict.fromkeys(ignored)))


def _column_name(text: str) -> str:
    name = " ".join(re.split(r"[ _-]+", tidy(text).casefold())).strip(" :*#")
    if found := _CHOICE.fullmatch(name):
        return f"choice {int(found[1] or 1)}"
    return "requested at" if name == "requestedat" else name


def _refuse_overflow(number: int, header: list[str], texts: list[str]) -> None:
    last = max(n for n, name in enumerate(header) if name)
    if beyond := [text for text in texts[last + 1 :] if text]:
        Cell(number, header[last], texts[last]).refuse(
            f"{beyond[0]!r} follows it under no heading; a cell that holds a comma needs quotes"
        )
