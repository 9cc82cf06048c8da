"""`upgrade-service policy`"""

from pathlib import Path

import click

from upgrade_service.clearing.policy.notes import policy_notes
from upgrade_service.cli.output import print_line
from upgrade_service.files import read_policy


@click.group()
def policy() -> None:
    """Work with policy files."""


@policy.command()
@click.argument("file", type=Path)
def check(file: Path) -> None:
    """Refuse a wrong policy, and note what a valid one may not mean."""
    checked = read_policy(file)
    print_line(f"Policy {checked.name} is valid.")
    for note in policy_notes(checked):
        print_line(f"note: {note}")
