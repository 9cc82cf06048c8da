"""`upgrade-service clear`"""

import os
from datetime import UTC, datetime
from pathlib import Path

import click

from upgrade_service import clearing
from upgrade_service.clearing.errors import ConflictError
from upgrade_service.clearing.money import spell_price
from upgrade_service.clearing.policy import Phase
from upgrade_service.clearing.text import decode_text, fold
from upgrade_service.cli.output import json_option, print_json, print_line, print_table
from upgrade_service.files import blaming, read_policies, read_policy
from upgrade_service.settings import policy_dir


def _time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
        if moment.utcoffset() is not None:
            return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise ValueError("give a time with an offset, as in 2026-12-20T18:00:00Z")


@click.command()
@click.argument("file", type=Path)
@click.option("--policy", type=Path, metavar="FILE", help="Default: the one that the flight names.")
@click.option("--phase", type=click.Choice(["gate", "advance"]), default="gate", show_default=True)
@click.option("--at", type=_time, metavar="TIME", help="The time of the clear. Default: now.")
@json_option
def clear(
    file: Path, policy: Path | None, phase: Phase, at: datetime | None, as_json: bool
) -> None:
    """Clear one flight's events offline."""
    with blaming(file):
        flight = clearing.Flight.from_events(clearing.parse_events(decode_text(file.read_bytes())))
    rules = read_policy(policy) if policy else _named_policy(flight)
    result = clearing.clear(flight, rules, phase=phase, at=at or datetime.now(UTC))
    if as_json:
        print_json(result)
    else:
        _print(result)


def _named_policy(flight: clearing.Flight) -> clearing.Policy:
    name, directory = flight.require_open().policy, policy_dir(os.environ)
    if (policy := read_policies(directory).get(fold(name))) is None:
        raise ConflictError("unknown_policy", f"no policy {name!r} in {directory}; give --policy")
    return policy


def _print(result: clearing.Clear) -> None:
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
                    spell_price(award.cash, award.currency, award.miles),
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
