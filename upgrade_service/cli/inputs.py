"""The flights and policies that the offline commands take."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from upgrade_service.clearing import Policy, parse_events
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import decode_text, fold
from upgrade_service.clearing.flight.events import Event
from upgrade_service.files import blaming, read_policies, read_policy
from upgrade_service.settings import policy_dir
from upgrade_service.sheets.upgrade_list import ListOptions, UpgradeList, read_list

Command = TypeVar("Command", bound=Callable[..., Any])

_EVENTS = (".json", ".jsonl", ".ndjson")
_LISTS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_OPEN = re.compile(r"\s*(.*\S)\s*=\s*([0-9]{1,4})\s*")


def find_policy(given: str) -> Policy:
    """The policy in a file, or the one of that name among the service's."""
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
    """Passes `open_seats`, `sheet` and `encoding`."""
    command = click.option("--encoding", metavar="NAME", help="A CSV's code page.")(command)
    command = click.option("--sheet", metavar="NAME", help="The workbook's sheet.")(command)
    return click.option(
        "--open",
        "open_seats",
        metavar="CABIN=N",
        multiple=True,
        callback=_open_seats,
        help="For an upgrade list: a cabin's open seats. Repeat it for each cabin that has any.",
    )(command)


def _open_seats(_: click.Context, __: click.Parameter, given: Sequence[str]) -> dict[str, int]:
    seats: dict[str, int] = {}
    for part in (part for text in given for part in text.split(",")):
        if (found := _OPEN.fullmatch(part)) is None:
            raise click.BadParameter(f"{part!r} must be a cabin and a number, as in business=2")
        if found[1] in seats:
            raise click.BadParameter(f"{found[1]!r} is given twice")
        seats[found[1]] = int(found[2])
    return seats


def is_list(path: Path, options: ListOptions) -> bool:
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
