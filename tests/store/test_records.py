"""The store keeps the events that the rules would keep, in any order and however often sent."""

import json
import random

import pytest

from tests.support.desk import on
from tests.support.flights import booked, flight_status, minute, passenger_status, preferences
from upgrade_service.clearing import Flight, parse_events
from upgrade_service.store.flight.snapshots import read_flight

pytestmark = pytest.mark.anyio


async def test_any_order_and_repetition_leave_the_rules_own_records(store, send):
    for seed in range(40):
        rng, flight = random.Random(seed), f"ZZ{seed + 1}-2030-03-14-SFO"
        pick, events = rng.choice, []
        for _ in range(8):
            events += [
                booked(
                    pick("ab"), pick("JjYW"), bought=pick([None, "Y"]), seats=pick([None, 0, 2])
                ),
                passenger_status(pick("ab"), pick(["booked", "boarded", "no_show", "cancelled"])),
                flight_status(pick(["open", "closed", "cancelled"])),
                preferences("a", party=pick("xy")),
            ]
        events = on(
            flight, [e | {"occurred_at": minute(pick([0, 1, 2])), "id": pick("12")} for e in events]
        )
        told = events + rng.sample(events, 10)
        rng.shuffle(told)
        for start in range(0, len(told), 7):
            await send(told[start : start + 7])

        stored = await read_flight(store, flight)
        expected = Flight.from_events(parse_events(json.dumps(events))).kept
        assert stored.flight.kept == expected
        assert len(stored.records.packed) == len(expected.winners()) + len(expected.earlier)
