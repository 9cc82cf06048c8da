"""The `solve` command, which runs the matching mechanism on a market in a file."""

from pathlib import Path

import click

from upgrade_service import matching
from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.cli.output import json_option, print_json, print_table
from upgrade_service.files import blaming


@click.command()
@click.argument("file", type=Path)
@json_option
def solve(file: Path, as_json: bool) -> None:
    """Match applicants to seats in any market, not only a flight, read from FILE.

    The applicants (agents) rank places (branches) and the terms of joining them. Each block of a
    branch's seats (a slot) has its own order of priority.
    """
    with blaming(file):
        outcome = matching.solve(matching.parse_market(decode_text(file.read_bytes())))
    if as_json:
        print_json(outcome)
        return
    print_table(
        ["Agent", "Branch", "Term", "Slot"],
        (
            (agent, placed.branch, placed.term, placed.slot) if placed else (agent, "-", "", "")
            for agent, placed in outcome.items()
        ),
    )
