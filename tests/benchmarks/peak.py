"""A hub's peak on one process: 100 open gates, with everything that watches them."""

import asyncio
import time
from contextlib import closing
from itertools import count

import psutil
import uvloop

from tests.benchmarks import flights
from tests.benchmarks.load import Client, post_clear, post_events, request, send_all, ticks
from tests.benchmarks.service import running, settled
from tests.benchmarks.timing import ms, p99, tell

_PATIENCE = 30


def run(gates=100, seconds=60, warm_up=10):
    with running() as (service, redis):
        uvloop.run(_peak(service, redis, gates, seconds, warm_up))


class Gate:
    """One synthetic narrowbody. Times run from when a request was due, so a backlog counts."""

    def __init__(self, port, number):
        self.port, self.events = port, flights.narrowbody(number)
        self.flight = self.events[0]["flight"]
        self.path = f"/v1/flights/{self.flight}"
        self.stale = asyncio.Event()
        self.unseen, self.seen, self.clears = {}, [], []

    async def board(self, start, end):
        """An event a second. Every tenth is a no-show, who frees a seat for the next clear."""
        boarding = flights.booked(self.events, "economy")
        missing = flights.booked(self.events, "business", "premium")
        numbers = count()
        async with Client(self.port) as client:
            async for due in ticks(1, start, end):
                frees = next(numbers) % 10 == 0
                change = (missing.pop(), "no_show") if frees else (boarding.pop(), "boarded")
                self.unseen[change] = due
                reply = await client.send(post_events(flights.status_event(self.flight, *change)))
                assert reply.data["applied"] == 1

    async def clear(self, start, end):
        async for due in ticks(60, start, end):
            async with Client(self.port) as client:
                reply = await client.send(post_clear(self.flight))
            self.clears.append((time.perf_counter() - due, len(reply.data["awards"])))

    async def follow_log(self):
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        with closing(writer):
            writer.write(request("GET", f"/v1/logs/stream?flight={self.flight}"))
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            self.stale.set()
            async for line in reader:
                if line.startswith(b"data:"):
                    self.stale.set()
        raise AssertionError(f"the stream of {self.flight} ended")

    async def console(self):
        """As console/pages/flight.js: entries that come during a load share the next one."""
        async with Client(self.port) as first, Client(self.port) as second:
            while await self.stale.wait():
                self.stale.clear()
                view, _ = await asyncio.gather(
                    first.refresh(self.path),
                    second.refresh(f"{self.path}/preview?explanations=false"),
                )
                shown = {(each["id"], each["status"]) for each in view.data["passengers"]}
                for change in shown & self.unseen.keys():
                    due = self.unseen.pop(change)
                    self.seen.append((due, time.perf_counter() - due))


async def _poll(port, path, every, delay=0):
    await asyncio.sleep(delay)
    async with Client(port) as client:
        while True:
            await client.refresh(path)
            await asyncio.sleep(every)


class BookingSystem:
    def __init__(self, port):
        self.port, self.cursor, self.confirmed = port, "", 0

    async def catch_up(self, wait=0):
        """Confirm each new award, until the feed has had nothing for `wait` seconds."""
        async with Client(self.port) as client:
            while True:
                page = (await client.get(f"/v1/awards?wait={wait}{self.cursor}")).data
                self.cursor = f"&cursor={page['cursor']}"
                if not page["items"]:
                    return
                for award in (e["award"] for e in page["items"] if e["type"] == "award.created"):
                    path = f"/v1/flights/{award['flight']}/awards/{award['id']}/confirm"
                    await client.send(request("POST", path))
                    self.confirmed += 1

    async def follow(self):
        self.confirmed = 0
        while True:
            await self.catch_up(wait=30)


async def _cores_used(pids, start, end):
    """Each process's share of one core between two moments."""
    processes, readings = list(map(psutil.Process, pids)), []
    for moment in start, end:
        await asyncio.sleep(moment - time.perf_counter())
        readings.append([time.perf_counter(), *(sum(p.cpu_times()[:2]) for p in processes)])
    elapsed, *used = (after - before for before, after in zip(*readings, strict=True))
    return [each / elapsed for each in used]


async def _peak(service, redis, size, seconds, warm_up):
    """Every flight has had a clear already, so those that are timed give the seats freed since."""
    port = service.port
    gates, booking = [Gate(port, number) for number in range(size)], BookingSystem(port)
    await send_all(port, (post_events(flights.json_lines(gate.events)) for gate in gates))
    await send_all(port, (post_clear(gate.flight) for gate in gates))
    await booking.catch_up()
    await settled(redis)

    opening = time.perf_counter()
    start, end = opening + warm_up, opening + warm_up + seconds
    watchers = [booking.follow(), _poll(port, "/v1/flights?limit=100&max_age=3", 3)]
    work = []
    for number, gate in enumerate(gates):
        turn = number / size
        display = _poll(port, f"{gate.path}/board", 2, delay=2 * turn)
        watchers += gate.follow_log(), gate.console(), display
        work += gate.board(opening + turn, end), gate.clear(start + 60 * turn, end)
    async with asyncio.TaskGroup() as tasks:
        watching = list(map(tasks.create_task, watchers))
        pids = service.process.pid, redis.process.pid, None
        used, *_ = await asyncio.gather(_cores_used(pids, start, end), *work)
        async with asyncio.timeout(_PATIENCE):
            while any(gate.unseen for gate in gates):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        for task in watching:
            task.cancel()

    clears, awards = zip(*(clear for gate in gates for clear in gate.clears), strict=True)
    seen = [took for gate in gates for due, took in gate.seen if due >= start]
    assert sum(awards), "no clear gave a seat"
    tell(f"{size} gates for {seconds} s", f"{sum(awards)} awards, {booking.confirmed} confirmed")
    for name, times, aim in ("A clear", clears, 250), ("An event to its console", seen, 1000):
        detail = f"of {len(times):,}; the slowest {ms(max(times))}"
        tell(f"{name}: p99", detail, p99(times) * 1000, at_most=aim, unit=" ms")
    own, store, client = used
    detail = f"Redis uses {store:.0%}, and the client {client:.0%}"
    tell("Of one core, the service leaves", detail, max(0, 1 - own) * 100, unit="%")
