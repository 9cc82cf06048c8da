"""The routes that stream a flight or its gate display as a snapshot, and then each change."""

import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Annotated, TypeAlias

from litestar import get
from litestar.params import FromPath, QueryParameter
from litestar.response import Stream

from upgrade_service.api.access import STAFF
from upgrade_service.api.request import ApiRequest
from upgrade_service.clearing.reports.board import Board
from upgrade_service.operations.queries import streams

_EVENTS = "text/event-stream"

Once: TypeAlias = Annotated[
    bool,
    QueryParameter(description="End after the snapshot, to poll through a proxy that buffers."),
]


@get(
    "/v1/flights/{flight:str}/live",
    tags=["Flights"],
    roles=STAFF,
    stations="by_path",
    produces=_EVENTS,
    document=streams.LiveFlight,
)
async def follow_flight(request: ApiRequest, flight: FromPath[str], once: Once = False) -> Stream:
    """Follow a flight's cabins, passengers and preview of a gate clear, as server-sent events.

    A `snapshot` has the whole document, and a `patch` is an RFC 6902 `add`, `remove` and `replace`
    for any changes since, be they of a policy or of time alone. The first snapshot includes every
    write that the service has acknowledged, and a slow client gets another in place of a backlog. A
    keep-alive comment comes after five seconds of silence. The stream ends when the caller's token
    or the flight expires, or on a shutdown or an outage: connect again. The ops role sees no names.
    """
    with_names = request.auth.role != "ops"
    return _stream(
        await streams.follow_flight(
            request.service, request.flight, _token_deadline(request), with_names=with_names
        ),
        once=once,
    )


@get(
    "/v1/flights/{flight:str}/board/live",
    tags=["Flights"],
    roles=(*STAFF, "display"),
    stations="by_path",
    produces=_EVENTS,
    document=Board,
)
async def follow_board(request: ApiRequest, flight: FromPath[str], once: Once = False) -> Stream:
    """Follow a flight's public upgrade lists, as a `snapshot` and then each `patch` to it."""
    return _stream(
        await streams.follow_board(request.service, request.flight, _token_deadline(request)),
        once=once,
    )


@get(
    "/v1/gates/{airport:str}/{gate:str}/board/live",
    tags=["Flights"],
    roles=(*STAFF, "display"),
    stations="by_path",
    produces=_EVENTS,
    document=Board,
)
async def follow_gate(
    request: ApiRequest, airport: FromPath[str], gate: FromPath[str], once: Once = False
) -> Stream:
    """Follow a gate's public upgrade lists, as a `snapshot` and then each `patch` to it.

    The gate's next flight comes as a new snapshot. With none left, the stream ends.
    """
    return _stream(
        await streams.follow_gate(request.service, airport.upper(), gate, _token_deadline(request)),
        once=once,
    )


def _token_deadline(request: ApiRequest) -> float:
    """Return the `time.monotonic()` at which the caller's token expires, to end their stream."""
    return time.monotonic() + request.seconds_left


def _stream(messages: AsyncGenerator[bytes, None], *, once: bool) -> Stream:
    sent = _until_snapshot(messages) if once else messages
    return Stream(sent, media_type=_EVENTS, headers={"x-accel-buffering": "no"})


async def _until_snapshot(messages: AsyncGenerator[bytes, None]) -> AsyncGenerator[bytes, None]:
    async with aclosing(messages):
        async for message in messages:
            yield message
            if message.startswith(b"event: snapshot"):
                return


ROUTES = [follow_flight, follow_board, follow_gate]
