"""The award endpoint and the award feed."""

from typing import Annotated

from litestar import get
from litestar.params import FromPath, FromQuery, QueryParameter

from upgrade_service.api.access import STAFF
from upgrade_service.api.call import Call, Cursor, Limit
from upgrade_service.clearing import Award
from upgrade_service.operations import awards
from upgrade_service.store.feed import FeedEntry, read_feed
from upgrade_service.store.positions import Page

_AWARDS = "/v1/flights/{flight:str}/awards"
_AWARD = _AWARDS + "/{award:str}"


@get(_AWARDS, tags=["Awards"], roles=STAFF)
async def list_awards(
    request: Call,
    flight: FromPath[str],
    passenger: FromQuery[str | None] = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Award]:
    """List a flight's awards, the oldest first, revoked ones included."""
    return await awards.list_awards(request.service, request.flight, passenger, cursor, limit)


@get(_AWARD, tags=["Awards"], roles=STAFF)
async def get_award(request: Call, flight: FromPath[str], award: FromPath[str]) -> Award:
    """Show an award as it stands."""
    return await awards.get_award(request.service, request.flight, award)


@get("/v1/awards", tags=["Awards"], roles=STAFF, refusals=[410])
async def follow_feed(
    request: Call,
    cursor: Cursor = None,
    limit: Limit = 100,
    wait: Annotated[float, QueryParameter(ge=0, le=60, description="Seconds to long-poll.")] = 0,
) -> Page[FeedEntry]:
    """Follow every change to every award, in order within a flight.

    Without a cursor it starts at the oldest entry. A reader may see an entry again, so it must
    charge and refund at most once for each award id.
    """
    return await read_feed(request.service.store, cursor, limit, wait)


ROUTES = [list_awards, get_award, follow_feed]
