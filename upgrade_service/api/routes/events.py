"""The routes that take events and manifests."""

from typing import Annotated, TypeAlias

from litestar import post, put
from litestar.params import FromPath, QueryParameter
from msgspec import Meta

from upgrade_service.api.request import ApiRequest
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.flight.manifests import Manifest
from upgrade_service.operations.commands import manifests
from upgrade_service.operations.commands.ingest import Receipt, ingest

Force: TypeAlias = Annotated[bool, QueryParameter(description="Take it even if it has shrunk.")]


@post(
    "/v1/events",
    status_code=200,
    tags=["Events"],
    roles=("gate", "booking"),
    stations="filtered",
    body=Event | Annotated[list[Event], Meta(min_length=1, max_length=limits.EVENTS_PER_REQUEST)],
    json_lines=True,
)
async def send_events(request: ApiRequest) -> Receipt:
    """Store one event, an array of them, or JSON Lines.

    If any is invalid, none is stored. Any order and any repetition give the same records.
    `flight.updated`, `passenger.booked`, `terms.set` and cancelling a flight need the booking role.
    """
    may_book = request.auth.role != "gate"
    receipt, flights = await ingest(
        request.service,
        await request.body(),
        request.actor,
        may_book=may_book,
        stations=request.stations,
    )
    if len(flights) == 1:
        request.scope["state"]["flight"] = flights[0]
    return receipt


@put(
    "/v1/flights/{flight:str}/manifest",
    tags=["Events"],
    roles=("booking",),
    stations="by_path",
    body=Manifest,
    refusals=[409],
)
async def put_manifest(
    request: ApiRequest, flight: FromPath[str], force: Force = False
) -> manifests.ManifestReceipt:
    """Take a flight's whole passenger list, and store what has changed as events dated `as_of`.

    Send it as often as you like. A passenger who is absent from two manifests in a row is
    cancelled. If more than three passengers vanish at once, and they are over a tenth of the list,
    it is refused as `manifest_shrank`. If any row is bad, nothing is stored, and the 422 lists each
    by its `index`.
    """
    return await manifests.put_manifest(
        request.service, request.flight, await request.body(), request.actor, force=force
    )


ROUTES = [send_events, put_manifest]
