"""The routes about the service itself: its caller, health, metrics and OpenAPI document."""

import asyncio
from datetime import UTC, datetime
from typing import Any, Literal

from litestar import Response, get
from msgspec import Struct

from upgrade_service.api.access import ANYONE, STAFF
from upgrade_service.api.request import ApiRequest
from upgrade_service.operations.reports.metrics import exposition
from upgrade_service.settings.grants import Role


class Health(Struct, frozen=True):
    status: Literal["ok"]


class Caller(Struct, frozen=True):
    """The owner of a key or token.

    `now` is the service's time, by which a terminal with a wrong clock can date its events.
    """

    name: str
    role: Role
    now: datetime
    stations: list[str] | None
    expires_at: datetime | None


@get("/v1/me", tags=["Service"], roles=(*STAFF, "display"), stations="shared")
async def get_caller(request: ApiRequest) -> Caller:
    """Say whose key or token this is, and what time it is."""
    caller = request.auth
    stations = sorted(caller.stations) if caller.stations else None
    expires_at = datetime.fromtimestamp(caller.expires_at, UTC) if caller.expires_at else None
    return Caller(caller.name, caller.role, request.service.now(), stations, expires_at)


@get("/healthz", tags=["Service"], roles=ANYONE)
async def check_alive() -> Health:
    """Say that the process is alive, whatever the state of Redis."""
    return Health("ok")


@get("/readyz", tags=["Service"], roles=ANYONE, refusals=[503])
async def check_ready(request: ApiRequest) -> Health:
    """Say that Redis answers and takes writes, with as many replicas as are required."""
    await request.service.store.require_ready()
    return Health("ok")


@get("/metrics", tags=["Service"], roles=("ops",), produces="text/plain")
async def get_metrics(request: ApiRequest) -> Response[bytes]:
    """Give Prometheus metrics for the whole service, the same from every process."""
    return Response(await exposition(request.service), media_type="text/plain; version=0.0.4")


@get("/openapi.json", tags=["Service"], roles=ANYONE)
async def get_openapi(request: ApiRequest) -> dict[str, Any]:
    """Describe this API."""
    document: dict[str, Any] = await asyncio.to_thread(request.app.state["describe"])
    return document


ROUTES = [get_caller, check_alive, check_ready, get_metrics, get_openapi]
