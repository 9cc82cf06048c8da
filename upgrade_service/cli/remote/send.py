"""`upgrade-service send`"""

import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import click
from msgspec import Raw, Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import InvalidEventsError
from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.clearing.flight.decoding import decode_events, split_events
from upgrade_service.cli.output import json_option, print_json, print_line, progress
from upgrade_service.cli.remote.client import Client, ServiceRefusedError
from upgrade_service.files import blaming
from upgrade_service.operations.replies import Receipt

_USUAL_REQUEST = 2000
_PAUSES = (0.5, 1, 2, 4)

Piece = Raw | bytes


class _Caller(Struct):
    now: datetime
    """The service's time, since this machine's may be wrong."""


@click.command()
@click.argument("file", type=Path)
@json_option
def send(file: Path, as_json: bool) -> None:
    """Send a file of events to a running service. "-" is standard input.

    The whole file is checked first, so a wrong event stops it before anything is sent.
    """
    client = Client()
    with blaming(file):
        data = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
        pieces = split_events(decode_text(data).encode())
        flights = _by_flight(pieces, client.request("GET", "/v1/me", _Caller).now)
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
    flights: dict[str, list[Piece]] = defaultdict(list)
    with progress("Checking", len(pieces), shown=len(pieces) > _USUAL_REQUEST) as advance:
        for start in range(0, len(pieces), _USUAL_REQUEST):
            chunk = pieces[start : start + _USUAL_REQUEST]
            try:
                events = decode_events(chunk, now)
            except InvalidEventsError as error:
                placed = [
                    replace(problem, index=start + problem.index) for problem in error.problems
                ]
                raise InvalidEventsError(placed) from None
            for piece, event in zip(chunk, events, strict=True):
                flights[event.flight].append(piece)
            advance(len(chunk))
    return list(flights.values())


def _requests(flights: list[list[Piece]]) -> Iterator[list[Piece]]:
    """A flight's events go in one request, and so land together, unless a limit forbids it."""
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
    for pause in _PAUSES:
        try:
            return client.request("POST", "/v1/events", Receipt, body)
        except ServiceRefusedError as refusal:
            if refusal.status not in (429, 503):
                raise
        time.sleep(pause)
    return client.request("POST", "/v1/events", Receipt, body)
