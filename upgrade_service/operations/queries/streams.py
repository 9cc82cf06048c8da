"""The documents that consoles and displays follow. A refusal raises before a stream starts."""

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
from upgrade_service.operations.runtime.live import Make
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import StoreUnavailableError

_BOARD: Make = attrgetter("board")


class NoPreview(Struct, frozen=True):
    """The `code` and `detail` with which a preview is refused."""

    code: str
    detail: str


class LiveFlight(Struct, frozen=True):
    """`preview` is the gate's, without explanations. Where it is null, `no_preview` says why."""

    flight: FlightView
    preview: Preview | None
    no_preview: NoPreview | None


async def follow_flight(
    service: Service, flight: str, end: float, *, with_names: bool
) -> AsyncGenerator[bytes, None]:
    await service.cache.current(flight)
    return service.live.follow(flight, _live_flight(service, with_names), end)


async def follow_board(service: Service, flight: str, end: float) -> AsyncGenerator[bytes, None]:
    await service.cache.current(flight)
    return service.live.follow(flight, _BOARD, end)


async def follow_gate(
    service: Service, airport: str, gate: str, end: float
) -> AsyncGenerator[bytes, None]:
    """It ends once the gate has no flight left."""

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
def _live_flight(service: Service, with_names: bool) -> Make:
    """The same function for each role, since that is what its streams share a document by."""

    def make(cached: CachedFlight) -> LiveFlight:
        view = cached.view if with_names else without_names(cached.view)
        try:
            return LiveFlight(view, gate_preview(service, cached.analysis, explained=False), None)
        except ConflictError as refusal:
            return LiveFlight(view, None, NoPreview(refusal.code, refusal.message))

    return make
