"""A large airline's day: 6,000 synthetic flights, each ingested and cleared."""

import asyncio
import time
from itertools import cycle
from random import Random

import psutil
import uvloop

from tests.benchmarks import flights
from tests.benchmarks.load import post_clear, post_events, request, send_all, until
from tests.benchmarks.service import running
from tests.benchmarks.timing import ms, p99, tell

_PARTS = 6


def run(count=6000):
    with running() as (service, redis):
        uvloop.run(_day(service, redis, count))


async def _day(service, redis, count):
    """In six parts. While one is ingested, the one before is cleared and the list is read."""
    port, process, random = service.port, psutil.Process(service.process.pid), Random(1)
    empty = redis.client.info("memory")["used_memory"]
    events, spent, peak, waiting, latencies = 0, 0, 0, [], []
    for part in range(_PARTS + 1):
        numbers = range(part * count // _PARTS, min(count, (part + 1) * count // _PARTS))
        loads = [flights.narrowbody(number) for number in numbers]
        bodies = [post_events(flights.json_lines(load)) for load in loads]
        times = [f"2030-03-15T{random.randrange(15):02}:00:00Z" for _ in range(200)]
        pages = [request("GET", f"/v1/flights?since={since}") for since in times]

        started = time.perf_counter()
        ingest = asyncio.create_task(send_all(port, bodies, connections=2))
        clears, lists = await asyncio.gather(
            send_all(port, map(post_clear, waiting), connections=2, expect=b'"state":"awarded"'),
            send_all(port, until(ingest, cycle(pages)), pause=0.02),
        )
        await ingest
        spent += time.perf_counter() - started
        events += sum(map(len, loads))
        peak = max(peak, process.memory_info().rss)
        if waiting and loads:
            latencies.append((numbers.stop, p99(clears), p99(lists)))
        waiting = [load[0]["flight"] for load in loads]

    used = redis.client.info("memory")["used_memory"] - empty
    tell(f"{count:,} flights, {events:,} events", f"{spent:.0f} s")
    tell("Redis memory for each flight", "", used / count / 1000, at_most=150, unit=" KB")
    tell("The service's memory", "", peak / 1e6, at_most=200, unit=" MB")
    for stored, clear, listing in latencies:
        tell(
            f"p99 under ingest, up to {stored:,} flights", f"clear {ms(clear)}; list {ms(listing)}"
        )
