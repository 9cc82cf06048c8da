"""Builds the ASGI application, and opens and closes the service with it."""

import asyncio
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cache
from multiprocessing.process import BaseProcess
from types import FrameType

import structlog
from litestar import Litestar
from litestar.datastructures import State
from litestar.types import ASGIApp

from upgrade_service.api.access import Guard
from upgrade_service.api.middleware import RequestMiddleware, allow_slash_in_gate
from upgrade_service.api.openapi import describe
from upgrade_service.api.problems import answer_with_problem
from upgrade_service.api.process_log import configure_logging
from upgrade_service.api.request import ApiRequest
from upgrade_service.api.routes import ROUTES
from upgrade_service.api.routes.pages import passenger_files
from upgrade_service.clearing.basics import limits
from upgrade_service.operations.errors import StoreUnavailableError
from upgrade_service.operations.jobs.background import background_jobs
from upgrade_service.operations.runtime.service import Service
from upgrade_service.operations.start import open_service
from upgrade_service.settings import Settings


def create_app(settings: Settings) -> ASGIApp:
    @asynccontextmanager
    async def lifespan(app: Litestar) -> AsyncIterator[None]:
        async with (
            _open_or_exit(settings) as service,
            background_jobs(service, schedule=settings.schedule),
        ):
            app.state["service"] = service
            _before_shutdown(service.drain)
            gc.freeze()  # or each full collection would walk all that was imported
            gc.set_threshold(20_000, 20, 20)  # cached flights have no cycle, and are slow to walk
            yield

    app = Litestar(
        ROUTES,
        before_request=Guard(settings.keys).admit,  # type: ignore[arg-type]  # it gets an `ApiRequest`
        lifespan=[lifespan],
        exception_handlers={Exception: answer_with_problem},
        request_class=ApiRequest,
        request_max_body_size=limits.REQUEST_BYTES,
        state=State(
            {
                # Made when first asked for, since it would be a quarter of each start.
                "describe": cache(lambda: describe(ROUTES)),
                "passenger_files": passenger_files(settings.brand),
                "public_url": settings.public_url,
            }
        ),
        openapi_config=None,
        logging_config=None,
    )
    app.asgi_handler = allow_slash_in_gate(app.asgi_handler)  # middleware would come after routing
    return RequestMiddleware(app)


def app_from_env() -> ASGIApp:
    """Return a worker process's application, configured from environment variables.

    It also sets up logging and thread switching, and makes the worker stop when its parent does.
    """
    configure_logging()
    # The event loop gives up the GIL at every socket call, and a clear's thread keeps it this long.
    sys.setswitchinterval(0.001)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    return create_app(Settings.from_env(os.environ))


@asynccontextmanager
async def _open_or_exit(settings: Settings) -> AsyncIterator[Service]:
    """Open the service. If Redis is unavailable, a child worker exits so as to be restarted.

    Raising there would count as a failed start, which stops the whole server.
    """
    async with AsyncExitStack() as stack:
        try:
            service = await stack.enter_async_context(open_service(settings))
        except StoreUnavailableError as error:
            if not multiprocessing.parent_process():
                raise
            structlog.get_logger().warning("worker.not_started", cause=str(error))
            os._exit(os.EX_TEMPFAIL)  # and the parent starts another
        yield service


def _end_with(parent: BaseProcess) -> None:
    """Wait for the parent process to end, and then stop this worker.

    A worker that outlived a killed parent would keep the port from the next start.
    """
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)


def _before_shutdown(callback: Callable[[], None]) -> None:
    """Run `callback` on SIGINT or SIGTERM, as the server begins to shut down.

    Uvicorn waits for open requests before it ends the lifespan, so long polls must be ended from
    here.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()
    servers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def on_signal(number: int, frame: FrameType | None) -> None:
        loop.call_soon_threadsafe(callback)
        if callable(server := servers[signal.Signals(number)]):
            server(number, frame)

    for number in servers:
        signal.signal(number, on_signal)
