"""The `policy` commands: `check`, `push` and `delete`."""

from pathlib import Path
from urllib.parse import quote

import click
from msgspec import Struct

from upgrade_service.clearing.policy.notes import policy_notes
from upgrade_service.cli.output import print_line
from upgrade_service.cli.remote.client import Client
from upgrade_service.files import read_policy


class _Published(Struct):
    version: int


@click.group()
def policy() -> None:
    """Check, publish and delete policies."""


@policy.command()
@click.argument("file", type=Path)
def check(file: Path) -> None:
    """Check a policy file, and print notes on valid settings that may be mistakes."""
    checked = read_policy(file)
    print_line(f"Policy {checked.name} is valid.")
    for note in policy_notes(checked):
        print_line(f"note: {note}")


@policy.command()
@click.argument("file", type=Path)
def push(file: Path) -> None:
    """Publish a policy to a running service, which needs no restart. It takes an admin key."""
    checked = read_policy(file)
    published = Client().request("PUT", _path(checked.name), _Published, checked.source.encode())
    print_line(f"Policy {checked.name} is in force, as version {published.version}.")
    for note in policy_notes(checked):
        print_line(f"note: {note}")


@policy.command()
@click.argument("name")
def delete(name: str) -> None:
    """Delete a policy that no open flight names from a running service. It takes an admin key.

    A refusal lists up to ten open flights that name it. If one starts to name it during the
    request, the policy is put back as its next version and the request is refused. A flight that
    names it later, or is reopened, gets unknown_policy until you push it again, as version 1.

    A closed flight keeps its awards, log and refunds, and its clears can still be explained and
    verified. It shows unknown_policy in place of cabins and waiting lists, and a rebooking or a
    withdrawn request no longer ends an award.
    """
    deleted = Client().request("DELETE", _path(name), _Published)
    print_line(f"Policy {name} is deleted. Its last version was {deleted.version}.")


def _path(name: str) -> str:
    return f"/v1/policies/{quote(name, safe='', errors='replace')}"
