"""Turns every error into an RFC 9457 problem reply with a stable `code`."""

from http import HTTPStatus
from typing import Any

import structlog
from litestar import Request, Response
from litestar.exceptions import HTTPException, ValidationException
from msgspec import Struct

from upgrade_service.api.allowance import TooManyRequestsError
from upgrade_service.api.identity import NoAccessError, UnauthorizedError
from upgrade_service.api.request import UnsupportedEncodingError
from upgrade_service.clearing.basics import errors, limits
from upgrade_service.clearing.basics.errors import EventProblem
from upgrade_service.operations.errors import (
    BusyError,
    CursorExpiredError,
    IntakeBehindError,
    LinksUnavailableError,
    ProviderUnavailableError,
    StoreUnavailableError,
)

MEDIA_TYPE = "application/problem+json"

_STATUSES: dict[type[errors.RefusedError], int] = {
    UnauthorizedError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    CursorExpiredError: 410,
    errors.TooLargeError: 413,
    UnsupportedEncodingError: 415,
    TooManyRequestsError: 429,
    IntakeBehindError: 503,
    LinksUnavailableError: 503,
    ProviderUnavailableError: 503,
    errors.RefusedError: 422,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    415: {"Accept-Encoding": "gzip"},
    503: {"Retry-After": "1"},
}
# Litestar blames a parameter by the name of its Python argument.
_AS_SENT = {
    "if_match": "If-Match",
    "idempotency_key": "Idempotency-Key",
    "first": "from",
    "last": "to",
}

log = structlog.get_logger()


class Problem(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An error. Programs read `code`, and people `detail`. `errors` lists the events at fault."""

    type: str
    title: str
    status: int
    code: str
    detail: str
    errors: list[EventProblem] | None = None


def answer_with_problem(request: Request[Any, Any, Any], error: Exception) -> Response[Problem]:
    """Return the problem+json reply for an exception, and log any refusal of access."""
    status, code, detail = _classify(error)
    if status == 503 and request.scope.get("auth"):  # and so no probe
        request.app.state["service"].unavailable += 1
    if status in (401, 403) or request.scope["state"].get("unlogged"):
        _note_refusal(request, error, status, detail)
    problem = Problem(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        code=code,
        detail=detail,
        errors=error.problems if isinstance(error, errors.InvalidEventsError) else None,
    )
    headers = error.headers if isinstance(error, HTTPException) else _HEADERS.get(status)
    if isinstance(error, TooManyRequestsError):
        headers = {"Retry-After": str(error.retry_after)}
    return Response(problem, status_code=status, media_type=MEDIA_TYPE, headers=headers)


def _note_refusal(
    request: Request[Any, Any, Any], error: Exception, status: int, detail: str
) -> None:
    """Record a refused request in the access log.

    The entry has the route's pattern and not its path, so nothing that the caller typed is stored.
    """
    caller = request.scope.get("auth")
    actor = error.person if isinstance(error, NoAccessError) else caller.name if caller else None
    route = f"{request.method} {request.scope.get('path_template')}"
    request.app.state["service"].access_log.note(actor, status, route, detail)


def _classify(error: Exception) -> tuple[int, str, str]:
    """Return an exception's HTTP status, code and message. Log it if the service is at fault."""
    match error:
        case errors.RefusedError():
            status = next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
            return status, error.code, error.message
        case BusyError():
            log.warning("service.busy", cause=str(error))
            return 503, "store_unavailable", "the service was too busy; send the request again"
        case StoreUnavailableError():
            log.warning("store.unavailable", cause=str(error))
            return 503, "store_unavailable", "Redis did not confirm the request; send it again"
        case ValidationException(extra=list(faults)):
            named = (f"`{_AS_SENT.get(f['key'], f['key'])}`: {f['message']}" for f in faults)
            return 422, "invalid_request", "; ".join(named)
        case HTTPException(status_code=413):
            megabytes = limits.REQUEST_BYTES // 2**20
            return 413, "body_too_large", f"the limit is {megabytes} MB a request"
        case HTTPException(status_code=status) if status < 500:
            return status, HTTPStatus(status).name.lower(), error.detail
        case HTTPException(detail="client disconnected prematurely"):
            return 400, "bad_request", error.detail
    log.error("request.failed", exc_info=error)
    return 500, "internal_error", "the service failed; its log has the cause under this request id"
