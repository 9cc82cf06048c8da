"""Manifests over HTTP: the widebody's, and a large airline's every minute while gates clear."""

import asyncio
import json
import statistics
import time
from collections import defaultdict
from datetime import UTC, datetime

import uvloop

from tests.benchmarks import flights
from tests.benchmarks.load import Client, post_clear, post_events, request, send_all, ticks
from tests.benchmarks.service import new_flight, running, settled
from tests.benchmarks.timing import ms, p99, parse_time, tell, tell_in_parses

_DETAILS = ("departs_at", "destination", "policy")
_ROW = ("passenger", "cabin", "name", "tier", "fare", "attributes")
_SENDERS = 20


def run(count=6000, seconds=60):
    with running() as (service, redis):
        uvloop.run(_widebody(service.port, redis))
    with running() as (service, redis):
        uvloop.run(_every_minute(service.port, redis, count, seconds))


class Export:
    """One flight's manifest, made from its events."""

    def __init__(self, flight, events):
        self.flight = flight
        by_type = defaultdict(list)
        for event in events:
            by_type[event["type"]].append(event)
        self.requests = flights.json_lines(by_type["preferences.set"], flight)
        manifest = {key: by_type["flight.updated"][0][key] for key in _DETAILS}
        manifest["cabins"] = [
            {"cabin": each["cabin"], "capacity": each["capacity"]}
            for each in by_type["cabin.updated"]
        ]
        manifest["passengers"] = [
            {key: each[key] for key in _ROW if key in each}
            | {"status": "checked_in", "seat": f"{1 + n // 6}{'ABCDEF'[n % 6]}"}
            for n, each in enumerate(by_type["passenger.booked"])
        ]
        self.text = json.dumps(manifest)

    def put(self, boarding=False):
        if boarding:
            self.text = self.text.replace('"checked_in"', '"boarded"', 1)
        body = f'{{"as_of": "{datetime.now(UTC).isoformat()}", {self.text[1:]}'
        return request("PUT", f"/v1/flights/{self.flight}/manifest", body.encode())


async def _widebody(port, redis, rounds=41):
    export, turns = Export(new_flight(), flights.WIDEBODY), defaultdict(list)
    async with Client(port) as client:
        await client.send(export.put())
        await client.send(post_events(export.requests))
        await client.send(export.put())
        for _ in range(rounds):
            for changed in (0, 1):
                await settled(redis)
                reply = await client.send(export.put(boarding=changed))
                assert reply.data["changed"] == changed
                turns[changed].append((reply.took, parse_time()))
    tell_in_parses("The widebody's manifest, unchanged", turns[0], at_most=1.5)
    tell_in_parses("The widebody's manifest, with a changed row", turns[1], at_most=3)


async def _every_minute(port, redis, count, seconds):
    """One manifest in ten has a changed row. Times run from when a request was due."""
    exports = [Export(e[0]["flight"], e) for e in map(flights.narrowbody, range(count))]
    await send_all(port, (each.put() for each in exports))
    await send_all(port, (post_events(each.requests) for each in exports))
    await send_all(port, (each.put() for each in exports))
    await settled(redis)
    to_clear, taken = iter(exports), []

    async def clear(start, end):
        async with Client(port) as client:
            return [
                (await client.send(post_clear(next(to_clear).flight)), time.perf_counter() - due)[1]
                async for due in ticks(0.25, start, end)
            ]

    async def send(own, start, end):
        async with Client(port) as client:
            turn = 0
            async for due in ticks(_SENDERS * 60 / count, start, end):
                reply = await client.send(own[turn % len(own)].put(boarding=turn % 10 == 0))
                assert not reply.data["stale"]
                taken.append(time.perf_counter() - due)
                turn += 1

    start = time.perf_counter()
    quiet = await clear(start, start + seconds / 2)
    start, yardsticks = time.perf_counter(), [parse_time()]
    end = start + seconds
    senders = (send(exports[n::_SENDERS], start + n * 60 / count, end) for n in range(_SENDERS))
    busy, *_ = await asyncio.gather(clear(start, end), *senders)
    rate = len(taken) / max(seconds, time.perf_counter() - start)
    yardstick = statistics.median([*yardsticks, parse_time()])
    name = f"{count:,} flights every minute"
    tell(f"{name}: taken", f"{len(taken):,}", rate, at_least=0.99 * count / 60, unit="/s")
    tell(f"{name}: p99 of a manifest", ms(p99(taken)), p99(taken) / yardstick)
    detail = f"{ms(p99(busy))}; quiet {ms(p99(quiet))}; parse {ms(yardstick)}"
    tell(f"{name}: p99 of a clear", detail, p99(busy) / yardstick, at_most=45)
