"""The `clear` command, which clears one flight from a file."""

from datetime import UTC, datetime
from pathlib import Path

import click
from msgspec.structs import replace

from upgrade_service import clearing
from upgrade_service.clearing.basics.money import spell_price
from upgrade_service.clearing.basics.times import as_rfc_3339
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.cli.offline import inputs
from upgrade_service.cli.output import json_option, print_json, print_line, print_table
from upgrade_service.files import blaming
from upgrade_service.sheets.upgrade_list import ListOptions


def _parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(as_rfc_3339(text))
        if moment.utcoffset() is not None:
            return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise ValueError("give a time with an offset, as in 2026-12-20T18:00:00Z")


@click.command()
@click.argument("file", type=Path)
@click.option(
    "--policy",
    metavar="FILE",
    help="A file, or a policy's name. Default: the one that the flight names, or default.",
)
@click.option("--phase", type=click.Choice(["gate", "advance"]), default="gate", show_default=True)
@click.option("--at", type=_parse_time, metavar="TIME", help="The time of the clear. Default: now.")
@click.option(
    "--relieve", is_flag=True, help="Then move passengers up free out of overfull cabins."
)
@inputs.list_options
@json_option
def clear(
    file: Path,
    policy: str | None,
    phase: Phase,
    at: datetime | None,
    relieve: bool,
    open_seats: dict[str, int],
    sheet: str | None,
    encoding: str | None,
    as_json: bool,
) -> None:
    """Clear one flight offline, from its events or from an upgrade list in CSV or xlsx.

    FILE holds the events, or the list: a spreadsheet of passengers' requests, for which --open
    gives the open seats. The awards are printed, and nothing is stored.
    """
    at = at or datetime.now(UTC)
    options = ListOptions(open_seats, sheet, encoding)
    if inputs.is_list(file, options):
        rules = inputs.find_policy(policy or "default")
        listed = inputs.read_list_file(file, [rules], options)
        result = clearing.clear(listed.flight, rules, phase=phase, at=at, relieve=relieve)
        # A list has no dates or seat counts of its own, and its rows have their own warnings.
        general = [
            warning for warning in result.warnings if warning.code == "party_search_cut_short"
        ]
        result = replace(result, warnings=listed.warnings + general)
    else:
        events = inputs.read_event_file(file)
        with blaming(file):
            flight = clearing.Flight.from_events(events)
        rules = (
            inputs.find_policy(policy)
            if policy
            else inputs.named_policy(flight.require_open().policy)
        )
        result = clearing.clear(flight, rules, phase=phase, at=at, relieve=relieve)
    if as_json:
        print_json(result)
    else:
        _print_clear(result)


def _print_clear(result: clearing.Clear) -> None:
    print_line(f"{result.flight}: {result.phase} clear, policy {result.policy}, {result.guarantee}")
    print_line()
    if result.awards:
        print_table(
            ["Passenger", "From", "To", "Channel", ">Price", "Slot"],
            (
                (
                    award.passenger,
                    award.from_cabin,
                    award.cabin,
                    award.channel,
                    spell_price(
                        award.cash, award.currency, award.miles, certificates=award.certificate
                    ),
                    award.slot,
                )
                for award in result.awards
            ),
        )
    else:
        print_line("Nobody is upgraded.")
    print_line()
    print_table(
        ["Cabin", ">Open before", ">Awarded", ">Left empty", ">Overfull"],
        ((c.name, c.open, c.awarded, c.empty, c.overfull) for c in result.cabins),
    )
    for warning in result.warnings:
        print_line(f"warning: {warning.message}")
