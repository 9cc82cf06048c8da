"""The award feed over all flights."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime, timedelta

from tests.support.desk import contents, on, refusal
from tests.support.flights import passenger_status
from upgrade_service.store.core.store import open_store
from upgrade_service.store.flight.queues import trim


def clear_flights(desk, count, waiting=2):
    flights = [desk.open_simple_flight(waiting) for _ in range(count)]
    return {flight: desk.clear(flight)["awards"] for flight in flights}


def test_small_pages_give_each_award_once_and_in_its_flights_order(each_desk):
    _, start = each_desk.follow()
    awards = clear_flights(each_desk, 8)

    entries, _ = each_desk.follow(start, limit=3)

    assert len({entry["id"] for entry in entries}) == len(entries) == 16
    assert {entry["type"] for entry in entries} == {"award.created"}
    for flight, own in awards.items():
        assert [entry["award"] for entry in entries if entry["flight"] == flight] == own
    assert each_desk.get("/v1/awards", cursor=start, limit=3)["items"] == entries[:3]


def test_an_entry_keeps_the_award_as_its_change_left_it(each_desk):
    ((flight, (award,)),) = clear_flights(each_desk, 1, waiting=1).items()
    _, cursor = each_desk.follow()
    each_desk.send(on(flight, passenger_status("p0", "no_show")))

    (revocation,) = each_desk.get("/v1/awards", cursor=cursor, wait=60)["items"]

    assert revocation["type"] == "award.revoked"
    assert revocation["award"]["reason"] == "passenger_left"
    assert [entry["award"] for entry in each_desk.feed(flight)] == [award, revocation["award"]]
    assert each_desk.awards(flight) == [revocation["award"]]


def test_long_polls_wait_for_the_next_award(each_desk):
    flight = each_desk.open_simple_flight()
    _, cursor = each_desk.follow()
    with ThreadPoolExecutor(3) as pool:
        polls = [pool.submit(each_desk.get, "/v1/awards", cursor=cursor, wait=60) for _ in range(3)]
        assert not wait(polls, timeout=0.2).done
        awards = each_desk.clear(flight)["awards"]
        for poll in polls:
            assert [entry["award"] for entry in poll.result(timeout=30)["items"]] == awards


def test_a_long_poll_that_hears_nothing_keeps_its_place(each_desk):
    _, cursor = each_desk.follow()
    assert each_desk.get("/v1/awards", cursor=cursor, wait=0.1) == {"items": [], "cursor": cursor}


def test_redis_consumers_can_read_the_same_entries(each_desk):
    ((flight, awards),) = clear_flights(each_desk, 1).items()
    streams = contents(each_desk.redis.client, "upgrade:{?}:awards").values()
    own = [fields for s in streams for _, fields in s if fields[b"flight"] == flight.encode()]
    assert [json.loads(fields[b"award"]) for fields in own] == awards
    assert {fields[b"type"] for fields in own} == {b"award.created"}


def test_only_a_cursor_that_missed_trimmed_entries_is_gone(own_desk):
    async def age_everything():
        async with open_store(own_desk.redis.url, partitions=4) as store:
            await trim(store, datetime.now(UTC) + timedelta(days=31))

    _, empty = own_desk.follow()
    clear_flights(own_desk, 4)
    behind = own_desk.get("/v1/awards", limit=7)["cursor"]
    _, caught_up = own_desk.follow()
    asyncio.run(age_everything())
    (awards,) = clear_flights(own_desk, 1).values()

    for cursor in (empty, behind):
        reply = own_desk.service.booking.get("/v1/awards", params={"cursor": cursor})
        refusal(reply, 410, "cursor_expired")
    for cursor in (caught_up, None):
        assert [entry["award"] for entry in own_desk.follow(cursor, limit=1)[0]] == awards
