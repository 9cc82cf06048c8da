"""The live streams of a flight, its board and a gate.

A refusal raises before a stream starts.
"""

from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from functools import cache
from operator import attrgetter

from msgspec import Struct

from upgrade_service.clearing.basics.errors import ConflictError, NotFoundError
from upgrade_service.clearing.reports.view import FlightView
from upgrade_service.operations.queries.flights import flight_at_gate, without_names
from upgrade_service.operations.queries.previews import Preview, gate_preview
from upgrade_service.operations.runtime.cache import CachedFlight
from upgrade_service.operations.runtime.live import MakeDocument
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import StoreUnavailableError

_BOARD: MakeDocument = attrgetter("board")


class NoPreview(Struct, frozen=True):
    """The reason that a flight has no preview: the `code` and `detail` of the refusal."""

    code: str
    detail: str


class LiveFlight(Struct, frozen=True):
    """The document that a flight's live stream carries: the flight, and a preview of a gate clear.

    `preview` has no explanations. Where it is null, `no_preview` says why.
    """

    flight: FlightView
    preview: Preview | None
    no_preview: NoPreview | None


async def follow_flight(
    service: Service, flight: str, end: float, *, with_names: bool
) -> AsyncGenerator[bytes, None]:
    await service.cache.current(flight)
    return service.live.follow(flight, _live_flight_maker(service, with_names), end)


async def follow_board(service: Service, flight: str, end: float) -> AsyncGenerator[bytes, None]:
    await service.cache.current(flight)
    return service.live.follow(flight, _BOARD, end)


async def follow_gate(
    service: Service, airport: str, gate: str, end: float
) -> AsyncGenerator[bytes, None]:
    """Stream the public upgrade list of whichever flight is at a gate, as server-sent events.

    The stream stops when no flight is left, or at `end` on the monotonic clock.
    """

    async def boards(flight: str) -> AsyncGenerator[bytes, None]:
        with suppress(NotFoundError, StoreUnavailableError):
            while True:
                shown = flight
                following = service.live.follow(shown, _BOARD, end)
                async with aclosing(following) as messages:
                    # A heartbeat comes too, so another flight that takes the gate is soon seen.
                    async for message in messages:
                        if (flight := await flight_at_gate(service, airport, gate)) != shown:
                            break
                        yield message
                    else:
                        return

    return boards(await flight_at_gate(service, airport, gate))


@cache
def _live_flight_maker(service: Service, with_names: bool) -> MakeDocument:
    """Return a function that turns a cached flight into its state and a preview clear, to stream.

    Passengers' names are left out unless `with_names`. The function is cached, since streams share
    that work only if they have the very same one.
    """

    def make(cached: CachedFlight) -> LiveFlight:
        view = cached.view if with_names else without_names(cached.view)
        try:
            return LiveFlight(view, gate_preview(service, cached.analysis, explained=False), None)
        except ConflictError as refusal:
            return LiveFlight(view, None, NoPreview(refusal.code, refusal.message))

    return make
