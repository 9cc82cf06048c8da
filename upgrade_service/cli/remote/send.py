"""The `send` command, which sends events or a manifest to a running service."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import click
from msgspec import Raw
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import InvalidEventsError
from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.clearing.flight.decoding import decode_events, split_events
from upgrade_service.cli.output import json_option, print_json, print_line, progress
from upgrade_service.cli.remote.client import Client
from upgrade_service.cli.remote.manifest import ManifestOptions, manifest_options, send_manifest
from upgrade_service.files import blaming
from upgrade_service.operations.commands.ingest import Receipt

_USUAL_REQUEST = 2000

Piece = Raw | bytes


@click.command()
@click.argument("file", type=Path)
@click.option("--manifest", is_flag=True, help="FILE is one flight's manifest: JSON, CSV or xlsx.")
@manifest_options
@json_option
def send(file: Path, manifest: bool, as_json: bool, **given: Any) -> None:
    """Send a manifest, or a file of events, to a running service. "-" is standard input.

    The whole file is checked first, so a wrong row or event stops it before anything is sent.

    A manifest needs --flight. One in CSV or xlsx also needs --as-of, --departs-at, --destination,
    --policy and --capacity. For one in JSON, those replace what the file says.
    """
    if any(given.values()) and not manifest:
        raise click.UsageError("events take no option but --json; for a manifest, add --manifest")
    client = Client()
    with blaming(file):
        data = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    if manifest:
        send_manifest(client, file, data, ManifestOptions(**given), as_json)
    else:
        _send_events(client, file, data, as_json)


def _send_events(client: Client, file: Path, data: bytes, as_json: bool) -> None:
    with blaming(file):
        pieces = split_events(decode_text(data).encode())
        flights = _by_flight(pieces, client.now())
    totals: Counter[str] = Counter()
    incomplete: dict[str, None] = {}
    with progress("Sending", len(pieces), shown=len(pieces) > _USUAL_REQUEST) as advance:
        for request in _requests(flights):
            try:
                receipt = _post(client, request)
            except click.ClickException as error:
                sent = f"{totals.total():,} of {len(pieces):,} events were sent"
                raise click.ClickException(
                    f"{error.message} ({sent}; it is safe to repeat)"
                ) from None
            totals.update(applied=receipt.applied, duplicate=receipt.duplicate, stale=receipt.stale)
            incomplete |= dict.fromkeys(receipt.incomplete_flights)
            advance(len(request))
    if as_json:
        print_json({**totals, "incomplete_flights": list(incomplete)} if incomplete else totals)
    else:
        print_line(", ".join(f"{count:,} {outcome}" for outcome, count in totals.items()))
        for flight in incomplete:
            print_line(f"warning: {flight} has had no flight.updated; is it misspelled?")


def _by_flight(pieces: Sequence[Piece], now: datetime) -> list[list[Piece]]:
    """Validate the events, each given as raw JSON, and return that JSON grouped by flight."""
    flights: dict[str, list[Piece]] = defaultdict(list)
    with progress("Checking", len(pieces), shown=len(pieces) > _USUAL_REQUEST) as advance:
        for start in range(0, len(pieces), _USUAL_REQUEST):
            chunk = pieces[start : start + _USUAL_REQUEST]
            try:
                events = decode_events(chunk, now)
            except InvalidEventsError as error:
                renumbered = [
                    replace(problem, index=start + problem.index) for problem in error.problems
                ]
                raise InvalidEventsError(renumbered) from None
            for piece, event in zip(chunk, events, strict=True):
                flights[event.flight].append(piece)
            advance(len(chunk))
    return list(flights.values())


def _requests(flights: list[list[Piece]]) -> Iterator[list[Piece]]:
    """Yield the events in batches, one for each HTTP request.

    A flight's events go in one request, and so land together, unless a limit forbids it.
    """
    request: list[Piece] = []
    size = 1
    for events in flights:
        if request and len(request) + len(events) > _USUAL_REQUEST:
            yield request
            request, size = [], 1
        for event in events:
            if (
                len(request) == limits.EVENTS_PER_REQUEST
                or size + len(event) >= limits.REQUEST_BYTES
            ):
                yield request
                request, size = [], 1
            request.append(event)
            size += len(event) + 1
    yield request


def _post(client: Client, events: list[Piece]) -> Receipt:
    body = b"[" + b",".join(map(bytes, events)) + b"]"
    return client.request_with_retries("POST", "/v1/events", Receipt, body)
