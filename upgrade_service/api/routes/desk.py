"""The routes for what an agent does at the desk, besides clearing."""

from typing import Annotated, Any

from litestar import post
from litestar.params import FromPath
from msgspec import Meta, Struct

from upgrade_service.api.request import ApiRequest, flight_named
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.flight.events import PassengerId, PassengerState
from upgrade_service.clearing.reports.drafts import RequestDraft, RequestPreview
from upgrade_service.operations.commands import actions, swaps
from upgrade_service.operations.commands.ingest import Receipt
from upgrade_service.operations.queries import flights, scans

_FLIGHT = "/v1/flights/{flight:str}"


class Actions(Struct, frozen=True, forbid_unknown_fields=True):
    """An agent's changes to a flight, as events without `id`, `flight` or `occurred_at`.

    `replaces` gives passengers' `request_id` as last seen, and `statuses` their `status`. If any of
    these has changed, nothing is stored.
    """

    events: Annotated[
        list[dict[str, Any]], Meta(min_length=1, max_length=limits.ACTIONS_PER_REQUEST)
    ]
    replaces: dict[PassengerId, str | None] = {}
    statuses: dict[PassengerId, PassengerState] = {}


class SwapRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """The cabins of the new aircraft.

    `expect` is a preview's digest: the swap is refused unless it downgrades those very awards.
    """

    cabins: Annotated[list[swaps.NewCabin], Meta(min_length=1, max_length=limits.CABINS_PER_FLIGHT)]
    expect: Annotated[str, Meta(max_length=128)] | None = None


class ScanRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """A boarding pass's barcode, and the `flight` to prefer if the pass has several legs."""

    barcode: Annotated[str, Meta(max_length=4096)]
    flight: str | None = None


@post(
    _FLIGHT + "/actions",
    status_code=200,
    tags=["Desk"],
    roles=("gate", "booking"),
    stations="by_path",
    body=Actions,
    refusals=[409],
)
async def take_actions(request: ApiRequest, flight: FromPath[str]) -> Receipt:
    """Store an agent's changes to a flight, such as a no-show or a new seat, as events.

    Each is dated so that it wins even over an event that is dated in the future. Nor is it undone
    by a later event that only repeats the value that the agent replaced.
    """
    body = await request.decode(Actions)
    may_book = request.auth.role != "gate"
    return await actions.act(
        request.service,
        request.flight,
        request.actor,
        body.events,
        body.replaces,
        may_book=may_book,
        statuses=body.statuses,
    )


@post(
    _FLIGHT + "/passengers/{passenger:str}/preview",
    status_code=200,
    tags=["Desk"],
    roles=("gate", "booking"),
    stations="by_path",
    body=RequestDraft,
    refusals=[409],
)
async def preview_request(
    request: ApiRequest, flight: FromPath[str], passenger: FromPath[str]
) -> RequestPreview:
    """Show what each choice of a request could cost and what bars it, without storing anything."""
    draft = await request.decode(RequestDraft)
    return await flights.preview_draft(request.service, request.flight, passenger, draft)


@post(
    _FLIGHT + "/swap/preview",
    status_code=200,
    tags=["Desk"],
    roles=("gate",),
    stations="by_path",
    body=SwapRequest,
    refusals=[409],
)
async def preview_swap(request: ApiRequest, flight: FromPath[str]) -> swaps.Swap:
    """Show whom an aircraft swap would downgrade, without storing anything."""
    body = await request.decode(SwapRequest)
    return await swaps.preview_swap(request.service, request.flight, body.cabins)


@post(
    _FLIGHT + "/swap",
    status_code=200,
    tags=["Desk"],
    roles=("gate",),
    stations="by_path",
    body=SwapRequest,
    refusals=[409],
)
async def swap_aircraft(request: ApiRequest, flight: FromPath[str]) -> swaps.Swap:
    """Set a new aircraft's cabin capacities, and downgrade until no award overfills its cabin.

    All of it takes effect, or none. It works from the front cabin back, revoking awards in the
    `downgrade_order` that the flight shows for each cabin. It leaves the counts of tickets alone,
    so an oversold cabin stays overfull.
    """
    body = await request.decode(SwapRequest)
    return await swaps.swap(
        request.service, request.flight, request.actor, body.cabins, body.expect
    )


@post(
    "/v1/scans",
    status_code=200,
    tags=["Desk"],
    roles=("gate",),
    stations="filtered",
    body=ScanRequest,
    refusals=[404, 409],
)
async def scan_pass(request: ApiRequest) -> scans.Scan:
    """Find the flight and the passenger of a boarding pass. It proves nothing of who they are.

    Each leg in the IATA barcode gives a flight number, an origin and a day of the year, which is
    read as the nearest such date. The passenger is found by locator and name, or else by name and
    seat. A name may be cut, have a title or a hyphen for its slash, or drop or spell out accents;
    it is not transliterated. Of several legs it takes the body's `flight`, or else the first open
    one. If no leg finds anybody, it tries the pass's locator and name on `flight`.
    """
    body = await request.decode(ScanRequest)
    return await scans.scan(
        request.service, body.barcode, flight_named(body.flight), request.stations
    )


ROUTES = [take_actions, preview_request, preview_swap, swap_aircraft, scan_pass]
