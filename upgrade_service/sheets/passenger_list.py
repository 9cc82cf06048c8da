"""Read a departure control system's passenger list into the rows of a manifest."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.decoding import read_seat
from upgrade_service.clearing.flight.events import PassengerId
from upgrade_service.clearing.flight.manifests import ManifestRow
from upgrade_service.sheets.reading import Sheet, read_sheet
from upgrade_service.sheets.statuses import read_status
from upgrade_service.sheets.table import Layout, Row, Table, check_passengers

# "Class" is the fare and never the cabin: as a cabin, a booking class such as D would fill no seat.
_OTHER_HEADINGS = {
    "passenger": "id paxid passengerid passengerref paxref customerid",
    "cabin": "cabinclass cabincode compartment cmp",
    "status": "paxstatus passengerstatus checkinstatus boardingstatus acceptancestatus",
    "seat": "seatno seatnumber seatassignment",
    "seats": "seatcount numberofseats",
    "name": "paxname passengername fullname",
    "surname": "lastname familyname",
    "given name": "firstname forename",
    "locator": "pnr recordlocator recloc rloc bookingref bookingreference",
    "tier": "fftier ffptier fqtvtier loyaltytier frequentflyertier tierlevel elitestatus",
    "fare": "class bookingclass fareclass rbd",
    "bought": "cabinbought",
    "flight": "flightno flightnumber",
}
_LAYOUT = Layout(
    re.compile("|".join(_OTHER_HEADINGS)),
    {
        heading: column
        for column, others in _OTHER_HEADINGS.items()
        for heading in (column.replace(" ", ""), *others.split())
    },
)
_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum|count", re.IGNORECASE)


class PassengerList(Struct, frozen=True):
    rows: list[ManifestRow]
    warnings: list[str]


def read_passenger_list(data: bytes, sheet: str | None, encoding: str | None) -> PassengerList:
    """Return the passengers in a CSV or xlsx file. A refusal names the row and column."""
    found = read_sheet(data, _LAYOUT, sheet, encoding)
    check_passengers(found.table)
    _refuse_other_flights(found.table)
    rows = [_manifest_row(row) for row in found.table.rows]
    return PassengerList(rows, list(_warnings(found)))


def _refuse_other_flights(table: Table) -> None:
    """Raise if the column `flight` names more than one flight."""
    cells = [row["flight"] for row in table.rows if row["flight"].filled]
    for cell in cells:
        if fold(cell.text) != fold(cells[0].text):
            cell.refuse(
                f"{cell.text!r} differs from {cells[0].text!r} in row {cells[0].row}, "
                "and a manifest is of one flight"
            )


def _manifest_row(row: Row) -> ManifestRow:
    readers = {"status": read_status, "seat": _read_seat, "seats": _read_seat_count}
    fields: dict[str, Any] = {
        "passenger": row["passenger"].read(_read_id),
        "cabin": row["cabin"].filled or row["cabin"].refuse("it is empty"),
        "name": row["name"].filled or _joined_name(row),
        **{column: row[column].filled for column in ("locator", "tier", "fare", "bought")},
        **{column: row[column].read(by) for column, by in readers.items() if row[column].filled},
    }
    try:
        return msgspec.convert(fields, ManifestRow)
    except msgspec.ValidationError as error:
        raise InvalidError("invalid_list", f"row {row.number}: {error}") from None


def _joined_name(row: Row) -> str | None:
    """Return "SURNAME/GIVEN" from a row's two name columns, or None if both are empty."""
    return "/".join(filter(None, (row["surname"].text, row["given name"].text))) or None


def _read_id(text: str) -> str:
    if _TOTAL.fullmatch(text):
        raise ValueError(f"{text!r} is no passenger; delete the row")
    try:
        return str(msgspec.convert(text, PassengerId))
    except msgspec.ValidationError:
        raise ValueError(
            f"{text!r} is no id, which is 1 to 64 of A-Z a-z 0-9 . _ : -; "
            "a column of names needs the heading 'name'"
        ) from None


def _read_seat(text: str) -> str | None:
    try:
        return read_seat(text)
    except InvalidError:
        raise ValueError(f"{text!r} is not a row and a letter, as in 3A") from None


def _read_seat_count(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,2})(?:[.,]0{1,2})?", text)
    if not found or int(found[1]) > limits.SEATS_PER_PASSENGER:
        raise ValueError(f"{text!r} is not a count of seats, up to {limits.SEATS_PER_PASSENGER}")
    return int(found[1])


def _warnings(sheet: Sheet) -> Iterator[str]:
    table, code_page = sheet.table, sheet.guessed_code_page
    for name in table.ignored_columns:
        yield f"the column {name} is ignored"
    if not any(row["status"].filled for row in table.rows):
        yield "no row has a status, so this list checks nobody in"
    if code_page:
        yield f"the file is not Unicode, and was read as {code_page}; see --encoding"
