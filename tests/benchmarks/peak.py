"""A hub's peak on one process: 100 open gates, with everything that watches them."""

import asyncio
import statistics
import time
import timeit
from contextlib import ExitStack, closing
from functools import partial
from itertools import count, cycle

import psutil
import uvloop

from tests.benchmarks import flights
from tests.benchmarks.load import Client, follow, post_clear, post_events, request, send_all, ticks
from tests.benchmarks.service import beside, running, settled
from tests.benchmarks.timing import ms, p99, parse, tell

_PATIENCE = 30


def run(gates=100, seconds=60, warm_up=10, *, polling=False, processes=1, parties=False):
    with running() as (service, redis), ExitStack() as stack:
        others = [stack.enter_context(beside(service, n)) for n in range(1, processes)]
        uvloop.run(_peak([service, *others], redis, gates, seconds, warm_up, polling, parties))


class Gate:
    """One synthetic narrowbody. Times run from when a request was due, so a backlog counts."""

    def __init__(self, ports, number, parties):
        """Its console and display stay with one process, and its events go to the next."""
        self.port, self.events_port = ports[number % len(ports)], ports[(number + 1) % len(ports)]
        self.events = flights.narrowbody(number, own_terms=number % 2)
        self.events = flights.in_parties(self.events, 3) if parties else self.events
        self.quotes = []
        self.flight = self.events[0]["flight"]
        self.path = f"/v1/flights/{self.flight}"
        self.stale = asyncio.Event()
        self.unseen, self.seen, self.clears, self.patches = {}, [], [], []

    async def board(self, start, end):
        """An event a second. Every tenth is a no-show, who frees a seat for the next clear."""
        boarding = _in_turn(flights.booked(self.events, "economy"), "boarded")
        missing = _in_turn(flights.booked(self.events, "business", "premium"), "no_show")
        numbers = count()
        async with Client(self.events_port) as client:
            async for due in ticks(1, start, end):
                frees = next(numbers) % 10 == 0
                change = next(missing if frees else boarding)
                self.unseen[change] = due
                reply = await client.send(post_events(flights.status_event(self.flight, *change)))
                assert reply.data["applied"] == 1

    async def clear(self, start, end):
        async for due in ticks(60, start, end):
            async with Client(self.port) as client:
                reply = await client.send(post_clear(self.flight))
            self.clears.append((time.perf_counter() - due, len(reply.data["awards"])))

    async def quote(self, start, end):
        """An agent opens another asker's quote every ten seconds."""
        asking = cycle(event["passenger"] for event in self.events if "choices" in event)
        async with Client(self.port) as client:
            async for due in ticks(10, start, end):
                await client.get(f"{self.path}/passengers/{next(asking)}")
                self.quotes.append(time.perf_counter() - due)

    async def live_console(self):
        async for follower in follow(self.port, f"{self.path}/live"):
            if (
                self._note(follower.document["flight"]) == ["boarded"]
                and follower.kinds[-1] == "patch"
            ):
                self.patches.append(follower.sizes[-1])

    async def live_display(self):
        async for _ in follow(self.port, f"{self.path}/board/live"):
            pass

    def _note(self, view):
        """Gives the statuses that it shows for the first time."""
        shown = {(each["id"], each["status"]) for each in view["passengers"]} & self.unseen.keys()
        for change in shown:
            due = self.unseen.pop(change)
            self.seen.append((due, time.perf_counter() - due))
        return [status for _, status in shown]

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

    async def polling_console(self):
        """It loads all again after each log entry. Those that come meanwhile share one load."""
        async with Client(self.port) as first, Client(self.port) as second:
            while await self.stale.wait():
                self.stale.clear()
                view, _ = await asyncio.gather(
                    first.refresh(self.path),
                    second.refresh(f"{self.path}/preview?explanations=false"),
                )
                self._note(view.data)


def _in_turn(passengers, status):
    """A run of over two minutes uses them all up, so they are then checked in again."""
    return ((who, each) for each in cycle([status, "checked_in"]) for who in passengers[::-1])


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


async def _yardsticks(start, end):
    """Parse while the peak lasts, in processor time: waiting for a core would flatter the peak."""
    runs = partial(timeit.repeat, parse, timer=time.thread_time, number=1, repeat=3)
    return [statistics.median(runs()) async for _ in ticks(3, start, end)]


async def _memory(services, start, end):
    """The largest process's megabytes, at each tenth of the run."""
    processes = [psutil.Process(each.process.pid) for each in services]
    moments = ticks((end - start) / 10, start, end + 0.01)
    return [max(each.memory_info().rss for each in processes) / 2**20 async for _ in moments]


async def _peak(services, redis, size, seconds, warm_up, polling, parties):
    """Every flight has had a clear already, so those that are timed give the seats freed since."""
    port, ports = services[0].port, [each.port for each in services]
    gates, booking = [Gate(ports, number, parties) for number in range(size)], BookingSystem(port)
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
        if polling:
            display = _poll(gate.port, f"{gate.path}/board", 2, delay=2 * turn)
            watchers += gate.follow_log(), gate.polling_console(), display
        else:
            watchers += gate.live_console(), gate.live_display()
        work += gate.board(opening + turn, end), gate.clear(start + 60 * turn, end)
        work += [gate.quote(opening + 10 * turn, end)] if parties else []
    async with asyncio.TaskGroup() as tasks:
        watching = list(map(tasks.create_task, watchers))
        pids = *(each.process.pid for each in services), redis.process.pid, None
        meters = (
            _cores_used(pids, start, end),
            _yardsticks(start, end),
            _memory(services, start, end),
        )
        used, yardsticks, memory, *_ = await asyncio.gather(*meters, *work)
        async with asyncio.timeout(_PATIENCE):
            while any(gate.unseen for gate in gates):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        for task in watching:
            task.cancel()

    clears, awards = zip(*(clear for gate in gates for clear in gate.clears), strict=True)
    seen = [took for gate in gates for due, took in gate.seen if due >= start]
    assert sum(awards), "no clear gave a seat"
    yardstick, (*own, store, client) = statistics.median(yardsticks), used
    usual = size == 100 and not polling
    name = f"{size} {'polling ' * polling}gates on {len(services)}{', parties' * parties}"
    tell(f"{name}, for {seconds} s", f"{sum(awards)} awards, {booking.confirmed} confirmed")
    detail = f"{ms(sum(own) / size)}; parse {ms(yardstick)}"
    tell(
        f"{name}: processor time an event",
        detail,
        sum(own) / size / yardstick,
        at_most=usual and not parties and 0.8,
    )
    for what, times, aim in (
        ("clear", clears, usual and not parties and 45),
        ("console", seen, 70 if usual else 280),
        *([("quote", [took for gate in gates for took in gate.quotes], None)] if parties else []),
    ):
        detail = f"{ms(p99(times))} of {len(times):,}; the slowest {ms(max(times))}"
        tell(f"{name}: p99 of a {what}", detail, p99(times) / yardstick, at_most=aim)
    if patches := [size for gate in gates for size in gate.patches]:
        detail = f"the median of {len(patches):,}"
        tell("A boarding's patch", detail, statistics.median(patches), at_most=2048, unit=" B")
    trend = " ".join(f"{each:.0f}" for each in memory)
    tell(f"{name}: memory", trend, max(memory), at_most=250, unit=" MB")
    detail = f"Redis uses {store:.0%}, and the client {client:.0%}"
    tell("Of one core, the service uses", detail, sum(own) * 100, unit="%")
