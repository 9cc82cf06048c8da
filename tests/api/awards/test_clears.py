"""Previewing, committing and looking back on clears."""

import pytest

from tests.support.desk import new_flight_id, on, refusal, terms
from tests.support.flights import (
    cash,
    flight_status,
    free,
    passenger,
    passenger_status,
    preferences,
    seats,
)


@pytest.fixture
def contest(desk):
    """One seat, which ann wins from bob."""
    ann = passenger("ann", cash(bid=200), tier="gold")
    return desk.open_flight(seats("business", 1), ann, passenger("bob", free(), tier="silver"))


def test_a_clear_says_who_pays_what(desk, contest):
    clear = desk.clear(contest)
    (award,) = clear["awards"]
    header = {"flight": contest, "phase": "gate", "policy": "default", "guarantee": "exact"}
    expected = {
        "flight": contest,
        "clear": clear["id"],
        "passenger": "ann",
        "from_cabin": "economy",
        "cabin": "business",
        "channel": "cash",
        "cash": "200.00",
        "miles": 0,
        "currency": "USD",
        "slot": "open",
        "state": "awarded",
        "reason": None,
        "awarded_at": clear["at"],
        "confirmed_at": None,
        "revoked_at": None,
    }
    assert header.items() <= clear.items()
    assert expected.items() <= award.items()
    assert desk.get(f"/v1/flights/{contest}/clears/{clear['id']}") == clear
    assert desk.get(f"/v1/flights/{contest}/awards/{award['id']}") == award


def test_a_later_clear_gives_only_the_seats_that_have_opened(desk, contest):
    desk.clear(contest)
    assert desk.clear(contest)["awards"] == []
    desk.send(on(contest, seats("business", 2)))
    assert [award["passenger"] for award in desk.clear(contest)["awards"]] == ["bob"]


def test_clears_and_awards_are_listed_oldest_first_in_pages(each_desk):
    flight, clears = each_desk.open_flight(seats("business", 11)), []
    for n in range(11):
        each_desk.send(on(flight, passenger(f"p{n}", free())))
        clears.append(each_desk.clear(flight))
    awards, path = [clear["awards"][0] for clear in clears], f"/v1/flights/{flight}"
    assert each_desk.pages(f"{path}/clears", limit=6) == [clears[:6], clears[6:]]
    assert each_desk.pages(f"{path}/clears", limit=11) == [clears]
    assert each_desk.pages(f"{path}/awards", limit=6) == [awards[:6], awards[6:]]
    assert each_desk.pages(f"{path}/awards", limit=11) == [awards]
    assert each_desk.awards(flight, passenger="p1") == [awards[1]]


def test_a_past_clear_is_explained_as_the_flight_then_stood(desk, contest):
    clear = desk.clear(contest)
    desk.send(on(contest, seats("business", 5), preferences("bob")))
    ann, bob = (
        desk.get(f"/v1/flights/{contest}/clears/{clear['id']}/passengers/{who}")
        for who in ("ann", "bob")
    )
    assert (ann["award"], bob["award"]) == (clear["awards"][0], None)
    assert [c["outcome"] for c in ann["choices"] + bob["choices"]] == ["awarded", "outranked"]


def test_a_preview_stores_nothing(desk, contest):
    before = desk.stored(contest)
    preview = desk.preview(contest)
    assert (preview["id"], preview["phase"], len(preview["awards"])) == (None, "gate", 1)
    assert {each["passenger"] for each in preview["explanations"]} == {"ann", "bob"}
    assert desk.stored(contest) == before
    assert desk.feed(contest) == []


def test_a_preview_takes_the_phase(desk):
    flight = desk.open_flight(seats("business", 1), passenger("ann", free(), status="booked"))
    assert desk.preview(flight, "gate")["awards"] == []
    assert len(desk.preview(flight, "advance")["awards"]) == 1


def test_expect_commits_the_previewed_awards_despite_other_changes(desk, contest):
    preview = desk.preview(contest)
    desk.send(on(contest, passenger_status("bob", "boarded")))
    clear = desk.clear(contest, expect=preview["digest"])
    assert terms(clear["awards"]) == terms(preview["awards"])
    assert clear["digest"] == preview["digest"]


@pytest.mark.parametrize(
    "change",
    [passenger_status("ann", "no_show"), preferences("ann", cash(bid=250))],
    ids=["winner", "price"],
)
def test_expect_refuses_other_awards(desk, contest, change):
    digest = desk.preview(contest)["digest"]
    desk.send(on(contest, preferences("bob", free()), change | {"sequence": 1}))
    refusal(desk.try_clear(contest, expect=digest), 409, "preview_outdated")
    assert desk.clears(contest) == desk.awards(contest) == []


def test_an_idempotency_key_repeats_the_first_reply(each_desk):
    flight = each_desk.open_simple_flight()
    first = each_desk.clear(flight, key="once")
    each_desk.send(on(flight, seats("business", 2), passenger("late", free())))
    assert each_desk.clear(flight, key="once") == first
    each_desk.send(on(flight, flight_status("closed")))
    assert each_desk.clear(flight, key="once") == first
    assert each_desk.clears(flight) == [first]
    assert len(each_desk.feed(flight)) == 1


@pytest.mark.parametrize("other", [{"phase": "advance"}, {"expect": "abc"}, {"expect": "None"}])
def test_an_idempotency_key_fits_one_request(desk, contest, other):
    first = desk.clear(contest, key="once")
    refusal(desk.try_clear(contest, key="once", **other), 422, "idempotency_key_reused")
    assert desk.clears(contest) == [first]


def test_each_flight_has_its_own_idempotency_keys(desk):
    flights = [desk.open_simple_flight() for _ in range(2)]
    assert [desk.clear(flight, key="once")["flight"] for flight in flights] == flights


def test_a_refusal_does_not_use_up_an_idempotency_key(desk, contest):
    desk.send(on(contest, flight_status("closed")))
    refusal(desk.try_clear(contest, key="once"), 409)
    desk.send(on(contest, flight_status("open")))
    assert len(desk.clear(contest, key="once")["awards"]) == 1


@pytest.mark.parametrize(
    ("code", "cause", "make"),
    [
        ("flight_closed", "closed", lambda desk: desk.open_flight(flight_status("closed"))),
        ("flight_cancelled", "cancel", lambda desk: desk.open_flight(flight_status("cancelled"))),
        ("unknown_policy", "'lost'", lambda desk: desk.open_flight(policy="lost")),
        ("flight_incomplete", "flight.updated", lambda desk: new_flight_id()),
    ],
)
def test_a_flight_that_cannot_be_cleared_says_why(desk, code, cause, make):
    flight = make(desk)
    desk.send(on(flight, seats("business", 1), passenger("ann", free())))
    assert cause in refusal(desk.try_clear(flight), 409, code)["detail"]
    refusal(desk.service.gate.get(f"/v1/flights/{flight}/preview"), 409, code)
    assert desk.clears(flight) == desk.awards(flight) == []
    assert desk.view(flight)["id"] == flight


@pytest.mark.parametrize("flight", ["YY1-2030-03-14-SFO", "nonsense"])
def test_an_unknown_flight_is_not_found(desk, flight):
    tails = ["", "/preview", "/clears", "/clears/1", "/clears/1/passengers/ann", "/awards"]
    for tail in [*tails, "/awards/1"]:
        refusal(desk.service.gate.get(f"/v1/flights/{flight}{tail}"), 404, "flight_not_found")
    refusal(desk.try_clear(flight), 404, "flight_not_found")
    assert desk.stored(flight) == {}


def test_a_flight_knows_only_its_own_clears_awards_and_passengers(desk, contest):
    own, other = desk.clear(contest), desk.clear(desk.open_simple_flight())
    for tail, code in [
        (f"clears/{other['id']}", "clear_not_found"),
        (f"clears/{other['id']}/passengers/ann", "clear_not_found"),
        (f"clears/{own['id']}/passengers/p0", "passenger_not_found"),
        (f"awards/{other['awards'][0]['id']}", "award_not_found"),
    ]:
        refusal(desk.service.gate.get(f"/v1/flights/{contest}/{tail}"), 404, code)
