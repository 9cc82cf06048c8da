"""The widebody over HTTP while things change. Times include the client's decoding."""

import asyncio
import statistics
import time
from collections import defaultdict
from itertools import cycle, repeat

import uvloop

from tests.benchmarks import flights
from tests.benchmarks.load import Client, post_clear, post_events, request, send_all, ticks, until
from tests.benchmarks.service import fresh_widebodies, new_flight, running, settled
from tests.benchmarks.timing import ms, p99, parse_time, tell, tell_in_parses

_ECONOMY = flights.booked(flights.WIDEBODY, "economy")


def run():
    with running() as (service, redis):
        uvloop.run(_lists(service.port, redis))  # first, so that the page holds only its flights
        uvloop.run(_clear_among_readers(service.port, redis))
        uvloop.run(_reads(service.port, redis))
        uvloop.run(_confirms(service.port, redis))
        _, clearing = uvloop.run(fresh_widebodies(service.port))
        tell_in_parses("Widebody clear over HTTP, committed", clearing, at_most=4)


async def _widebodies(port, redis, count):
    ids = [new_flight() for _ in range(count)]
    bodies = (post_events(flights.json_lines(flights.WIDEBODY, flight)) for flight in ids)
    await send_all(port, bodies, expect=b'"applied":833')
    await settled(redis)
    return ids


def _changes(flight):
    """Events without end, each of which changes a passenger's status."""
    for status in cycle(["boarded", "checked_in"]):
        for passenger in _ECONOMY:
            yield post_events(flights.status_event(flight, passenger, status))


async def _change(client, changes):
    assert (await client.send(next(changes))).data["applied"] == 1


async def _lists(port, redis, seconds=12):
    """100 flights each take an event a second, and one reader asks for them every 100 ms."""
    changes = list(map(_changes, await _widebodies(port, redis, 100)))

    async def keep_changing(own, start, end):
        async with Client(port) as client:
            async for _ in ticks(1, start, end):
                await _change(client, own)

    for name, path, target in (
        ("100 changing flights, max_age=5", "/v1/flights?limit=100&max_age=5", 12),
        ("100 changing flights, no max_age", "/v1/flights?limit=100", 12),
    ):
        turns = []
        async with Client(port) as client, asyncio.TaskGroup() as tasks:
            await client.get(path)
            start = time.perf_counter()
            for number, own in enumerate(changes):
                tasks.create_task(keep_changing(own, start + number / 100, start + seconds))
            while (asked := time.perf_counter()) < start + seconds:
                page = await client.get(path)
                assert len(page.data["items"]) == 100
                turns.append((page.took, parse_time(3)))
                await asyncio.sleep(max(0, asked + 0.1 - time.perf_counter()))
        tell_in_parses(name, turns, at_most=target)
        times, yardsticks = zip(*turns, strict=True)
        slow = p99(times)
        tell(f"{name}: p99", f"{ms(slow)} of {len(times)}", slow / statistics.median(yardsticks))


async def _clear_among_readers(port, redis, rounds=5, readers=32):
    """The clear is sent by the clock: sent on a reply, it would come between two waves of reads."""
    turns = []
    async with Client(port) as client:

        async def clear(flight, delay):
            await asyncio.sleep(delay)
            return await client.send(post_clear(flight))

        for number, flight in enumerate(await _widebodies(port, redis, rounds)):
            clearing = asyncio.create_task(clear(flight, 0.3 + 0.11 * number))
            previews = repeat(request("GET", f"/v1/flights/{flight}/preview"))
            await send_all(port, until(clearing, previews), connections=readers)
            assert clearing.result().data["awards"]
            turns.append((clearing.result().took, parse_time()))
    tell_in_parses(f"Clear while {readers} readers preview", turns, at_most=40)


async def _reads(port, redis, rounds=21):
    """Each read is timed as the first after an event, and then again with nothing changed."""
    [flight] = await _widebodies(port, redis, 1)
    view, turns = f"/v1/flights/{flight}", defaultdict(list)
    boardings = _changes(flight)
    no_shows = (post_events(flights.status_event(flight, who, "no_show")) for who in _ECONOMY[::-1])
    reads = {
        "Preview": (f"{view}/preview", "after a no-show", no_shows),
        "One passenger": (f"{view}/passengers/{_ECONOMY[0]}", "after a no-show", no_shows),
        "View": (view, "after a boarding", boardings),
    }
    targets = {
        "Preview, after a no-show": 5,
        "One passenger, after a no-show": 5,
        "View, after a boarding": 2,
        "View, unchanged": 1.5,
    }
    async with Client(port) as client:
        for _ in range(rounds):
            for name, (path, after, changes) in reads.items():
                await client.get(path)  # as by a reader who was there before the event
                await _change(client, changes)
                await settled(redis)
                replies = {after: await client.get(path)}
                replies["unchanged"] = held = await client.get(path)
                if path == view:
                    again = await client.send(request("GET", path, etag=held.etag))
                    replies["with its ETag" if again.data is None else "given no 304"] = again
                yardstick = parse_time()
                for case, reply in replies.items():
                    turns[f"{name}, {case}"].append((reply.took, yardstick))
    for name, own in turns.items():
        tell_in_parses(name, own, at_most=targets.get(name))


async def _confirms(port, redis, rounds=5):
    """A flight's awards are confirmed one straight after another."""
    turns = []
    async with Client(port) as client:
        for flight in await _widebodies(port, redis, rounds):
            awards, times = (await client.send(post_clear(flight))).data["awards"], []
            for award in awards:
                path = f"/v1/flights/{flight}/awards/{award['id']}/confirm"
                reply = await client.send(request("POST", path))
                assert reply.data["state"] == "confirmed"
                times.append(reply.took)
            yardstick = parse_time()
            turns += ((took, yardstick) for took in times)
    tell_in_parses("Confirming one award", turns, at_most=1.2)
