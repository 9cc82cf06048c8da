"""What looks wrong in an upgrade list but, as in the service, does not stop its clear."""

from collections.abc import Iterator, Sequence

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.standing import FlightWarning
from upgrade_service.clearing.text import fold
from upgrade_service.sheets.table import Cell, Row, Table


def list_warnings(
    table: Table, flight: Flight, policies: Sequence[Policy], code_page: str | None
) -> Iterator[FlightWarning]:
    """A name is unknown only if none of the policies has it."""
    for name in table.ignored_columns:
        yield FlightWarning("ignored_column", f"the column {name!r} is ignored")
    if code_page and not all(passenger.isascii() for passenger in flight.bookings):
        message = f"the file is not Unicode, and was read as {code_page}; see --encoding"
        yield FlightWarning("guessed_encoding", message)
    timed = any(row["requested at"].filled for row in table.rows)
    for row in table.rows:
        passenger = row["passenger"].text
        faults = list(_unknown_names(table, row, flight, policies))
        if timed and table.choices(row) and not row["requested at"].filled:
            faults.append(("no_time", row["requested at"], "it is empty, so this request is last"))
        for code, cell, fault in faults:
            yield FlightWarning(code, f"{cell.place}: {fault}", passenger)


def _unknown_names(
    table: Table, row: Row, flight: Flight, policies: Sequence[Policy]
) -> Iterator[tuple[str, Cell, str]]:
    booked, tier = row["cabin"], row["tier"]
    if not any(policy.cabin(booked.text) for policy in policies):
        yield "unknown_cabin", booked, f"unknown cabin {booked.text!r}, so this row takes no part"
    if tier.filled and not any(fold(tier.text) in policy.tier_places for policy in policies):
        yield "unknown_tier", tier, f"unknown tier {tier.text!r}, which ranks as no tier"
    request = flight.preferences.get(row["passenger"].text)
    for cell, choice in zip(table.choices(row), request.choices if request else (), strict=True):
        cabins = [cabin for policy in policies if (cabin := policy.cabin(choice.cabin))]
        if not cabins:
            yield "unknown_cabin", cell, f"unknown cabin {choice.cabin!r}, so it never clears"
        elif not any(choice.channel in cabin.channels for cabin in cabins):
            yield "unknown_channel", cell, f"unknown channel {choice.channel!r}, so it never clears"
