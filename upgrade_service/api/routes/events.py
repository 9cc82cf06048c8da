"""The route that takes events."""

from typing import Annotated

from litestar import post
from msgspec import Meta

from upgrade_service.api.request import ApiRequest
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.flight.events import Event
from upgrade_service.operations.commands.ingest import ingest
from upgrade_service.operations.replies import Receipt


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


ROUTES = [send_events]
