"""A gate agent gives an open seat away, outside any clear."""

from collections import Counter
from functools import partial

import pytest

from tests.support.desk import at_once, new_flight_id, on, refusal
from tests.support.flights import booked, cash, details, flight_status, free, passenger, seats


@pytest.fixture
def desk(three_cabin_desk):
    return three_cabin_desk


@pytest.fixture
def flight(desk):
    return desk.open_flight(seats("business", 2), booked("ann"), booked("bob"))


def test_it_is_free_belongs_to_no_clear_and_is_published_with_its_note(desk, flight):
    given = desk.by_hand(flight, "ann", "j", note="crew rest")

    expected = {
        "clear": None,
        "from_cabin": "economy",
        "cabin": "business",
        "channel": "operational",
        "cash": "0.00",
        "miles": 0,
        "state": "awarded",
        "note": "crew rest",
    }
    assert given.items() >= expected.items()
    assert [entry["award"] for entry in desk.feed(flight)] == desk.awards(flight) == [given]
    assert desk.changes(flight) == [("award.created", "gate-1")]
    assert desk.clears(flight) == []


def test_it_takes_from_the_rest_block_and_leaves_the_quota(desk, flight):
    desk.send(on(flight, passenger("member", free(), tier="gold"), passenger("pay", cash(bid=100))))

    assert desk.by_hand(flight, "ann")["slot"] == "open"

    assert [(a["passenger"], a["slot"]) for a in desk.clear(flight)["awards"]] == [("pay", "sale")]


def test_it_may_take_a_seat_that_is_held_back_or_kept_for_a_quota(desk, flight):
    desk.by_hand(flight, "ann")

    assert desk.by_hand(flight, "bob")["slot"] == "open"
    assert desk.cabins(flight, "open") == {"business": 0}


def test_it_frees_the_seat_that_the_passenger_leaves(desk):
    cabins = seats("first", 1), seats("business", 0)
    flight = desk.open_flight(*cabins, booked("ann", "business"), booked("bob"))
    refusal(desk.try_by_hand(flight, "bob"), 409, "no_open_seat")

    desk.by_hand(flight, "ann", "first")

    assert desk.by_hand(flight, "bob")["cabin"] == "business"


def test_a_live_award_bars_another_even_to_a_better_cabin(desk, flight):
    desk.send(on(flight, seats("first", 1)))
    given = desk.by_hand(flight, "ann")

    refusal(desk.try_by_hand(flight, "ann", "first"), 409, "already_awarded")

    desk.revoke(given, "declined")
    assert desk.by_hand(flight, "ann", "first")["from_cabin"] == "economy"


@pytest.mark.parametrize(
    ("asked", "status", "code"),
    [
        ({"passenger": "nobody"}, 404, "passenger_not_found"),
        ({"passenger": "gone"}, 409, "passenger_left"),
        ({"passenger": "rich"}, 409, "not_an_upgrade"),
        ({"cabin": "economy"}, 409, "not_an_upgrade"),
        ({"cabin": "first"}, 409, "no_open_seat"),
        ({"cabin": "suite"}, 422, "unknown_cabin"),
        ({"passenger": "ann smith"}, 422, "invalid_request"),
        ({"note": None}, 422, "invalid_request"),
        ({"note": ""}, 422, "invalid_request"),
        ({"note": " \n"}, 422, "invalid_request"),
        ({"note": "x" * 1001}, 422, "invalid_request"),
    ],
)
def test_a_wrong_request_is_refused(desk, flight, asked, status, code):
    desk.send(on(flight, passenger("gone", status="no_show"), booked("rich", "first")))

    refusal(desk.try_by_hand(flight, **{"passenger": "ann"} | asked), status, code)
    assert desk.awards(flight) == []


@pytest.mark.parametrize(
    ("event", "code"),
    [
        (lambda: flight_status("closed"), "flight_closed"),
        (lambda: flight_status("cancelled"), "flight_cancelled"),
        (lambda: details(policy="lost"), "unknown_policy"),
        (lambda: seats("business", 2, blocked=2), "no_open_seat"),
        (lambda: seats("business", -1), "no_open_seat"),
    ],
)
def test_a_flight_that_can_take_no_award_says_why(desk, flight, event, code):
    desk.send(on(flight, event()))

    refusal(desk.try_by_hand(flight, "ann"), 409, code)
    assert desk.awards(flight) == []


def test_the_flight_must_be_known_and_complete(desk):
    flight = new_flight_id()
    refusal(desk.try_by_hand(flight, "ann"), 404, "flight_not_found")

    desk.send(on(flight, seats("business", 1), booked("ann")))
    refusal(desk.try_by_hand(flight, "ann"), 409, "flight_incomplete")


def test_a_key_repeats_the_first_reply_whatever_has_happened_since(desk, flight):
    given = desk.by_hand(flight, "ann", key="k")
    revoked = desk.revoke(given, "declined")
    desk.send(on(flight, flight_status("closed")))

    assert desk.by_hand(flight, "ann", key="k") == given
    assert desk.awards(flight) == [revoked]


def test_a_key_serves_one_request(desk, flight):
    given = desk.by_hand(flight, "ann", key="k")

    for reply in (
        desk.try_by_hand(flight, "bob", key="k"),
        desk.try_by_hand(flight, "ann", "first", key="k"),
        desk.try_by_hand(flight, "ann", note="another", key="k"),
        desk.try_clear(flight, key="k"),
    ):
        refusal(reply, 422, "idempotency_key_reused")
    assert desk.awards(flight) == [given]


def test_a_refusal_does_not_use_up_its_key(desk, flight):
    refusal(desk.try_by_hand(flight, "ann", "first", key="k"), 409, "no_open_seat")
    desk.send(on(flight, seats("first", 1)))

    assert desk.by_hand(flight, "ann", "first", key="k")["cabin"] == "first"


def test_sixteen_agents_give_one_seat_once(desk):
    names = [f"p{n}" for n in range(16)]
    flight = desk.open_flight(seats("business", 1), [booked(who) for who in names])

    replies = at_once(*(partial(desk.try_by_hand, flight, who) for who in names))

    assert Counter(reply.json().get("code") for reply in replies) == {None: 1, "no_open_seat": 15}
    assert desk.awards(flight) == [reply.json() for reply in replies if reply.is_success]


def test_sixteen_repeats_of_one_request_make_one_award(desk, flight):
    replies = at_once(*[partial(desk.by_hand, flight, "ann", key="k")] * 16)

    assert replies == desk.awards(flight) * 16
