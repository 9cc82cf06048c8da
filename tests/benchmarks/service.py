"""The service over HTTP: one process, on a server with `appendfsync always`."""

import asyncio
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import count, repeat
from pathlib import Path

import uvloop

from tests.benchmarks import flights
from tests.benchmarks.load import (
    Client,
    connection,
    post_clear,
    post_events,
    request,
    send_all,
    until,
)
from tests.benchmarks.timing import ms, p99, parse_time, tell, tell_in_parses
from tests.support.servers import (
    Process,
    RedisServer,
    ServiceProcess,
    eventually,
    free_port,
    is_free,
)
from upgrade_service.files import CONFIG_DIR

_numbers = count(1)


class BareRoute(Process):
    def __init__(self, redis):
        self.port, self.redis = free_port(), redis

    def start(self):
        command = [sys.executable, "-m", "tests.benchmarks.bare_route", str(self.port)]
        self.process = subprocess.Popen([*command, self.redis.url])
        eventually(lambda: not is_free(self.port))


@contextmanager
def running():
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        (directory / "widebody.toml").write_text(flights.WIDEBODY_POLICY)
        (directory / "worst.toml").write_text(flights.WORST_POLICY)
        (directory / "default.toml").write_text((CONFIG_DIR / "default.toml").read_text())
        with (
            RedisServer(directory / "redis") as redis,
            ServiceProcess(
                directory / "service", UPGRADE_REDIS_URL=redis.url, UPGRADE_POLICY_DIR=directory
            ) as service,
        ):
            service.anonymous.close()
            yield service, redis


def beside(service, number):
    """Another process with the same settings."""
    settings = {name: value for name, value in service.env.items() if name.startswith("UPGRADE_")}
    return ServiceProcess(service.directory.with_name(f"service-{number}"), **settings)


def new_flight():
    return f"ZZ{next(_numbers)}-2030-03-14-SFO"


async def settled(redis):
    """Wait until the service has no flight left to look over in the background."""
    async with asyncio.timeout(60):
        while redis.client.keys("*unsettled*"):  # noqa: ASYNC110
            await asyncio.sleep(0.01)


def run():
    with running() as (service, redis):
        storing, _ = uvloop.run(fresh_widebodies(service.port))
        tell_in_parses("Widebody's events in one request, stored", storing, at_most=15)
        with BareRoute(redis) as bare:
            uvloop.run(_single_events(service.port, bare.port))


async def fresh_widebodies(port, rounds=41):
    """Turns of storing, and of clearing.

    Each round has a flight of its own, so every event is new and every award is committed.
    """
    storing, clearing = [], []
    async with connection(port) as send, Client(port) as client:
        for _ in range(rounds):
            flight = new_flight()
            events = post_events(flights.json_lines(flights.WIDEBODY, flight))
            stored = await send(events, b'"applied":833')
            await asyncio.sleep(0.15)  # the service looks over a new flight in the background
            cleared = await client.send(post_clear(flight))
            assert cleared.data["awards"]
            yardstick = parse_time()
            storing.append((stored, yardstick))
            clearing.append((cleared.took, yardstick))
    return storing, clearing


async def _single_events(port, bare_port, rounds=41):
    rates = {port: [], bare_port: []}
    for _ in range(rounds):
        ids = [new_flight() for _ in range(2)]
        bodies = [flights.json_lines([event], f) for event in flights.WIDEBODY for f in ids]
        requests = list(map(post_events, bodies))
        for target, own in rates.items():
            started = time.perf_counter()
            await send_all(target, requests, connections=64, expect=b'"applied":1')
            own.append(len(requests) / (time.perf_counter() - started))
    own, bare = map(statistics.median, rates.values())
    detail = f"{own:,.0f} a second; bare route {bare:,.0f}"
    tell("One event a request, 64 connections", detail, own / bare, at_least=0.8)


def run_worst():
    with running() as (service, _):
        uvloop.run(_worst(service.port, "Worst flight", flights.worst_flight()))
        paired = flights.in_couples(flights.worst_flight())
        uvloop.run(_worst(service.port, "Worst flight in couples", paired))


async def _worst(port, name, events):
    """Its clear, and meanwhile the previews of another flight."""
    worst, other = new_flight(), new_flight()
    bodies = flights.json_lines(events, worst), flights.json_lines(flights.narrowbody(0), other)
    await send_all(port, map(post_events, bodies))
    await asyncio.sleep(1)
    preview = request("GET", f"/v1/flights/{other}/preview")
    quiet = await send_all(port, repeat(preview, 200))
    clearing = asyncio.create_task(send_all(port, [post_clear(worst)]))
    busy = await send_all(port, until(clearing, repeat(preview)), pause=0.02)
    tell(f"{name}: clear", ms(clearing.result()[0]))
    tell(f"{name}: another's preview", f"p99 {ms(p99(busy))}; when quiet {ms(p99(quiet))}")
