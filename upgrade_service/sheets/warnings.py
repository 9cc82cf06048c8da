"""Warnings on what looks wrong in an upgrade list but, as in the service, does not stop a clear."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.warnings import FlightWarning
from upgrade_service.sheets.table import Cell, Row, Table

_Fault: TypeAlias = tuple[str, Cell, str]
"""A suspect cell: the warning's code, the cell, and the words that say what is wrong."""

_SLIPS = {
    "unknown_cabin": "names an unknown cabin",
    "unknown_channel": "names an unknown channel",
    "below_minimum": "is below the lowest price",
    "copay_too_low": "agrees to less than the copay",
}
"""The reasons for a choice to be ineligible that may be slips in typing."""


def list_warnings(
    table: Table, flight: Flight, policies: Sequence[Policy], code_page: str | None
) -> Iterator[FlightWarning]:
    """Yield warnings on ignored columns, a guessed encoding, and cells that look like mistakes.

    A cell gets a warning only if it looks wrong under every one of the policies.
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
    """Yield the cells that look wrong under one policy, such as a choice that can never clear."""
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
