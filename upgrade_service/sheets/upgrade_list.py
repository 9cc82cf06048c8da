"""Read an upgrade list, a spreadsheet with one passenger a row, into a flight to clear."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from msgspec import Struct

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import (
    ABSENT,
    CabinUpdated,
    Event,
    FlightUpdated,
    PassengerBooked,
    PassengerState,
    PassengerStatus,
    PreferencesSet,
)
from upgrade_service.clearing.standing.warnings import FlightWarning
from upgrade_service.sheets.amounts import AmountReader
from upgrade_service.sheets.choices import ChoiceReader
from upgrade_service.sheets.reading import read_sheet
from upgrade_service.sheets.statuses import read_status
from upgrade_service.sheets.table import Cell, Layout, Row, Table, check_passengers
from upgrade_service.sheets.times import rank_by_time
from upgrade_service.sheets.warnings import list_warnings

LIST_ID = "LIST"
"""The flight id of every list, fixed so that the lottery does not depend on the file or day."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ENVELOPE: dict[str, Any] = {"id": "list", "flight": LIST_ID, "occurred_at": _EPOCH}
_LAYOUT = Layout(
    re.compile(r"passenger|cabin|name|tier|fare|party|status|requested at|choice \d{1,3}", re.ASCII)
)


class ListOptions(Struct, frozen=True):
    """The command line's options for reading an upgrade list."""

    open_seats: Mapping[str, int]
    """The number of open seats, by cabin. A cabin that is not named has none."""
    sheet: str | None = None
    encoding: str | None = None


class UpgradeList(Struct, frozen=True):
    flight: Flight
    warnings: list[FlightWarning]
    """The warnings about the list, by row and column. They replace a clear's about passengers."""


def read_list(data: bytes, policies: Sequence[Policy], options: ListOptions) -> UpgradeList:
    """Read a CSV or xlsx upgrade list into a flight that any of these policies can clear."""
    table, delimiter, code_page = read_sheet(
        data, _LAYOUT, options.sheet, options.encoding, _names(policies)
    )
    if not table.choice_columns:
        missing = Cell(table.header_row, "choice 1", "")
        missing.refuse("there is no such column, so nobody asks for a seat")
    check_passengers(table)
    events = [
        FlightUpdated(**_ENVELOPE, departs_at=_EPOCH, destination="-", policy=policies[0].name),
        *_cabin_events(table, policies, options.open_seats),
        *(event for row in table.rows for event in _passenger_events(row)),
        *_requests(table, policies, delimiter),
    ]
    flight = Flight.from_events(events)
    return UpgradeList(flight, list(list_warnings(table, flight, policies, code_page)))


def _names(policies: Sequence[Policy]) -> Iterator[str]:
    """Yield the policies' names of cabins, tiers, fares and channels, which a list may contain."""
    for policy in policies:
        yield from (*policy.cabin_index, *policy.tier_index, *policy.fare_index)
        yield from (channel for cabin in policy.cabins for channel in cabin.channels)


def _cabin_events(
    table: Table, policies: Sequence[Policy], open_seats: Mapping[str, int]
) -> Iterator[Event]:
    """Yield an event for each of the policies' cabins, with its open seats from `--open`."""
    cabins = {fold(cabin.name): 0 for policy in policies for cabin in policy.cabins}
    given: set[str] = set()
    for name, count in open_seats.items():
        if (cabin := _cabin_name(policies, name)) is None:
            raise InvalidError(
                "unknown_cabin", f"--open: unknown cabin {name!r}; known: {', '.join(cabins)}"
            )
        if cabin in given:
            raise InvalidError("invalid_request", f"--open: {cabin!r} is given twice")
        given.add(cabin)
        cabins[cabin] = count
    absent = [row["cabin"].text for row in table.rows if _status(row) in ABSENT]
    for cabin, count in cabins.items():
        # A clear frees the seats of the absent, and `count` has them already.
        sold = sum(_cabin_name(policies, name) == cabin for name in absent)
        yield CabinUpdated(**_ENVELOPE, cabin=cabin, capacity=count, sold=sold)


def _cabin_name(policies: Sequence[Policy], name: str) -> str | None:
    return next((fold(cabin.name) for policy in policies if (cabin := policy.cabin(name))), None)


def _passenger_events(row: Row) -> Iterator[Event]:
    """Yield the booking event and the status event for a row's passenger."""
    passenger = row["passenger"].text
    yield PassengerBooked(
        **_ENVELOPE,
        passenger=passenger,
        cabin=row["cabin"].text,
        name=row["name"].filled,
        tier=row["tier"].filled,
        fare=row["fare"].text or None,
    )
    yield PassengerStatus(**_ENVELOPE, passenger=passenger, status=_status(row))


def _status(row: Row) -> PassengerState:
    """Return a row's passenger status, which is checked in if the cell is empty."""
    return row["status"].read(read_status) if row["status"].text else "checked_in"


def _requests(table: Table, policies: Sequence[Policy], delimiter: str | None) -> Iterator[Event]:
    """Yield a request event for each row that has choices, timed by its order in the queue."""
    asking = [(row, cells) for row in table.rows if (cells := table.choices(row))]
    texts = (cell.text for _, cells in asking for cell in cells)
    read_choice = ChoiceReader(policies, AmountReader(policies[0], texts, delimiter))
    ranks = _rank_rows([row["requested at"] for row, _ in asking])
    for row, cells in asking:
        if len(cells) > limits.CHOICES_PER_PASSENGER:
            cells[-1].refuse(f"the limit is {limits.CHOICES_PER_PASSENGER} choices")
        yield PreferencesSet(
            **_ENVELOPE,
            passenger=row["passenger"].text,
            choices=tuple(cell.read(read_choice) for cell in cells),
            requested_at=_EPOCH + timedelta(seconds=ranks[row.number]),
            currency=policies[0].currency,
            party=_party(row["party"]),
        )


def _party(cell: Cell) -> str | None:
    """Return the name of the party in a cell, or None for an empty cell or a "no".

    A "yes" is refused: a column that answers "in a party?" would otherwise join strangers.
    """
    if fold(cell.text) in ("yes", "true"):
        cell.refuse(f"{cell.text!r} names no party; give each party a name of its own")
    return None if fold(cell.text) in ("no", "false", "0") else cell.filled


def _rank_rows(cells: Sequence[Cell]) -> dict[int, int]:
    """Return each row's rank by request time, by row number. Rows without a time come last.

    Those keep the order that they have in the file.
    """
    timed = [cell for cell in cells if cell.filled]
    untimed = [cell for cell in cells if not cell.filled]
    ranks = [*rank_by_time(timed), *range(len(timed), len(cells))]
    return {cell.row: rank for cell, rank in zip(timed + untimed, ranks, strict=True)}
