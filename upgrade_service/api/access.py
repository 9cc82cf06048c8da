"""Keys and roles."""

import hashlib
from collections.abc import Iterable
from typing import Any

from litestar.connection import ASGIConnection
from litestar.handlers import BaseRouteHandler
from litestar.types import Guard

from upgrade_service.clearing.errors import ForbiddenError, RefusedError
from upgrade_service.settings import ApiKey, Role

ANYONE: tuple[Role, ...] = ()
STAFF: tuple[Role, ...] = ("gate", "booking", "ops")


class UnauthorizedError(RefusedError):
    """The request carries no key that the service knows."""


def guard_with(keys: Iterable[ApiKey]) -> Guard:
    """Keys are looked up by digest, so the time that a lookup takes tells nothing of a secret."""
    known = {_digest(key.secret): key for key in keys}

    async def guard(
        connection: ASGIConnection[Any, Any, Any, Any], handler: BaseRouteHandler
    ) -> None:
        """Admit the route's `roles`. A route that names none is for admins alone."""
        roles = handler.opt.get("roles", ("admin",))
        if roles == ANYONE or connection.scope.get("method") == "OPTIONS":
            return
        scheme, _, secret = connection.headers.get("authorization", "").partition(" ")
        key = known.get(_digest(secret.strip())) if scheme.lower() == "bearer" else None
        if key is None:
            raise UnauthorizedError(
                "unauthorized", "send a valid key as `Authorization: Bearer KEY`"
            )
        connection.scope["auth"] = key
        if key.role != "admin" and key.role not in roles:
            raise ForbiddenError(
                "forbidden", f"this needs the role {' or '.join(roles)}, and the key has {key.role}"
            )

    return guard


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
