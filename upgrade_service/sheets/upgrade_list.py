"""Read an upgrade list, a spreadsheet with one passenger a row, into a flight to clear.

What looks wrong in a list but, as in the service, does not stop a clear, comes back as warnings.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, TypeAlias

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
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.warnings import FlightWarning
from upgrade_service.sheets.amounts import AmountReader
from upgrade_service.sheets.choices import ChoiceReader
from upgrade_service.sheets.reading import read_sheet
from upgrade_service.sheets.statuses import read_status
from upgrade_service.sheets.table import Cell, Layout, Row, Table, check_passengers
from upgrade_service.sheets.times import rank_by_time

LIST_ID = "LIST"
"""The flight id of every list, fixed so that the lottery does not depend on the file or day."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ENVELOPE: dict[str, Any] = {"id": "list", "flight": LIST_ID, "occurred_at": _EPOCH}
_LAYOUT = Layout(
    re.compile(r"passenger|cabin|name|tier|fare|party|status|requested at|choice \d{1,3}", re.ASCII)
)

_Fault: TypeAlias = tuple[str, Cell, str]
"""A suspect cell: the warning's code, the cell, and the words that say what is wrong."""

_SLIPS = {
    "unknown_cabin": "names an unknown cabin",
    "unknown_channel": "names an unknown channel",
    "below_minimum": "is below the lowest price",
    "copay_too_low": "agrees to less than the copay",
}
"""The reasons for a choice to be ineligible that may be slips in typing."""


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
    """Build a flight from a CSV or xlsx file of passengers and their choices, one to a row.

    Return it with warnings about the file. Any of the `policies` can clear that flight.
    """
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
    return UpgradeList(flight, list(_list_warnings(table, flight, policies, code_page)))


def _names(policies: Sequence[Policy]) -> Iterator[str]:
    """Yield the names of every cabin, tier, fare and channel in these policies."""
    for policy in policies:
        yield from (*policy.cabin_index, *policy.tier_index, *policy.fare_index)
        yield from (channel for cabin in policy.cabins for channel in cabin.channels)


def _cabin_events(
    table: Table, policies: Sequence[Policy], open_seats: Mapping[str, int]
) -> Iterator[Event]:
    """Yield an event that sets each cabin's open seats to its count in `open_seats`, or to 0."""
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
    """Yield a request event for each row that has choices.

    Each gets a made-up request time that keeps only the order of the rows' `requested at` cells.
    """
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


def _list_warnings(
    table: Table, flight: Flight, policies: Sequence[Policy], code_page: str | None
) -> Iterator[FlightWarning]:
    """Yield warnings about a file of requests: ignored columns, a guessed encoding, suspect cells.

    A cell gets a warning only if it looks like a mistake under every one of the policies.
    """
    for name in table.ignored_columns:
        yield FlightWarning("ignored_column", f"the column {name} is ignored")
    if code_page and not all(passenger.isascii() for passenger in flight.bookings):
        message = f"the file is not Unicode, and was read as {code_page}; see --encoding"
        yield FlightWarning("guessed_encoding", message)
    first, *others = (dict.fromkeys(_faults(table, flight, policy)) for policy in policies)
    passengers = {row.number: row["passenger"].text for row in table.rows}
    for code, cell, fault in first:
        if all((code, cell, fault) in faults for faults in others):
            message = (
                f"{cell.location}: {cell.text!r} {fault}"
                if cell.text
                else f"{cell.location} {fault}"
            )
            yield FlightWarning(code, message, passengers[cell.row])


def _faults(table: Table, flight: Flight, policy: Policy) -> Iterator[_Fault]:
    """Yield a warning code, the cell and a reason for each cell that looks wrong under a policy.

    An example is a choice that no clear could ever award.
    """
    assessed = assess(flight, policy, "gate", flight.require_open().departs_at)
    options = {passenger.id: assessments for passenger, assessments in assessed.options.items()}
    timed = any(row["requested at"].filled for row in table.rows)
    parties = {fold(request.party) for request in flight.preferences.values() if request.party}
    fares = {"", *policy.fare_index}
    for row in table.rows:
        yield from _unknown_names(row, policy)
        choices, fare = table.choices(row), row["fare"]
        for cell, option in zip(choices, options.get(row["passenger"].text, ()), strict=True):
            if isinstance(option, str) and option in _SLIPS:
                yield option, cell, f"{_SLIPS[option]}, so it never clears"
        if choices and policy.fare_index and fare.filled and policy.fold(fare.text) not in fares:
            fares.add(policy.fold(fare.text))  # warn once, since a policy need not list every fare
            yield "unknown_fare", fare, "is a fare that the policy does not list, and ranks last"
        if choices and timed and not row["requested at"].filled:
            yield "no_time", row["requested at"], "has no time, so this request is last"
        if not choices and fold(row["party"].text) in parties:
            yield (
                "party_without_choices",
                row["party"],
                "may move without this row, which asks for nothing",
            )


def _unknown_names(row: Row, policy: Policy) -> Iterator[_Fault]:
    """Yield a fault for a row's cabin, and for its tier, if the policy does not know the name."""
    if policy.cabin(row["cabin"].text) is None:
        yield "unknown_cabin", row["cabin"], "is an unknown cabin, so this row takes no part"
    if row["tier"].filled and policy.fold(row["tier"].text) not in policy.tier_index:
        yield "unknown_tier", row["tier"], "is an unknown tier, and ranks as no tier"
