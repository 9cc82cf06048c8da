"""The `send --manifest` command, which sends one flight's manifest from JSON, CSV or xlsx."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar, get_args

import click
import msgspec
from msgspec import Raw, Struct

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.flight_id import normal_flight_id
from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.clearing.basics.times import as_rfc_3339
from upgrade_service.clearing.flight.decoding import UNREADABLE, describe_error
from upgrade_service.clearing.flight.events import FlightState, Instant
from upgrade_service.clearing.flight.manifests import ManifestCabin, decode_manifest
from upgrade_service.cli.options import encoding_option, seats_by_cabin, sheet_option
from upgrade_service.cli.output import print_json, print_line
from upgrade_service.cli.remote.client import Client, ServiceRefusedError
from upgrade_service.files import blaming
from upgrade_service.operations.commands.manifests import ManifestReceipt
from upgrade_service.sheets.passenger_list import read_passenger_list

F = TypeVar("F", bound=Callable[..., Any])

_FACTS = ("as_of", "departs_at", "destination", "policy", "gate", "status")


class ManifestOptions(Struct, frozen=True):
    flight: str | None
    as_of: datetime | None
    departs_at: datetime | None
    destination: str | None
    policy: str | None
    gate: str | None
    status: FlightState | None
    capacity: dict[str, int]
    blocked: dict[str, int]
    sheet: str | None
    encoding: str | None
    force: bool


def manifest_options(command: F) -> F:
    """Add a manifest's options to a command, such as `--flight`, `--as-of` and `--capacity`."""
    time: dict[str, Any] = {"metavar": "TIME", "callback": _read_time}
    seats: dict[str, Any] = {"metavar": "CABIN=N", "multiple": True, "callback": seats_by_cabin}
    options = [
        click.option("--flight", metavar="ID", help="As in UA123-2026-12-20-SFO."),
        click.option("--as-of", **time, help="When the list was exported, with an offset."),
        click.option("--departs-at", **time, help="As in 2026-12-20T18:00-08:00."),
        click.option("--destination", metavar="AIRPORT", help="As in JFK."),
        click.option("--policy", metavar="NAME", help="The name of a published policy."),
        click.option("--gate", help="The departure gate."),
        click.option("--status", type=click.Choice(get_args(FlightState)), help="The flight's."),
        click.option("--capacity", **seats, help="Every cabin's seats, as in J=14,Y=200."),
        click.option("--blocked", **seats, help="Seats that nobody may have."),
        sheet_option,
        encoding_option,
        click.option("--force", is_flag=True, help="Send it even though many have vanished."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _read_time(_: click.Context, __: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else msgspec.convert(as_rfc_3339(text), Instant)
    except msgspec.ValidationError:
        raise click.BadParameter(
            f"{text!r} must be a date and time with an offset, as in 2026-12-20T16:05Z"
        ) from None


def send_manifest(
    client: Client, file: Path, data: bytes, options: ManifestOptions, as_json: bool
) -> None:
    """Validate the manifest in `data`, send it to the service, and print the service's reply."""
    if not options.flight:
        raise click.UsageError("a manifest needs --flight, as in UA123-2026-12-20-SFO")
    flight, facts = normal_flight_id(options.flight), _facts(options)
    with blaming(file):
        fields = _json_fields(data) or _sheet_fields(data, options)
        body = msgspec.json.encode(fields | facts)
        decode_manifest(body, flight, client.now())
    path = f"/v1/flights/{flight}/manifest{'?force=true' if options.force else ''}"
    try:
        receipt = client.request_with_retries("PUT", path, ManifestReceipt, body)
    except ServiceRefusedError as refusal:
        if refusal.code == "manifest_shrank":
            raise click.ClickException(refusal.message.replace("`force=true`", "--force")) from None
        raise
    if as_json:
        print_json(receipt)
    else:
        _print_receipt(flight, receipt)


def _facts(options: ManifestOptions) -> dict[str, Any]:
    """Return the manifest fields that were given on the command line, such as its cabins."""
    for cabin in options.blocked.keys() - options.capacity.keys():
        raise click.UsageError(f"--blocked names {cabin!r}, which --capacity does not")
    facts = {name: getattr(options, name) for name in _FACTS}
    facts["cabins"] = [
        ManifestCabin(cabin, seats, options.blocked.get(cabin))
        for cabin, seats in options.capacity.items()
    ]
    return {name: fact for name, fact in facts.items() if fact}


def _json_fields(data: bytes) -> dict[str, Any] | None:
    """Return the fields of a manifest in JSON, or None if the file is of another kind."""
    text = ""
    with suppress(InvalidError):
        text = decode_text(data)
    if not re.match(r"\s*(\[\s*)?\{", text):
        return None
    try:
        return msgspec.json.decode(text, type=dict[str, Raw])
    except UNREADABLE as error:
        raise InvalidError("invalid_manifest", describe_error(error)) from None


def _sheet_fields(data: bytes, options: ManifestOptions) -> dict[str, Any]:
    """Return a manifest's `passengers` field, read from a CSV or xlsx list.

    Raise unless the command's options give the other required fields, such as the departure time.
    """
    # A file's own date is no `as_of`: copying or saving an old list would make it look new.
    needed = ("as_of", "departs_at", "destination", "policy", "capacity")
    if absent := [f"--{name.replace('_', '-')}" for name in needed if not getattr(options, name)]:
        hint = "" if options.as_of else "; --as-of is when the list was exported"
        raise click.UsageError(f"a list in CSV or xlsx needs {', '.join(absent)}{hint}")
    passengers = read_passenger_list(data, options.sheet, options.encoding)
    for warning in passengers.warnings:
        click.echo(f"warning: {warning}", err=True)
    return {"passengers": passengers.rows}


def _print_receipt(flight: str, receipt: ManifestReceipt) -> None:
    stale = "ignored, since it is no newer than the last manifest"
    print_line(f"{flight}: {stale if receipt.stale else f'{receipt.changed:,} changed'}")
    if receipt.missing:
        print_line(f"missing, and cancelled if absent again: {', '.join(receipt.missing)}")
    if receipt.cancelled:
        print_line(f"cancelled: {', '.join(receipt.cancelled)}")
    for warning in receipt.warnings:
        print_line(f"warning: {warning.message}")
