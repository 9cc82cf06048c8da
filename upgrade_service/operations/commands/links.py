"""Making, opening and ending the links by which passengers make their own requests."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Annotated, TypeAlias

from msgspec import Meta, Struct, field
from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError, NotFoundError
from upgrade_service.clearing.basics.languages import is_language_tag
from upgrade_service.clearing.flight.events import Instant, Label, PassengerBooked, PassengerId
from upgrade_service.clearing.flight.links import Link
from upgrade_service.operations.runtime.link_tokens import LinkId
from upgrade_service.operations.runtime.service import SERVICE, Service
from upgrade_service.store.flight.links import StoredLink, add_link, read_link, remove_links

_AFTER_DEPARTURE = timedelta(days=1)
_HTTPS = re.compile(r"(?i:https)://[\w-]+(\.[\w-]+)*\.?(:[0-9]{1,5})?([/?#]\S*)?")

Url: TypeAlias = Annotated[str, Meta(max_length=2000, examples=["https://example.com/upgrades"])]


class LinkRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """The settings of a new link, by which a passenger makes their own request.

    `pay_with` names the channels that may cost them something, and `miles` is their balance.

    `with` has the ids of others on the booking, whom the request then covers as one party. Unless
    `expires_at` is given, the link lasts until a day after departure, however late that becomes.
    """

    pay_with: Annotated[tuple[Label, ...], Meta(max_length=64)] = ()
    miles: Annotated[int, Meta(ge=0, le=limits.AMOUNT)] | None = None
    currency: Label | None = None
    language: Label | None = None
    companions: Annotated[tuple[PassengerId, ...], Meta(max_length=limits.COMPANIONS_PER_LINK)] = (
        field(default=(), name="with")
    )
    terms_url: Url | None = None
    return_url: Url | None = None
    expires_at: Instant | None = None


async def create_link(
    service: Service, flight: str, passenger: str, asked: LinkRequest, actor: str = SERVICE
) -> tuple[str, datetime]:
    """Store a new link to a passenger's page, and return its token and when it expires.

    The token is not stored, so it cannot be had again.
    """
    known = (await service.cache.current(flight)).flight
    now = service.now()
    link = Link.covering(known, passenger, asked.companions, now)
    _require_together(known, link)
    # As if open, since a closed flight's passenger may still read what happened.
    policy = service.policies.to_clear(replace(known, status="open"))
    assert known.details is not None
    link = replace(
        link,
        pay_with=_channels(policy, asked.pay_with),
        miles=asked.miles,
        currency=asked.currency and _checked_currency(policy, asked.currency),
        language=asked.language and _checked_language(asked.language),
        terms_url=_checked_https_url(asked.terms_url, "terms_url"),
        return_url=_checked_https_url(asked.return_url, "return_url"),
        expires_at=_expiry(asked.expires_at, known.details.departs_at, now),
    )
    token, made = await service.link_tokens.make(flight)
    stored = StoredLink(link, follows_departure=not asked.expires_at)
    if not await add_link(service.store, flight, made.digest, stored, actor):
        raise NotFoundError("flight_not_found", f"flight {flight} has just expired")
    return token, link.expires_at


async def open_link(service: Service, link_id: LinkId) -> Link:
    """Return a stored link, or raise if it has been ended or has expired.

    The link is read from Redis each time, so that ending it counts at once in every process.
    """
    async with service.priority.steps("links")():
        found = await read_link(service.store, link_id.flight, link_id.digest)
    if not found:
        raise NotFoundError("link_ended", "this link has been ended")
    stored, departure = found
    expires_at = (
        departure + _AFTER_DEPARTURE if stored.follows_departure else stored.link.expires_at
    )
    link = replace(stored.link, expires_at=expires_at)
    require_unexpired(link, service.now())
    return link


def require_unexpired(link: Link, now: datetime) -> None:
    if link.expires_at <= now:
        raise NotFoundError("link_expired", "this link has expired")


async def end_links(service: Service, flight: str, passenger: str, actor: str) -> int:
    """Delete a passenger's links on a flight, and return how many there were."""
    if not (ended := await remove_links(service.store, flight, passenger, actor, "deleted")):
        _require_booking((await service.cache.current(flight)).flight, passenger)
    return ended


def _require_booking(flight: Flight, passenger: str) -> PassengerBooked:
    if passenger not in flight.bookings:
        raise NotFoundError("passenger_not_found", f"flight {flight.id} has no such passenger")
    return flight.bookings[passenger]


def _require_together(flight: Flight, link: Link) -> None:
    """Raise unless a link's passenger and those it lets them ask with share a booking locator.

    Also raise if any of them is not booked, or has cancelled. A booking without a locator is taken
    on trust.
    """
    _require_booking(flight, link.passenger)
    for who in link.companions:
        if who not in flight.bookings:
            raise _invalid_field("with", f"{who} is not booked on flight {flight.id}")
    if apart := link.on_other_bookings(flight):
        raise _invalid_field("with", f"{apart[0]} is booked under another locator")
    for who in (link.passenger, *link.companions):
        if flight.statuses.get(who) == "cancelled":
            raise ConflictError("passenger_left", f"the booking of {who} is cancelled")


def _channels(policy: Policy, names: Sequence[str]) -> tuple[str, ...]:
    """Return the policy's spelling of each channel name, or raise if one is unknown."""
    known = {
        key: channel.name for cabin in policy.cabins for key, channel in cabin.channels.items()
    }
    for name in names:
        if policy.fold(name) not in known:
            listed = ", ".join(known.values())
            raise _invalid_field("pay_with", f"the policy has no channel {name!r}; it has {listed}")
    return tuple(dict.fromkeys(known[policy.fold(name)] for name in names))


def _checked_currency(policy: Policy, code: str) -> str:
    if not policy.takes(code.upper()):
        taken = ", ".join([policy.currency, *policy.exchange])
        raise _invalid_field("currency", f"the policy does not take {code!r}; it takes {taken}")
    return code.upper()


def _checked_language(tag: str) -> str:
    if not is_language_tag(tag):
        raise _invalid_field("language", f"{tag!r} is not a language tag, such as ja or es-MX")
    return tag


def _checked_https_url(url: str | None, name: str) -> str | None:
    if url is not None and not (_HTTPS.fullmatch(url) and url.isprintable()):
        raise _invalid_field(name, "it must be an https address, with no user name or space")
    return url


def _expiry(asked: datetime | None, departure: datetime, now: datetime) -> datetime:
    """Return when a new link expires: as asked, or else a day after departure. Raises if past."""
    if asked and asked <= now:
        raise _invalid_field("expires_at", "it is in the past")
    if not asked and departure + _AFTER_DEPARTURE <= now:
        raise ConflictError("flight_departed", "the flight left over a day ago; give `expires_at`")
    return asked or departure + _AFTER_DEPARTURE


def _invalid_field(name: str, why: str) -> InvalidError:
    return InvalidError("invalid_request", f"`{name}`: {why}")
