"""Clears and quotes over HTTP, on flights of which three tenths travel in parties of three."""

from collections import defaultdict

import uvloop

from tests.benchmarks import flights
from tests.benchmarks.load import Client, post_clear, post_events
from tests.benchmarks.service import new_flight, running, settled
from tests.benchmarks.timing import parse_time, tell_in_parses

_TARGETS = {"Clear, committed": 25, "Quote for a party": 150, "Quote for one": 150}


def run():
    with running() as (service, redis):
        uvloop.run(_measure(service.port, redis, passengers=300, seeds=range(9)))
        uvloop.run(_measure(service.port, redis, passengers=1000, seeds=range(3)))


async def _measure(port, redis, passengers, seeds):
    """Each quote is the first read after a no-show, so it pays for the preview and the lists."""
    turns = defaultdict(list)
    async with Client(port) as client:
        for seed in seeds:
            flight, events = new_flight(), flights.with_parties(passengers, seed)
            await client.send(post_events(flights.json_lines(events, flight)))
            asking = ("Quote for a party", "P1"), ("Quote for one", f"P{passengers // 2}")
            for n, (name, who) in enumerate(asking, 1):
                absent = flights.status_event(flight, f"P{passengers - n}", "no_show")
                await client.send(post_events(absent))
                await settled(redis)
                quote = await client.get(f"/v1/flights/{flight}/passengers/{who}")
                assert all(offer["price_known"] for offer in quote.data["offers"])
                turns[name].append((quote.took, parse_time()))
            clear = await client.send(post_clear(flight))
            assert clear.data["guarantee"] == "party_adjusted"
            turns["Clear, committed"].append((clear.took, parse_time()))
    for name, own in turns.items():
        target = _TARGETS[name] if passengers == 300 else None
        tell_in_parses(f"{name}, {passengers:,} with parties", own, at_most=target)
