"""Clears that meet other clears, a stream of events, and other requests."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from tests.benchmarks.flights import multiplied
from tests.support.desk import Desk, case_events, case_result, new_flight_id, on, terms
from tests.support.flights import passenger_status
from tests.support.servers import ServiceProcess


@pytest.fixture(scope="module")
def two_desks(partitioned_desk, policy_dir, tmp_path_factory):
    """Two processes on one store."""
    with ServiceProcess(
        tmp_path_factory.mktemp("second"),
        UPGRADE_REDIS_URL=partitioned_desk.redis.url,
        UPGRADE_POLICY_DIR=policy_dir,
        UPGRADE_PARTITIONS=4,
    ) as second:
        yield partitioned_desk, Desk(second, partitioned_desk.redis)


def clear_sixteen_at_once(desks, flight, **options):
    start = Barrier(16)

    def clear(n):
        start.wait()
        return desks[n % len(desks)].clear(flight, **options)

    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(clear, range(16)))


def open_widebody_in_couples(desk, times=1):
    """A slow flight to clear, since every couple that the first round splits costs another."""
    flight, events = new_flight_id(), multiplied(case_events("widebody"), times)
    requests = [event for event in events if event["type"] == "preferences.set"]
    cabins = {e["passenger"]: e["cabin"] for e in events if e["type"] == "passenger.booked"}
    for n, request in enumerate(sorted(requests, key=lambda e: cabins[e["passenger"]])):
        request["party"] = f"couple-{n // 2}"
    desk.send(on(flight, events))
    return flight


def clear_under_fire(desk, flight):
    """A clear, while 50 events a second change the flight and none changes who wins."""

    def fire():
        (event,) = on(flight, passenger_status("bystander", "booked"))
        desk.send(event, "gate")

    with ThreadPoolExecutor(1) as agent, ThreadPoolExecutor(32) as senders:
        shots = [senders.submit(fire)]
        clearing = agent.submit(desk.clear, flight)
        while not clearing.done():
            shots.append(senders.submit(fire))
            time.sleep(1 / 50)
    for shot in shots:
        shot.result()
    return clearing.result()


def test_simultaneous_clears_award_each_seat_once(two_desks):
    desk = two_desks[0]
    flight = desk.open_case("widebody")

    clears = clear_sixteen_at_once(two_desks, flight)

    awards = [award for clear in clears for award in clear["awards"]]
    assert terms(awards) == terms(case_result("widebody")["awards"])
    assert desk.awards(flight) == awards
    assert [entry["award"] for entry in desk.feed(flight)] == awards
    assert sorted(c["id"] for c in desk.clears(flight)) == sorted(c["id"] for c in clears)


def test_simultaneous_repeats_of_one_request_make_one_clear(two_desks):
    desk = two_desks[0]
    flight = desk.open_case("widebody")
    clears = clear_sixteen_at_once(two_desks, flight, key="once")
    assert clears == desk.clears(flight) * 16
    assert [entry["award"] for entry in desk.feed(flight)] == clears[0]["awards"]


def test_the_widebody_clears_under_a_stream_of_events(each_desk):
    clear = clear_under_fire(each_desk, each_desk.open_case("widebody"))
    assert terms(clear["awards"]) == terms(case_result("widebody")["awards"])


def test_a_clear_slower_than_the_stream_of_events_still_finishes(each_desk):
    flight = open_widebody_in_couples(each_desk)
    expected = each_desk.preview(flight)
    clear = clear_under_fire(each_desk, flight)
    assert (clear["guarantee"], clear["digest"]) == ("party_adjusted", expected["digest"])
    assert [entry["award"] for entry in each_desk.feed(flight)] == clear["awards"]


def test_a_short_clear_overtakes_a_long_one(desk):
    slow, quick = open_widebody_in_couples(desk, times=5), desk.open_simple_flight()
    with ThreadPoolExecutor(1) as agent:
        clearing = agent.submit(desk.clear, slow)
        while not clearing.done():
            desk.clear(quick)
            time.sleep(0.02)

    # `at` is when a clear's work began, and the log is in the order of their ends.
    ended = [entry["flight"] for entry in desk.log(type="clear", since=clearing.result()["at"])]
    assert ended.index(quick) < ended.index(slow)
