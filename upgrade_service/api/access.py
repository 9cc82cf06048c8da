"""Who may call what, and where. It is all decided here, before any route runs.

A route names its `roles`, and how it keeps to a caller's `stations`. One that names no roles is
for admins, and one that says nothing of stations is closed to whoever is limited to some.
"""

import hashlib
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, TypeAlias

import structlog

from upgrade_service.api.allowance import Allowance, LinkAllowance, process_bytes
from upgrade_service.api.identity import Identity, LinkHolder, UnauthorizedError, identify
from upgrade_service.api.request import ApiRequest, flight_named
from upgrade_service.clearing.basics.errors import ForbiddenError
from upgrade_service.clearing.basics.stations import require_flight, require_station
from upgrade_service.settings.grants import OWN_ACTORS, Role
from upgrade_service.settings.keys import ApiKey

ANYONE: tuple[Role, ...] = ()
STAFF: tuple[Role, ...] = ("gate", "booking", "ops")
BY_LINK = ("link",)
"""In place of roles: a passenger's link opens the route, and nothing else does."""

StationRule: TypeAlias = Literal["by_path", "filtered", "shared"]
"""The path names a flight or an airport; the route filters by them; or it shows no flight."""

log = structlog.get_logger()


class Guard:
    """For `before_request`: among Litestar's guards, each call would copy the route.

    Keys are looked up by digest, so the time that a lookup takes tells nothing of a secret.
    """

    def __init__(self, keys: Iterable[ApiKey]) -> None:
        shared_bytes = process_bytes()
        self._keys = {
            _digest(key.secret): (
                Identity(key.name, key.grant.role, key.grant.stations),
                Allowance(shared_bytes),
            )
            for key in keys
        }
        self._names = {*OWN_ACTORS, *(identity.name for identity, _ in self._keys.values())}
        self._allowance_of = lru_cache(4096)(lambda person: Allowance(shared_bytes))
        self._links = LinkAllowance()

    async def admit(self, request: ApiRequest) -> None:
        options, scope = request.route_handler.opt, request.scope
        roles = options.get("roles", ("admin",))
        if roles == ANYONE or request.method == "OPTIONS":
            return
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        if roles == BY_LINK:
            await self._admit_link(request, secret)
            return
        caller, allowance = self._keys.get(_digest(secret)) or await self._person(request, secret)
        scope["auth"] = caller
        if caller.role != "admin" and caller.role not in roles:
            raise ForbiddenError(
                "forbidden", f"this needs the role {' or '.join(roles)}, and yours is {caller.role}"
            )
        if caller.stations is not None:
            _keep_to_stations(request, options.get("stations"))
        # The middleware releases it, since only that sees a stream end.
        scope["state"]["permit"] = allowance.admit(request.method, scope["path_template"])

    async def _admit_link(self, request: ApiRequest, token: str) -> None:
        """Anyone may call, so a refusal here costs no call to Redis and no line in the log."""
        state = request.scope["state"]
        state["unlogged"] = True
        if (link := await request.service.link_tokens.recognise(token)) is None:
            raise UnauthorizedError("send a link's token as `Authorization: Bearer TOKEN`")
        request.scope["auth"] = LinkHolder(link)
        state["permit"] = self._links.admit(link.digest, request.method, time.monotonic())
        state.update(unlogged=False, flight=link.flight)

    async def _person(self, request: ApiRequest, token: str) -> tuple[Identity, Allowance]:
        service = request.service
        if service.provider is None or token.count(".") != 2:
            raise UnauthorizedError("send a valid key as `Authorization: Bearer KEY`")
        try:
            person = await identify(service.provider, token, service.now(), self._names)
        except (UnauthorizedError, ForbiddenError) as error:
            service.provider.tokens["refused"] += 1
            log.warning("token.refused", cause=str(error))
            raise
        service.provider.tokens["accepted"] += 1
        return person, self._allowance_of(person.name)


def _keep_to_stations(request: ApiRequest, rule: StationRule | None) -> None:
    stations, path = request.stations, request.path_params
    if rule == "by_path" and "flight" in path:
        require_flight(stations, request.flight)
    elif rule == "by_path":
        require_station(stations, path["airport"].upper())
    elif rule == "filtered":
        for named in request.query_params.getall("flight", []):
            require_flight(stations, flight_named(named))
    elif rule != "shared":
        raise ForbiddenError("forbidden", "this covers the whole network, and your access does not")


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
