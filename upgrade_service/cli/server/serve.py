"""The `serve` command, which runs the service."""

import asyncio
import os
import secrets
import signal
import socket
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

import click
import structlog
import uvicorn
from msgspec.structs import replace
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from upgrade_service.api.connection import Connection
from upgrade_service.api.process_log import configure_logging, keep_quiet
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.operations.demo.booking import follow_awards
from upgrade_service.operations.demo.day import Tour, load_demo
from upgrade_service.operations.demo.departure_control import keep_exporting
from upgrade_service.operations.start import embedded_server, open_service, warn_of_hazards
from upgrade_service.settings import Settings
from upgrade_service.settings.grants import Grant
from upgrade_service.settings.keys import SHORTEST_SECRET, ApiKey

_SHUTDOWN_SECONDS = 20


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True)
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True)
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    default=1,
    show_default=True,
    help="Processes that share the port.",
)
@click.option("--demo", is_flag=True, help="Start afresh with a day of synthetic flights.")
def serve(host: str, port: int, workers: int, demo: bool) -> None:
    """Run the API and its background work."""
    configure_logging()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    settings = Settings.from_env(os.environ)
    _check_settings(settings, demo)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        admin_key = None
        if settings.redis_url is None:
            directory = settings.data_dir / "demo" if demo else settings.data_dir
            url = stack.enter_context(embedded_server(directory, fresh=demo))
            if demo or not settings.keys:
                admin_key = _admin_key(directory)
            keys = (*settings.keys, admin_key) if admin_key else settings.keys
            settings = replace(settings, redis_url=url, keys=keys)
        tour = asyncio.run(_prepare(settings, demo))
        if tour:
            stand_in = _run_stand_ins(settings, tour)
            threading.Thread(target=asyncio.run, args=[stand_in], daemon=True).start()
        _greet(_address(listener), admin_key, tour)
        _run_uvicorn(settings, listener, workers)


def _check_settings(settings: Settings, demo: bool) -> None:
    """Raise if the settings contradict each other or `--demo`."""
    if settings.redis_url and demo:
        raise InvalidError(
            "invalid_setting",
            "--demo keeps its synthetic flights in a store of its own; unset UPGRADE_REDIS_URL",
        )
    if settings.redis_url and not (settings.keys or settings.sign_on):
        raise InvalidError(
            "invalid_setting",
            "with UPGRADE_REDIS_URL, set UPGRADE_API_KEYS or UPGRADE_API_KEYS_FILE as well",
        )
    if settings.min_replicas and not settings.redis_url:
        raise InvalidError(
            "invalid_setting", "UPGRADE_MIN_REPLICAS must be 0: the embedded server has no replica"
        )


def _listen(host: str, port: int) -> socket.socket:
    """Return a socket that listens on the host and port.

    Bind it first, so that a busy port fails early and the printed addresses work at once.
    """
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError) as error:
        reason = str(error).partition(" (while")[0]
        raise click.ClickException(f"cannot listen on {host} port {port}: {reason}") from None


def _admin_key(directory: Path) -> ApiKey:
    """Return the admin key saved in the directory, creating it if there is none."""
    path = directory / "admin.key"
    secret = path.read_text().strip() if path.exists() else ""
    if len(secret) < SHORTEST_SECRET:
        secret = secrets.token_hex(20)
        path.touch(mode=0o600)
        path.write_text(secret + "\n")
    return ApiKey("admin", Grant("admin"), secret)


async def _prepare(settings: Settings, demo: bool) -> Tour | None:
    """Open the service once before serving, so that a wrong set-up fails with no traceback.

    With `demo`, load the demo's flights. Return their manifests and the examples for the start-up
    message, such as a passenger's link.
    """
    async with open_service(settings) as service:
        await warn_of_hazards(service)
        if not demo:
            return None
        keep_quiet()  # or the demo's own doings would bury what is printed
        return await load_demo(service)


async def _run_stand_ins(settings: Settings, tour: Tour) -> None:
    """Play the airline's systems for the demo: confirm or revoke awards, and resend manifests."""
    keep_quiet()
    async with open_service(settings) as service:
        await asyncio.gather(follow_awards(service), keep_exporting(service, tour.manifests))


def _address(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _greet(url: str, key: ApiKey | None, tour: Tour | None) -> None:
    """Log the service's address and, given a key, print links to the staff web page and docs.

    With the demo's `tour`, also print a passenger's link and some things to try.
    """
    structlog.get_logger().info("serving", url=url)
    if key is None:
        return
    # A browser never sends what follows "#", so the key reaches no server's log.
    click.echo(f"\nConsole:   {url}/#key={key.secret}")
    if tour:
        click.echo(f"Passenger: {url}/my/#{tour.link_token}")
    click.echo(f"API docs:  {url}/docs\n")
    if tour:
        click.echo(_things_to_try(url, key.secret, tour))


def _things_to_try(url: str, secret: str, tour: Tour) -> str:
    curl, flights = f"curl -s -H 'Authorization: Bearer {secret}'", f"{url}/v1/flights"
    steps = {
        "See the next departures": f"'{flights}?limit=3&since={tour.began:%Y-%m-%dT%H:%MZ}'",
        "Clear the first": f"""{flights}/{tour.first}/clears --data '{{"phase": "gate"}}'""",
        "Read its awards": f"{flights}/{tour.first}/awards",
        "Follow the feed, as a booking system does": f"'{url}/v1/awards?limit=3'",
    }
    if tour.stepping_up:
        flight, passenger = tour.stepping_up
        quote = f"'{flights}/{flight}/passengers/{passenger}?currency=EUR'"
        steps["Quote, in euros, a passenger who has won premium and stays listed"] = quote
    if tour.oversold:
        steps["Preview the relief of an oversale"] = (
            f"'{flights}/{tour.oversold}/preview?relieve=true'"
        )
    listed = "".join(f"\n# {title}\n{curl} {rest}\n" for title, rest in steps.items())
    return f"A day of synthetic flights is loaded. In another terminal:\n{listed}"


def _run_uvicorn(settings: Settings, listener: socket.socket, workers: int) -> None:
    # The application reads its settings from the environment, where a worker process finds them.
    os.environ["UPGRADE_REDIS_URL"] = str(settings.redis_url)
    os.environ["UPGRADE_API_KEYS"] = "\n".join(
        f"{k.name}:{k.grant}:{k.secret}" for k in settings.keys
    )
    config = uvicorn.Config(
        "upgrade_service.api.app:app_from_env",
        factory=True,
        workers=workers,
        lifespan="on",
        http=Connection,
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    if workers == 1:
        uvicorn.Server(config).run(sockets=[listener])
    else:
        _supervise(Multiprocess(config, [listener]))


def _supervise(parent: Multiprocess) -> None:
    """Run the worker processes until they end, and raise if one failed to start."""
    try:
        parent.run()
    except Exception:
        parent.terminate_all()  # or the exit would wait for them for ever
        raise
    if any(worker.exitcode == STARTUP_FAILURE for worker in parent.processes):
        raise click.ClickException("a worker could not start; the log says why")
