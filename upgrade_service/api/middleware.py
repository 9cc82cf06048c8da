"""ASGI middleware for every request.

`RequestMiddleware` adds a request id and the safety headers, names ignored query parameters,
answers HEAD and logs one line. `allow_slash_in_gate` lets a gate's name hold a slash.
"""

import re
import secrets
import time
from contextlib import suppress
from typing import cast
from urllib.parse import parse_qsl, quote

import structlog
from litestar import Litestar
from litestar.enums import ScopeType
from litestar.routes import HTTPRoute
from litestar.types import ASGIApp, HTTPScope, Message, Receive, Scope, Send
from structlog.contextvars import bind_contextvars, clear_contextvars

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.flight_id import normal_flight_id

IGNORED_HEADER = "X-Ignored-Parameters"
MOST_IGNORED = 10
NAME_BYTES = 64


class IgnoredParameters:
    """Finds the query parameters that a request sent and its route does not take."""

    def __init__(self, app: Litestar) -> None:
        self._declared: dict[object, set[str]] = {
            handler: {parameter.field_alias for parameter in arguments.expected_query_params}
            for route in app.routes
            if isinstance(route, HTTPRoute)
            for handler, arguments in route.route_handler_map.values()
        }

    def headers(self, scope: Scope) -> list[tuple[bytes, bytes]]:
        """Return a header naming the query parameters that the route does not take, if any came.

        The names are the caller's text, so they are escaped.
        """
        declared = self._declared.get(scope.get("route_handler"))
        if declared is None:
            return []
        sent = dict(parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True))
        ignored = [name for name in sent if name and name not in declared]
        shown = [quote(name.encode()[:NAME_BYTES], safe="") for name in ignored[:MOST_IGNORED]]
        if len(ignored) > MOST_IGNORED:
            shown.append("*")
        return [(IGNORED_HEADER.lower().encode(), ", ".join(shown).encode())] if shown else []


_REQUEST_ID = re.compile(rb"[A-Za-z0-9._:-]{1,128}")
# W3C Trace Context: neither id may be all zeros, and only a later version may add fields.
_TRACEPARENT = re.compile(
    rb"(?!ff|00.{54})[0-9a-f]{2}-(?!0{32})([0-9a-f]{32})-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}(?:-.*)?"
)
_PROBES = frozenset({"/healthz", "/readyz"})
_HEADERS = {
    b"cache-control": b"no-store",
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"no-referrer",
}

log = structlog.get_logger()


class RequestMiddleware:
    """Adds a request id and the safety headers to every reply, and logs the request.

    It wraps the whole application, so that it also sees requests that match no route. It logs only
    ids and the route's pattern, since queries, bodies and other headers hold keys and names.
    """

    def __init__(self, app: Litestar) -> None:
        self.app = app
        self._ignored = IgnoredParameters(app)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != ScopeType.HTTP:
            return await self.app(scope, receive, send)
        started, status, request_id = time.perf_counter(), 0, _request_id(scope)
        method = scope["method"]
        if method == "HEAD":  # a copy, since the server frames its reply by the original
            scope, send = cast(HTTPScope, {**scope, "method": "GET"}), _without_body(send)
        clear_contextvars()
        bind_contextvars(request_id=request_id.decode())
        if trace_id := _trace_id(scope):
            bind_contextvars(trace_id=trace_id)

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = {**_HEADERS, b"x-request-id": request_id}
                others = (header for header in message["headers"] if header[0].lower() not in added)
                message["headers"] = [*others, *added.items()]
                if scope["query_string"]:
                    message["headers"] = [*message["headers"], *self._ignored.headers(scope)]
            await send(message)

        try:
            await self.app(scope, receive, send_with_headers)
        finally:
            state = scope.get("state", {})
            if permit := state.get("permit"):
                permit.release()
            if not (state.get("unlogged") or (status == 200 and scope["path"] in _PROBES)):
                key = scope.get("auth")
                log.info(
                    "request",
                    method=method,
                    route=scope.get("path_template"),
                    status=status,
                    ms=round((time.perf_counter() - started) * 1000, 1),
                    actor=key.name if key else None,
                    flight=_flight(scope),
                )


def _without_body(send: Send) -> Send:
    """Wrap `send` so that a reply ends after its headers, for HEAD. This also ends a stream."""

    async def send_head(message: Message) -> None:
        if message["type"] == "http.response.start":
            await send(message)
            await send({"type": "http.response.body", "body": b"", "more_body": False})

    return send_head


def _request_id(scope: Scope) -> bytes:
    """Return the caller's `X-Request-ID` if it is well formed, or else a random id."""
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _REQUEST_ID.fullmatch(value):
            return value
    return secrets.token_hex(8).encode()


def _trace_id(scope: Scope) -> str | None:
    sent = [value for name, value in scope["headers"] if name == b"traceparent"]
    valid = len(sent) == 1 and _TRACEPARENT.fullmatch(sent[0])
    return valid[1].decode() if valid else None


def _flight(scope: Scope) -> str | None:
    """Return the flight id to log for an HTTP request, or None.

    It comes from the URL's path, or else from the scope's state, where a handler may have put it.
    """
    if named := scope.get("path_params", {}).get("flight"):
        with suppress(InvalidError):
            return normal_flight_id(named[:65])
    return scope.get("state", {}).get("flight")


_GATE_BOARD = re.compile(r"(/v1/gates/[^/]+/)(.+)(/board(?:/live)?)")


def allow_slash_in_gate(app: ASGIApp) -> ASGIApp:
    """Wrap the app so that the URL of a gate's upgrade list may name a gate such as `A1/A2`.

    Each slash in the gate's name is replaced by a comma, which names the same gate.
    """

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if found := _GATE_BOARD.fullmatch(scope.get("path", "")):
            scope["path"] = found[1] + found[2].replace("/", ",") + found[3]
        await app(scope, receive, send)

    return serve
