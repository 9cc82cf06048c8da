"""The routes that make and end links to a passenger's page, and the routes that the page calls."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import partial
from typing import Annotated, TypeAlias

from litestar import Response, delete, get, post, put
from litestar.params import FromPath, HeaderParameter
from msgspec import Meta, Struct

from upgrade_service.api.access import BY_LINK
from upgrade_service.api.allowance import SMALL_BODY
from upgrade_service.api.identity import UnauthorizedError
from upgrade_service.api.request import ApiRequest, decode_body
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.flight.links import Link
from upgrade_service.clearing.passenger_page.shapes import OwnRequest
from upgrade_service.operations.commands import links, passenger_page
from upgrade_service.operations.runtime.link_tokens import LinkId
from upgrade_service.operations.runtime.service import Service

_LINKS = "/v1/flights/{flight:str}/passengers/{passenger:str}/links"
_MY_REQUEST = "/my/request"

IfMatch: TypeAlias = Annotated[
    str | None,
    HeaderParameter(
        name="If-Match",
        max_length=255,
        description="The ETag last read. If the request has changed since, nothing is stored.",
    ),
]


class NewLink(Struct, frozen=True):
    """A new link to a passenger's page. Its URL is a secret, and cannot be read again."""

    url: str
    expires_at: datetime


class EndedLinks(Struct, frozen=True):
    """How many links were removed."""

    ended: int


class OwnChoices(Struct, frozen=True, forbid_unknown_fields=True):
    """The choices that a passenger saves on their page, best first."""

    choices: Annotated[tuple[Choice, ...], Meta(max_length=limits.CHOICES_PER_PASSENGER)]


@post(
    _LINKS,
    tags=["Passengers"],
    roles=("booking",),
    stations="by_path",
    body=links.LinkRequest,
    body_optional=True,
    refusals=[409],
)
async def create_link(
    request: ApiRequest, flight: FromPath[str], passenger: FromPath[str]
) -> NewLink:
    """Make a link to the page on which this passenger ranks their choices.

    `pay_with` names the channels that may cost them something; without it, they can ask only for
    free upgrades. `currency` is by default the policy's, and `language` (as in es-MX) the
    browser's. URLs must be https, and companions (`with`), whom the link also covers, must not be
    under another locator. A passenger keeps their latest 20 links, and none outlasts its flight's
    data. Erasing a passenger ends every link that covers them. Once they are cancelled, their own
    links can only be read, and other people's no longer change their request.
    """
    body = await request.body(limit=SMALL_BODY)
    link_request = decode_body(body.strip() or b"{}", links.LinkRequest)
    token, expires_at = await links.create_link(
        request.service, request.flight, passenger, link_request, request.actor
    )
    return NewLink(f"{request.app.state['public_url']}/my/#{token}", expires_at)


@delete(
    _LINKS,
    status_code=200,
    tags=["Passengers"],
    roles=("booking",),
    stations="by_path",
    refusals=[409],
)
async def end_links(
    request: ApiRequest, flight: FromPath[str], passenger: FromPath[str]
) -> EndedLinks:
    """End this passenger's links, and anyone else's that covers them as a companion.

    Safe to repeat. Their request stays, and a save that is still in progress is refused. The log
    has the ending under `type=link`.
    """
    return EndedLinks(
        await links.end_links(request.service, request.flight, passenger, request.actor)
    )


@get(_MY_REQUEST, tags=["Passengers"], roles=BY_LINK, refusals=[409])
async def get_own_request(request: ApiRequest) -> Response[OwnRequest]:
    """Show a passenger the upgrades on offer, their choices, and what they and any companions owe.

    A cancelled passenger can still read it. A token that does not work gets 401 `link_expired` or
    `link_ended`, or `unauthorized` if it was never a link's.
    """
    return await _by_link(request, passenger_page.read_request)


@put(_MY_REQUEST, tags=["Passengers"], roles=BY_LINK, body=OwnChoices, refusals=[409])
async def save_own_request(request: ApiRequest, if_match: IfMatch = None) -> Response[OwnRequest]:
    """Save a passenger's choices, within the limits of their link.

    A 409 is `request_changed`, `request_locked`, `too_many_saves`, or `flight_` and its state. A
    422 may be `bid_not_allowed`, `way_not_open`, `not_payable`, `amount_not_offered`,
    `over_balance`, `copay_not_agreed`, `duplicate_choice` or `mixed_currencies`.
    """
    body = await request.decode(OwnChoices)
    save = partial(passenger_page.save_request, choices=body.choices, seen=_version(if_match))
    return await _by_link(request, save)


@delete(_MY_REQUEST, status_code=200, tags=["Passengers"], roles=BY_LINK, refusals=[409])
async def withdraw_own_request(
    request: ApiRequest, if_match: IfMatch = None
) -> Response[OwnRequest]:
    """Withdraw a passenger's request."""
    return await _by_link(
        request, partial(passenger_page.withdraw_request, seen=_version(if_match))
    )


async def _by_link(
    request: ApiRequest, operation: Callable[[Service, LinkId, Link], Awaitable[OwnRequest]]
) -> Response[OwnRequest]:
    """Reply with the passenger's upgrade request that `operation` returns for the caller's link.

    The ETag is that upgrade request's version. A link that has expired or been ended gets 401.
    """
    link_id = request.scope["auth"].link
    try:
        link = await links.open_link(request.service, link_id)
        reply = await operation(request.service, link_id, link)
    except NotFoundError as error:
        raise UnauthorizedError(error.message, error.code) from None
    return Response(reply, headers={"etag": f'"{reply.version}"'})


def _version(if_match: str | None) -> str | None:
    """Return the version that an `If-Match` header names, or None if it names none.

    A proxy that compresses the reply makes its ETag weak, so `W/` is dropped.
    """
    return None if if_match in (None, "*") else if_match.removeprefix("W/").strip('"')


ROUTES = [create_link, end_links, get_own_request, save_own_request, withdraw_own_request]
