"""Keys and roles."""

import hashlib
from collections.abc import Iterable
from typing import Any

from litestar.connection import ASGIConnection
from litestar.handlers import BaseRouteHandler

from upgrade_service.clearing.errors import ForbiddenError, RefusedError
from upgrade_service.settings import ApiKey, Role

ANYONE: tuple[Role, ...] = ()
STAFF: tuple[Role, ...] = ("gate", "booking", "ops")


class UnauthorizedError(RefusedError):
    """The request carries no key that the service knows."""


class Keyring:
    """Keys are looked up by digest, so the time that a lookup takes tells nothing of a secret."""

    def __init__(self, keys: Iterable[ApiKey]) -> None:
        self._keys = {_digest(key.secret): key for key in keys}

    async def guard(
        self, connection: ASGIConnection[Any, Any, Any, Any], handler: BaseRouteHandler
    ) -> None:
        """Admit the route's `roles`. A route that names none is for admins alone."""
        roles = handler.opt.get("roles", ("admin",))
        if roles == ANYONE or connection.scope.get("method") == "OPTIONS":
            return
        scheme, _, secret = connection.headers.get("authorization", "").partition(" ")
        key = self._keys.get(_digest(secret.strip())) if scheme.lower() == "bearer" else None
        if key is None:
            raise UnauthorizedError(
                "unauthorized", "send a valid key as `Authorization: Bearer KEY`"
            )
        connection.scope["auth"] = key
        if key.role != "admin" and key.role not in roles:
            raise ForbiddenError(
                "forbidden", f"this needs the role {' or '.join(roles)}, and the key has {key.role}"
            )


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
