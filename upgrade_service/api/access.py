"""Keys and roles."""

import hashlib
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeAlias

from litestar import Request

from upgrade_service.api.allowance import Allowance, process_bytes
from upgrade_service.clearing.basics.errors import ForbiddenError, RefusedError
from upgrade_service.settings import ApiKey, Role

_Request: TypeAlias = Request[Any, Any, Any]

ANYONE: tuple[Role, ...] = ()
STAFF: tuple[Role, ...] = ("gate", "booking", "ops")


class UnauthorizedError(RefusedError):
    """The request carries no key that the service knows."""


def guard_with(keys: Iterable[ApiKey]) -> Callable[[_Request], Awaitable[None]]:
    """For `before_request`: among Litestar's guards, each call would copy the route.

    Keys are looked up by digest, so the time that a lookup takes tells nothing of a secret.
    """
    shared_bytes = process_bytes()
    known = {_digest(key.secret): (key, Allowance(shared_bytes)) for key in keys}

    async def guard(request: _Request) -> None:
        """Admit the route's `roles`. A route that names none is for admins alone."""
        roles = request.route_handler.opt.get("roles", ("admin",))
        if roles == ANYONE or request.method == "OPTIONS":
            return
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        found = known.get(_digest(secret.strip())) if scheme.lower() == "bearer" else None
        if found is None:
            raise UnauthorizedError(
                "unauthorized", "send a valid key as `Authorization: Bearer KEY`"
            )
        scope, (key, allowance) = request.scope, found
        scope["auth"] = key
        if key.role != "admin" and key.role not in roles:
            raise ForbiddenError(
                "forbidden", f"this needs the role {' or '.join(roles)}, and the key has {key.role}"
            )
        # The envelope releases it, since only that sees a stream end.
        scope["state"]["ticket"] = allowance.admit(request.method, scope["path_template"])

    return guard


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
