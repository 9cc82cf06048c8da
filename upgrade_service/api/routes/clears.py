"""The routes that preview, commit and look back on clears."""

from typing import Annotated, Any, cast

from litestar import Response, get, post
from litestar.params import FromPath, FromQuery
from msgspec import Meta, Raw, Struct

from upgrade_service.api.access import STAFF
from upgrade_service.api.request import ApiRequest, Cursor, IdempotencyKey, Limit
from upgrade_service.clearing import Clear
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.explaining.explanations import Explanation
from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.operations.commands import clears
from upgrade_service.operations.queries import previews
from upgrade_service.store.core.cursors import Page

_CLEARS = "/v1/flights/{flight:str}/clears"


class ClearRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """A request to clear a flight.

    `expect` is a preview's digest: the clear is refused unless it gives those very awards. With
    `relieve`, passengers then move up free out of any cabin that is still overfull.
    """

    phase: Phase
    expect: Annotated[str, Meta(max_length=128)] | None = None
    relieve: bool = False


class DryRun(Struct, frozen=True, forbid_unknown_fields=True):
    """A what-if preview: `events` to treat as having arrived, and then an agent's `actions`."""

    phase: Phase = "gate"
    events: Annotated[list[Event], Meta(max_length=limits.EVENTS_PER_DRY_RUN)] = []
    actions: Annotated[list[dict[str, Any]], Meta(max_length=limits.ACTIONS_PER_REQUEST)] = []
    relieve: bool = False


class _UnreadDryRun(DryRun, frozen=True):
    """A `DryRun` whose events are left as raw JSON, for the preview to decode."""

    events: Annotated[list[Raw], Meta(max_length=limits.EVENTS_PER_DRY_RUN)] = []  # type: ignore[assignment]


@get(
    "/v1/flights/{flight:str}/preview",
    tags=["Clears"],
    roles=STAFF,
    stations="by_path",
    refusals=[409],
)
async def preview_clear(
    request: ApiRequest,
    flight: FromPath[str],
    phase: FromQuery[Phase] = "gate",
    relieve: FromQuery[bool] = False,
    explanations: FromQuery[bool] = True,
) -> Response[previews.Preview]:
    """Show what a clear would do, and why, without storing anything.

    With `relieve`, a gate clear also moves passengers up free to relieve an oversale.
    """
    previewing = previews.preview(
        request.service, request.flight, phase, relieve=relieve, explained=explanations
    )
    return request.tagged(await request.while_connected(previewing))


@post(
    "/v1/flights/{flight:str}/preview",
    status_code=200,
    tags=["Clears"],
    roles=STAFF,
    stations="by_path",
    body=DryRun,
    refusals=[409],
)
async def dry_run(request: ApiRequest, flight: FromPath[str]) -> Response[previews.Preview]:
    """Show what a clear would do if the events in the body had arrived. Nothing is stored."""
    body = await request.decode(_UnreadDryRun, limit=limits.DRY_RUN_BYTES)
    previewing = previews.preview(
        request.service,
        request.flight,
        body.phase,
        relieve=body.relieve,
        pieces=body.events,
        actions=body.actions,
        may_book=request.auth.role != "gate",
    )
    shown = await request.while_connected(previewing)
    return Response(cast(previews.Preview, shown.body), media_type="application/json")


@post(
    _CLEARS, tags=["Clears"], roles=("gate",), stations="by_path", body=ClearRequest, refusals=[409]
)
async def commit_clear(
    request: ApiRequest, flight: FromPath[str], idempotency_key: IdempotencyKey = None
) -> Clear:
    """Clear a flight and publish its awards.

    It fills the open seats from the passengers' requests, and the awards appear in the feed.
    """
    body = await request.decode(ClearRequest)
    return await clears.commit_clear(
        request.service,
        request.flight,
        request.actor,
        body.phase,
        expect=body.expect,
        relieve=body.relieve,
        idempotency_key=idempotency_key,
    )


@get(_CLEARS, tags=["Clears"], roles=STAFF, stations="by_path")
async def list_clears(
    request: ApiRequest, flight: FromPath[str], cursor: Cursor = None, limit: Limit = 100
) -> Page[Clear]:
    """List a flight's clears, the oldest first."""
    return await clears.list_clears(request.service, request.flight, cursor, limit)


@get(_CLEARS + "/{clear:str}", tags=["Clears"], roles=STAFF, stations="by_path")
async def get_clear(request: ApiRequest, flight: FromPath[str], clear: FromPath[str]) -> Clear:
    """Show a clear, with its awards as they were issued."""
    return await clears.get_clear(request.service, request.flight, clear)


@get(
    _CLEARS + "/{clear:str}/input", tags=["Clears"], roles=STAFF, stations="by_path", refusals=[409]
)
async def get_clear_input(
    request: ApiRequest, flight: FromPath[str], clear: FromPath[str]
) -> ClearInput:
    """Show everything that a clear read, from which `upgrade-service verify` recomputes it."""
    return await clears.get_clear_input(request.service, request.flight, clear)


@get(
    _CLEARS + "/{clear:str}/passengers/{passenger:str}",
    tags=["Clears"],
    roles=STAFF,
    stations="by_path",
    refusals=[409],
)
async def explain_passenger(
    request: ApiRequest, flight: FromPath[str], clear: FromPath[str], passenger: FromPath[str]
) -> Explanation:
    """Say why a passenger got what they got in a clear."""
    return await clears.explain(request.service, request.flight, clear, passenger)


ROUTES = [
    preview_clear,
    dry_run,
    commit_clear,
    list_clears,
    get_clear,
    get_clear_input,
    explain_passenger,
]
