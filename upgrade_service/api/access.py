"""Authentication and authorisation, which run before any route.

A route names the `roles` that may call it, and its rule for callers who are limited to some
`stations` (airports). A route that names no roles is for admins, and a route with no station rule
is closed to such callers.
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
"""The `roles` of a route that only the token of a passenger's link may call."""

StationRule: TypeAlias = Literal["by_path", "filtered", "shared"]
"""How a route treats a caller who is limited to some airports.

`by_path`: the flight or airport in its path is checked. `filtered`: the route filters its own
results. `shared`: the route shows no flight, so there is nothing to check.
"""

log = structlog.get_logger()


class Guard:
    """Authenticates each request, and checks the caller's role, stations and request limits.

    It runs as `before_request`, because Litestar's guards copy the route on every call. Keys are
    looked up by digest, so the time that a lookup takes tells nothing of a secret.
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
        self._reserved_names = {
            *OWN_ACTORS,
            *(identity.name for identity, _ in self._keys.values()),
        }
        self._allowance_of = lru_cache(4096)(lambda person: Allowance(shared_bytes))
        self._links = LinkAllowance()

    async def admit(self, request: ApiRequest) -> None:
        """Authenticate an HTTP request, and store its caller in the request's scope.

        Raise if the caller's role or airports do not allow the route, or if they have too many
        requests in progress.
        """
        options, scope = request.route_handler.opt, request.scope
        roles = options.get("roles", ("admin",))
        if roles == ANYONE or request.method == "OPTIONS":
            return
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        if roles == BY_LINK:
            await self._admit_link(request, secret)
            return
        caller, allowance = self._keys.get(_digest(secret)) or await self._identify_person(
            request, secret
        )
        scope["auth"] = caller
        if caller.role != "admin" and caller.role not in roles:
            raise ForbiddenError(
                "forbidden", f"this needs the role {' or '.join(roles)}, and yours is {caller.role}"
            )
        if caller.stations is not None:
            _require_allowed_stations(request, options.get("stations"))
        # The middleware releases the permit, since only it sees a stream end.
        scope["state"]["permit"] = allowance.admit(request.method, scope["path_template"])

    async def _admit_link(self, request: ApiRequest, token: str) -> None:
        """Admit a request that carries the token of a passenger's link, within its rate limits.

        Anyone may call, so a refusal here costs no call to Redis and no line in the log.
        """
        state = request.scope["state"]
        state["unlogged"] = True
        if (link := await request.service.link_tokens.recognise(token)) is None:
            raise UnauthorizedError("send a link's token as `Authorization: Bearer TOKEN`")
        request.scope["auth"] = LinkHolder(link)
        state["permit"] = self._links.admit(link.digest, request.method, time.monotonic())
        state.update(unlogged=False, flight=link.flight)

    async def _identify_person(self, request: ApiRequest, token: str) -> tuple[Identity, Allowance]:
        """Return the identity and request limits of the person whose sign-on token this is."""
        service = request.service
        if service.provider is None or token.count(".") != 2:
            raise UnauthorizedError("send a valid key as `Authorization: Bearer KEY`")
        try:
            person = await identify(service.provider, token, service.now(), self._reserved_names)
        except (UnauthorizedError, ForbiddenError) as error:
            service.provider.tokens["refused"] += 1
            log.warning("token.refused", cause=str(error))
            raise
        service.provider.tokens["accepted"] += 1
        return person, self._allowance_of(person.name)


def _require_allowed_stations(request: ApiRequest, rule: StationRule | None) -> None:
    """Raise if the request reaches beyond the airports to which the caller is limited.

    The route's `rule` says where it names a flight or airport: in the path (`by_path`), in the
    query (`filtered`) or nowhere, being open to all (`shared`). A route with none is refused.
    """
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
