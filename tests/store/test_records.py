"""In any order and however often sent, stored events say what all of them would say."""

import json
import random
from datetime import timedelta

import pytest
from msgspec.structs import replace

from tests.support.desk import on
from tests.support.flights import (
    SENT_AT,
    award,
    booked,
    cash,
    details,
    flight_status,
    minute,
    passenger_status,
    preferences,
    seats,
)
from upgrade_service.clearing import Flight, parse_events
from upgrade_service.operations.commands.changes import change_flight
from upgrade_service.store.flight.snapshots import read_flight

pytestmark = pytest.mark.anyio


def said(event):
    """Without its id and date: the store may have dropped the repeat that now begins a run."""
    return event and replace(event, id="", occurred_at=SENT_AT, sequence=None)


def facts(flight):
    records = (said(each) for each in flight.records if each is not flight.details)
    return flight.status, flight.statuses, flight.cancellations, sorted(records, key=repr)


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
        assert facts(stored.flight) == facts(Flight.from_events(parse_events(json.dumps(events))))


async def test_so_they_do_around_an_action_and_an_award(store, service, send):
    def draw(rng, at):
        pick = rng.choice
        kinds = [
            passenger_status("a", pick(["booked", "checked_in", "boarded", "no_show"])),
            flight_status(pick(["open", "closed"])),
            preferences("a", *pick([[], [cash(bid=100)], [cash(bid=200)]])),
            seats("J", 0, capacity=pick([10, 12, 14]), sold=rng.randrange(9)),
        ]
        return [each | {"occurred_at": minute(at)} for each in kinds]

    def in_force(flight):
        keys, awarded_at = ("s:a", "f:status", "p:a"), SENT_AT + timedelta(minutes=20)
        return [said(flight.in_force(key, awarded_at)) for key in keys]

    for seed in range(25):
        rng = random.Random(seed)
        first, taken = draw(rng, 0), draw(rng, 10)
        others = [e for at in rng.sample(range(1, 60), 12) if at % 10 for e in draw(rng, at)]
        for attempt in range(2):
            flight, actions = f"ZZ{2 * seed + attempt + 1}-2030-03-14-SFO", []

            def decide(draft, flight=flight, actions=actions, taken=taken):
                actions[:] = draft.flight.as_actions(parse_events(json.dumps(on(flight, taken))))
                draft.act(actions, "agent")
                held = award("a", flight=flight, awarded_at=SENT_AT + timedelta(minutes=20))
                draft.record([held.revoked("downgrade", draft.at)], "agent")

            await send(on(flight, details(), first))
            await change_flight(service, flight, decide)
            told = on(flight, others + rng.sample(others, 10))
            rng.shuffle(told)
            for start in range(0, len(told), 9):
                await send(told[start : start + 9])

            stored = (await read_flight(store, flight)).flight
            whole = Flight.from_events(
                [*parse_events(json.dumps(on(flight, first, told))), *actions]
            )
            assert (facts(stored), in_force(stored)) == (facts(whole), in_force(whole))
            assert sorted(stored.overridden, key=repr) == sorted(whole.overridden, key=repr)
