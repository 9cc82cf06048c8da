"""The route that erases a passenger."""

from typing import Annotated

from litestar import post
from msgspec import Meta, Struct

from upgrade_service.api.request import ApiRequest
from upgrade_service.clearing.basics.flight_id import normal_flight_id
from upgrade_service.clearing.flight.events import Label, PassengerId
from upgrade_service.operations.commands.erasure import Erasure, erase


class ErasureRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """The passenger whose name and locator are to be erased.

    Without `flights`, they are erased on every flight. `rewrite` also cleans Redis's files.
    """

    passenger: PassengerId
    flights: Annotated[list[Label], Meta(min_length=1, max_length=1000)] | None = None
    rewrite: bool = False


@post("/v1/erasures", status_code=200, tags=["Service"], roles=("admin",), body=ErasureRequest)
async def erase_passenger(request: ApiRequest) -> Erasure:
    """Remove a passenger's name and locator for good, even from events that are sent again.

    Safe to repeat. Their awards stay, under their id.
    """
    body = await request.decode(ErasureRequest)
    flights = body.flights and sorted(set(map(normal_flight_id, body.flights)))
    return await erase(
        request.service, body.passenger, flights, request.actor, rewrite=body.rewrite
    )


ROUTES = [erase_passenger]
