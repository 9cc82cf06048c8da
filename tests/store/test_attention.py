"""The list for attention is exactly the flights whose own line has a reason, while time passes."""

import asyncio
import json
import random
from contextlib import suppress
from datetime import timedelta

import pytest

from tests.support.desk import on
from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    details,
    event,
    flight,
    flight_status,
    free,
    own_terms,
    passenger,
    passenger_status,
    policy,
    policy_of,
    seated,
    seats,
    tickets,
)
from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.clearing.reports.view import view
from upgrade_service.operations.commands.awards import confirm, give_by_hand, revoke
from upgrade_service.operations.commands.manifests import put_manifest
from upgrade_service.operations.commands.policies import publish_files, replan
from upgrade_service.operations.jobs.attention import rebuild_index, review_changed
from upgrade_service.operations.jobs.background import settle_due
from upgrade_service.operations.queries import departures
from upgrade_service.store.flight.attention import flights_to_review, note_quiet
from upgrade_service.store.flight.snapshots import read_awards, read_flight

pytestmark = [pytest.mark.anyio, pytest.mark.parametrize("store", [4], indirect=True)]

PEOPLE = ["ann", "bob", "cy"]
POLICIES = [
    policy_of(cabin("business", codes=codes), confirm_refunds=refunds, close_after_minutes=45)
    for codes in ([], ["J"])
    for refunds in (False, True)
]


class Airline:
    """Sends to a service whose clock starts five days ago, and moves only when told to."""

    def __init__(self, service, send):
        self.service, self.send, self.flights = service, send, []
        self.now = service.now() - timedelta(days=5)
        service.store.clock.now = lambda: self.now

    def wait(self, **span):
        self.now += timedelta(**span)

    def time_in(self, **span):
        return (self.now + timedelta(**span)).isoformat()

    def new_id(self):
        self.flights.append(f"ZZ{len(self.flights) + 1}-{self.now.date()}-SFO")
        return self.flights[-1]

    async def open(self, *parts, **span):
        leg = self.new_id()
        await self.send(flight(*parts, flight_id=leg, departs_at=self.time_in(**span)))
        await settle_due(self.service)
        return leg

    async def tell(self, leg, news):
        self.wait(seconds=1)
        await self.send(on(leg, news | {"occurred_at": self.time_in()}))

    async def manifest(self, leg, departs_at, cabins):
        self.wait(seconds=1)
        body = {
            "as_of": self.time_in(),
            "departs_at": departs_at,
            "destination": "JFK",
            "policy": "default",
            "cabins": [{"cabin": name, "capacity": size} for name, size in cabins.items()],
            "passengers": [{"passenger": who, "cabin": "economy"} for who in PEOPLE],
        }
        await put_manifest(self.service, leg, json.dumps(body).encode(), "tester", force=False)

    async def upgrade(self, leg, who):
        return await give_by_hand(
            self.service, leg, "t", passenger=who, cabin="business", note="-", idempotency_key=None
        )

    async def publish(self, toml):
        await publish_files(self.service, [parse_policy(toml)])
        await replan(self.service)
        await rebuild_index(self.service, asyncio.Event())

    async def forget_index(self):
        """Leave what an earlier release may: no index, and lines that do not say when they end."""
        store, call = self.service.store, self.service.store.client.call
        for partition in store.partitions:
            await call("DEL", partition.attention, partition.attention_due)
        await call("HDEL", "upgrade:{0}:policies", "indexed")
        for state in (store.flight_keys(leg).state for leg in self.flights):
            if stored := await call("HGET", state, "summary"):
                version, digest, line, at = json.loads(stored)[:4]
                earlier = [version, digest, line | {"attention": ["empty_seats"]}, at]
                await call("HSET", state, "summary", json.dumps(earlier))
        await replan(self.service)
        await rebuild_index(self.service, asyncio.Event())

    async def listed(self):
        unset = dict.fromkeys(
            ["cursor", "date", "origin", "airport", "number", "since", "stations"]
        )
        page = await departures.list_flights(
            self.service, limit=100, incomplete=False, attention=True, max_age=0, **unset
        )
        return {line.id: line.attention for line in page.items}

    async def own_reasons(self):
        """Work each flight's reasons out from its records, with no cache, stored line or index."""
        stored = [(await read_flight(self.service.store, leg)).flight for leg in self.flights]
        views = [view(*self.service.policies.read(each), self.now) for each in stored]
        return {each.id: each.attention for each in views if each.attention}


@pytest.fixture
def airline(service, send):
    return Airline(service, send)


async def random_step(airline, rng):
    service, leg, who = airline.service, rng.choice(airline.flights[-6:]), rng.choice(PEOPLE)
    awards = await read_awards(service.store, leg)
    known = (await read_flight(service.store, leg)).flight.details
    departs_at = airline.time_in(minutes=rng.choice([20, 45, 200, 300, 3000]))
    news = [
        booked(who, rng.choice(["economy", "economy", "business", "J"]), bought="economy"),
        passenger_status(who, rng.choice(["checked_in", "boarded", "no_show", "cancelled"])),
        seated(who, rng.choice(["1A", "1B", "2A", "2B"])),
        seats("business", rng.choice([-1, 1, 2, 3])),
        tickets("busyness", rng.choice([0, 0, 4]), 0),
        flight_status(rng.choice(["open", "open", "closed", "closed", "cancelled"])),
        details(departs_at=departs_at, policy=rng.choice(["default"] * 5 + ["missing"])),
    ]
    match rng.randrange(24):
        case 0 | 1:
            people = (passenger(each, cash(bid=200)) for each in PEOPLE)
            await airline.open(seats("business", 2), *people, minutes=rng.choice([40, 300, 3000]))
        case 2 | 3 | 4:
            await airline.upgrade(leg, who)
        case 5 if awards:
            await confirm(service, leg, rng.choice(awards).id, "tester")
        case 6 if awards:
            await revoke(service, leg, rng.choice(awards).id, "tester", "downgrade", None)
        case 7:
            await airline.tell(leg, passenger_status(who, "asleep"))
        case 8:
            await airline.publish(rng.choice(POLICIES))
        case 9 | 10:
            departs_at = known.departs_at.isoformat() if known else departs_at
            await airline.manifest(leg, departs_at, {"business": 2, "economy": 9})
        case 11 if rng.random() < 0.3:
            await airline.forget_index()
        case 12 if rng.random() < 0.3:
            await airline.tell(airline.new_id(), booked(who))
        case 13:
            await review_changed(service, asyncio.Event())
        case 14 | 15 | 16 | 17 | 18:
            airline.wait(minutes=rng.choice([1, 6, 6, 11, 11, 25, 25, 130, 600]))
        case _:
            await airline.tell(leg, rng.choice(news))


@pytest.mark.parametrize("seed", range(3))
async def test_the_list_is_the_flights_whose_own_line_says_so(airline, seed, monkeypatch):
    async def no_flights(*_):
        return set()

    # The index must be right without the flights near departure, which are read in any case.
    monkeypatch.setattr(departures, "departures_between", no_flights)
    rng, seen = random.Random(seed), set()
    await airline.open(seats("business", 1), passenger("ann", free()), hours=5)
    for step in range(250):
        with suppress(RefusedError):
            await random_step(airline, rng)
        if rng.random() < 0.5:
            await settle_due(airline.service)
        expected = await airline.own_reasons()
        assert await airline.listed() == expected, f"at step {step}"
        seen.update(*expected.values())
    assert seen >= {"unconfirmed", "events_rejected", "manifest_overdue"}


async def test_an_unconfirmed_upgrade_is_listed_until_it_is_confirmed(airline):
    leg = await airline.open(seats("business", 1), booked("ann"), hours=5)
    award = await airline.upgrade(leg, "ann")
    assert await airline.listed() == {}

    for hours in (8, 48):
        airline.wait(hours=hours)
        assert await airline.listed() == {leg: ["unconfirmed"]}
    await confirm(airline.service, leg, award.id, "tester")
    assert await airline.listed() == {}


@pytest.mark.parametrize(
    ("news", "reason"),
    [
        (passenger_status("ann", "asleep"), "events_rejected"),
        (booked("ann", "busyness"), "unknown_cabin"),
        (seated("ann", "9A"), "seat_conflict"),
    ],
)
async def test_a_passengers_event_lists_a_flight_five_hours_out(airline, news, reason):
    people = booked("ann"), booked("bob"), seated("bob", "9A")
    leg = await airline.open(seats("business", 1), *people, hours=5)

    with suppress(RefusedError):
        await airline.tell(leg, news)

    assert await airline.listed() == {leg: [reason]}


@pytest.mark.parametrize(
    ("counts", "stays"),
    [({"sold": 0}, False), ({"ticketed": 0}, False), ({"sold": 1}, True), ({"ticketed": 1}, True)],
)
async def test_a_capacity_of_0_with_nobody_in_it_withdraws_a_cabin(airline, counts, stays):
    leg = await airline.open(seats("busyness", 1), own_terms("busyness"), hours=5)
    mistyped = {leg: ["unknown_cabin", "terms_mismatch"]}
    assert await airline.listed() == mistyped

    await airline.tell(leg, event("cabin.updated", cabin="busyness", capacity=0, **counts))

    assert await airline.listed() == (mistyped if stays else {})


@pytest.mark.parametrize("mended", [{}, {"busyness": 0}])
async def test_a_manifest_withdraws_a_mistyped_cabin(airline, mended):
    leg, departs_at = airline.new_id(), airline.time_in(hours=5)
    await airline.manifest(leg, departs_at, {"busyness": 2, "economy": 9})
    await settle_due(airline.service)
    assert await airline.listed() == {leg: ["unknown_cabin"]}

    await airline.manifest(leg, departs_at, {"business": 2, "economy": 9} | mended)

    assert await airline.listed() == {}


async def test_equal_manifests_that_come_faster_are_overdue_sooner(airline):
    leg, departs_at = airline.new_id(), airline.time_in(hours=3)
    for minutes in (60, 1, 1):
        await airline.manifest(leg, departs_at, {"business": 2, "economy": 9})
        assert await airline.listed() == {}
        airline.wait(minutes=minutes)
    assert await airline.listed() == {}

    airline.wait(minutes=10)

    assert await airline.listed() == {leg: ["manifest_overdue"]}


async def test_seats_fly_empty_only_while_a_clear_would_fill_them(airline):
    await airline.publish(policy(block("staff", 0), block(channels=["cash", "miles"])))
    couple = [passenger(who, cash(bid=200), party="p", locator="ABC123") for who in ("ann", "bob")]
    await airline.open(seats("business", 1), *couple, minutes=20)
    await airline.open(seats("business", 1), passenger("ann", free()), minutes=20)
    fillable = await airline.open(seats("business", 2), *couple, minutes=20)
    assert await airline.listed() == {fillable: ["empty_seats"]}

    airline.wait(minutes=21)

    assert await airline.listed() == {}


async def test_a_reader_that_an_event_overtakes_leaves_the_flight_listed(airline):
    leg, service = await airline.open(seats("business", 1), hours=5), airline.service
    read = await read_flight(service.store, leg)
    await airline.tell(leg, booked("ann", "busyness"))

    await note_quiet(service.store, leg, read.version, service.policies.revision, None)

    assert await airline.listed() == {leg: ["unknown_cabin"]}


async def test_a_flight_without_a_reason_is_not_read_again_until_time_can_give_it_one(airline):
    leg = await airline.open(seats("business", 1), hours=5)
    await airline.tell(leg, booked("ann"))
    await review_changed(airline.service, asyncio.Event())

    for minutes, due in ((269, set()), (2, {leg})):
        airline.wait(minutes=minutes)
        assert await flights_to_review(airline.service.store, airline.now) == due
