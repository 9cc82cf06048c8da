"""The routes that show, find and change awards, and the award feed."""

from typing import Annotated, TypeAlias, cast

from litestar import get, post
from litestar.params import FromPath, FromQuery, QueryParameter
from msgspec import Meta, Struct
from msgspec.structs import asdict

from upgrade_service.api.access import STAFF
from upgrade_service.api.allowance import SMALL_BODY
from upgrade_service.api.request import (
    ApiRequest,
    Cursor,
    IdempotencyKey,
    Limit,
    decode_body,
    flight_named,
)
from upgrade_service.clearing import Award
from upgrade_service.clearing.basics.errors import ForbiddenError, InvalidError
from upgrade_service.clearing.flight.awards import StaffReason
from upgrade_service.clearing.flight.events import Label, PassengerId
from upgrade_service.operations.commands import awards
from upgrade_service.operations.commands.awards import FeedEntry
from upgrade_service.operations.queries import charges
from upgrade_service.store.core.cursors import Page

_AWARDS = "/v1/flights/{flight:str}/awards"
_AWARD = _AWARDS + "/{award:str}"

_Note: TypeAlias = Annotated[str, Meta(pattern=r"\S", max_length=1000)]


class Revocation(Struct, frozen=True, forbid_unknown_fields=True):
    reason: StaffReason
    note: Annotated[str, Meta(max_length=1000)] | None = None


class Confirmation(Struct, frozen=True):
    """A confirmation that a payment was taken or given back.

    `reference` is yours, such as a payment's id. Confirming an award again with another reference
    raises a warning.
    """

    reference: Annotated[str, Meta(max_length=200)] | None = None


class Waiver(Struct, frozen=True, forbid_unknown_fields=True):
    """A request to refund a forfeit.

    The `note` says why. It reaches the feed and the log, so it should name nobody.
    """

    note: _Note


class AwardSearch(Struct, frozen=True, forbid_unknown_fields=True):
    """What to search awards by: exactly one of `locator`, `reference` and `passenger`.

    It is sent as a body, so that no locator reaches a proxy's log.
    """

    locator: Annotated[str, Meta(min_length=1, max_length=16)] | None = None
    reference: Annotated[str, Meta(min_length=1, max_length=200)] | None = None
    passenger: PassengerId | None = None


class HandAward(Struct, frozen=True, forbid_unknown_fields=True):
    """A request to upgrade a passenger free of charge, outside any clear.

    The `note` says why. It reaches the feed and the log, so it should name nobody.
    """

    passenger: PassengerId
    cabin: Label
    note: _Note


@get(_AWARDS, tags=["Awards"], roles=STAFF, stations="by_path")
async def list_awards(
    request: ApiRequest,
    flight: FromPath[str],
    passenger: FromQuery[str | None] = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Award]:
    """List a flight's awards, the oldest first, revoked ones included."""
    return await awards.list_awards(request.service, request.flight, passenger, cursor, limit)


@get(_AWARD, tags=["Awards"], roles=STAFF, stations="by_path")
async def get_award(request: ApiRequest, flight: FromPath[str], award: FromPath[str]) -> Award:
    """Show an award in its current state."""
    return await awards.get_award(request.service, request.flight, award)


@post(
    _AWARD + "/confirm",
    status_code=200,
    tags=["Awards"],
    roles=("booking",),
    stations="by_path",
    body=Confirmation,
    body_optional=True,
    refusals=[409],
)
async def confirm_award(request: ApiRequest, flight: FromPath[str], award: FromPath[str]) -> Award:
    """Confirm an award, once its payment is taken and the ticket reissued.

    Safe to repeat. After a 404 or a 409, give back whatever was taken.
    """
    # Clients may send any body here, as long as it does not try to give a reference.
    body = await request.body(limit=SMALL_BODY)
    reference = decode_body(body, Confirmation).reference if b"reference" in body else None
    return await awards.confirm(request.service, request.flight, award, request.actor, reference)


@post(
    _AWARD + "/confirm-refund",
    status_code=200,
    tags=["Awards"],
    roles=("booking",),
    stations="by_path",
    body=Confirmation,
    body_optional=True,
    refusals=[409],
)
async def confirm_refund(request: ApiRequest, flight: FromPath[str], award: FromPath[str]) -> Award:
    """Record that a revoked award's payment, or a duplicate payment, has been given back.

    Safe to repeat with the same `reference`, which is your id for the refund. It adds nothing to
    the feed.
    """
    body = await request.body(limit=SMALL_BODY)
    reference = decode_body(body.strip() or b"{}", Confirmation).reference
    service, actor = request.service, request.actor
    return await awards.confirm_refund(service, request.flight, award, actor, reference)


@post(
    _AWARD + "/revoke",
    status_code=200,
    tags=["Awards"],
    roles=("gate", "booking"),
    stations="by_path",
    body=Revocation,
)
async def revoke_award(request: ApiRequest, flight: FromPath[str], award: FromPath[str]) -> Award:
    """Revoke an award, which is final.

    Safe to repeat: the first reason stands. `payment_failed` needs the booking role.
    """
    body = await request.decode(Revocation)
    if body.reason == "payment_failed" and request.auth.role == "gate":
        raise ForbiddenError("forbidden", "the `reason` payment_failed needs the booking role")
    return await awards.revoke(
        request.service, request.flight, award, request.actor, body.reason, body.note
    )


@post(
    _AWARD + "/refund",
    status_code=200,
    tags=["Awards"],
    roles=("booking",),
    stations="by_path",
    body=Waiver,
    refusals=[409],
)
async def refund_award(request: ApiRequest, flight: FromPath[str], award: FromPath[str]) -> Award:
    """Waive a forfeit, so that the passenger gets back the payment for a revoked award.

    The award appears in the feed again, with `refund` true. Safe to repeat.
    """
    body = await request.decode(Waiver)
    return await awards.refund(request.service, request.flight, award, request.actor, body.note)


@post(_AWARD + "/restore", tags=["Awards"], roles=("gate",), stations="by_path", refusals=[409])
async def restore_award(request: ApiRequest, flight: FromPath[str], award: FromPath[str]) -> Award:
    """Give a passenger back a revoked upgrade, as a new award on the same terms.

    It undoes a decline, a downgrade, a no-show or a replacement by a better award. The passenger
    must be present, booked as before, still offering that price and holding no other award, and the
    seat must be open. The new award keeps the price and the grounds for a forfeit (`forfeit`) and
    is charged like any other, so the old one is refunded even if it was forfeited. Safe to repeat.
    """
    return await awards.restore(request.service, request.flight, award, request.actor)


@post(_AWARDS, tags=["Awards"], roles=("gate",), stations="by_path", body=HandAward, refusals=[409])
async def award_by_hand(
    request: ApiRequest, flight: FromPath[str], idempotency_key: IdempotencyKey = None
) -> Award:
    """Give an open seat to a passenger, free of charge and outside any clear."""
    body = await request.decode(HandAward)
    return await awards.give_by_hand(
        request.service,
        request.flight,
        request.actor,
        passenger=body.passenger,
        cabin=body.cabin,
        note=body.note,
        idempotency_key=idempotency_key,
    )


@post(
    "/v1/awards/search",
    status_code=200,
    tags=["Awards"],
    roles=STAFF,
    stations="filtered",
    body=AwardSearch,
)
async def search_awards(request: ApiRequest) -> charges.Found:
    """Find the awards of a booking, a payment or a passenger, on any flight still stored.

    Any locator that the passenger has had on the flight finds their awards, until the passenger is
    erased. It reads an index, and then only the flights found.
    """
    body = asdict(await request.decode(AwardSearch))
    given = [(field, text) for field, text in body.items() if text is not None]
    if len(given) != 1:
        raise InvalidError(
            "invalid_request", "give exactly one of `locator`, `reference` and `passenger`"
        )
    field, text = given[0]
    return await charges.search_awards(
        request.service, cast(charges.Field, field), text, request.stations
    )


@get(
    "/v1/flights/{flight:str}/passengers/{passenger:str}/history",
    tags=["Awards"],
    roles=STAFF,
    stations="by_path",
    refusals=[409],
)
async def get_history(
    request: ApiRequest, flight: FromPath[str], passenger: FromPath[str]
) -> charges.History:
    """List what a passenger asked, what they won and why, and each charge, refund and forfeit."""
    return await charges.history_of(request.service, request.flight, passenger)


@get("/v1/awards", tags=["Awards"], roles=STAFF, stations="filtered", refusals=[410])
async def follow_feed(
    request: ApiRequest,
    cursor: Cursor = None,
    limit: Limit = 100,
    wait: Annotated[float, QueryParameter(ge=0, le=60, description="Seconds to long-poll.")] = 0,
    flight: FromQuery[str | None] = None,
) -> Page[FeedEntry]:
    """Follow every change to every award, in order within a flight.

    Without a cursor it starts at the oldest entry. A reader may see an entry again, so it must
    charge and refund at most once for each award id. With `flight`, a page may be short or empty.
    """
    page = awards.follow_feed(
        request.service,
        cursor,
        limit,
        min(wait, request.seconds_left),
        flight_named(flight),
        request.stations,
    )
    return await request.while_connected(page)


ROUTES = [
    list_awards,
    get_award,
    confirm_award,
    confirm_refund,
    revoke_award,
    refund_award,
    restore_award,
    award_by_hand,
    search_awards,
    get_history,
    follow_feed,
]
