"""Reading the flights and policies that the offline commands take."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from upgrade_service.clearing import Flight, Policy, parse_events
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import decode_text, fold
from upgrade_service.clearing.flight.events import Event, FlightStatus
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.warnings import FlightWarning, find_warnings
from upgrade_service.cli.options import encoding_option, seats_by_cabin, sheet_option
from upgrade_service.files import blaming, read_policies, read_policy
from upgrade_service.settings import policy_dir
from upgrade_service.sheets.upgrade_list import ListOptions, UpgradeList, read_list

Command = TypeVar("Command", bound=Callable[..., Any])

_EVENTS = (".json", ".jsonl", ".ndjson")
_LISTS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")

policy_option = click.option(
    "--policy", metavar="FILE", default="default", show_default=True, help="A file, or a name."
)


def find_policy(given: str) -> Policy:
    """Return the policy in the file `given`, or the policy of that name in the policy directory."""
    if Path(given).is_file() or given.lower().endswith(".toml") or os.sep in given:
        return read_policy(Path(given))
    return named_policy(given)


def named_policy(name: str) -> Policy:
    directory = policy_dir(os.environ)
    policies = read_policies(directory)
    if fold(name) not in policies:
        known = ", ".join(policy.name for policy in policies.values())
        raise InvalidError(
            "unknown_policy", f"no policy {name!r} in {directory}; give --policy a file, or {known}"
        )
    return policies[fold(name)]


def list_options(command: Command) -> Command:
    """Add the options for reading an upgrade list: `--open`, `--sheet` and `--encoding`."""
    command = sheet_option(encoding_option(command))
    return click.option(
        "--open",
        "open_seats",
        metavar="CABIN=N",
        multiple=True,
        callback=seats_by_cabin,
        help="For an upgrade list: a cabin's open seats. Repeat it for each cabin that has any.",
    )(command)


def is_list(path: Path, options: ListOptions) -> bool:
    """Return whether a file is a spreadsheet of upgrade requests, and not a file of events.

    It is one if `--open` gives the open seats. Raises if the file's suffix says otherwise.
    """
    suffix = path.suffix.lower()
    if suffix in _EVENTS and options.open_seats:
        raise click.UsageError(f"--open is for upgrade lists; the events in {path} give its seats")
    if suffix in _LISTS and not options.open_seats:
        raise click.UsageError(f"say which seats are open for {path}, as in --open business=2")
    return bool(options.open_seats)


def read_list_file(path: Path, policies: Sequence[Policy], options: ListOptions) -> UpgradeList:
    with blaming(path):
        return read_list(path.read_bytes(), policies, options)


def read_event_file(path: Path) -> list[Event]:
    with blaming(path):
        return parse_events(decode_text(path.read_bytes()))


def read_flight_files(
    paths: Sequence[Path], policies: Sequence[Policy], options: ListOptions, notes: list[str]
) -> Iterator[Flight]:
    """Yield the flights in files of events or upgrade lists, and add their warnings to `notes`."""
    events: dict[str, list[Event]] = defaultdict(list)
    for path in paths:
        if is_list(path, options):
            listed = read_list_file(path, policies, options)
            notes += (f"{path}: {warning.message}" for warning in listed.warnings)
            yield listed.flight
        else:
            for event in read_event_file(path):
                # A flight that has left is closed, and the question is what might have been.
                if not isinstance(event, FlightStatus):
                    events[event.flight].append(event)
    for flight_events in events.values():
        flight = Flight.from_events(flight_events)
        notes += (f"{flight.id}: {warning.message}" for warning in _warnings(flight, policies))
        yield flight


def _warnings(flight: Flight, policies: Sequence[Policy]) -> list[FlightWarning]:
    """Return the warnings about a flight that every one of the policies gives.

    One policy's lack of a channel is no fault in the data.
    """
    departure = flight.require_open().departs_at
    first, *others = (
        find_warnings(assess(flight, policy, "gate", departure)) for policy in policies
    )
    return [warning for warning in first if all(warning in warnings for warnings in others)]
