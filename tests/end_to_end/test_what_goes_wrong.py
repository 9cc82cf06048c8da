"""Failures that passengers have reported of real upgrade lists, and what happens here instead."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import new_flight_id, on, open_desk
from tests.support.flights import (
    block,
    cabin,
    cash,
    flight_status,
    free,
    miles,
    minute,
    passenger,
    passenger_status,
    policy_of,
    seats,
)
from tests.support.servers import eventually

QUEUE = block(rank=["tier", "requested_at"])
POLICIES = {
    "default": ([cabin("first", QUEUE), cabin("business", QUEUE, miles={"copay": 75})], {}),
    "protected": (
        [
            cabin(
                "business",
                block("loyalty", 2, channels=["status"]),
                block("sale", "rest", rank=["value"]),
            )
        ],
        {},
    ),
    "companions": ([cabin("business", QUEUE)], {"party_tier": "best"}),
}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    directory = tmp_path_factory.mktemp("gate")
    for name, (cabins, keys) in POLICIES.items():
        (directory / f"{name}.toml").write_text(policy_of(*cabins, name=name, **keys))
    with open_desk(directory, UPGRADE_POLICY_DIR=directory) as opened:
        yield opened


def queue(*names, choice=None, **fields):
    choice = choice or free()
    return [
        event
        for n, who in enumerate(names)
        for event in passenger(who, choice, requested_at=minute(n), **fields)
    ]


def upgraded(clear):
    return {award["passenger"]: award["cabin"] for award in clear["awards"]}


def cabins(desk, flight):
    return {cabin["name"]: cabin for cabin in desk.view(flight)["cabins"]}


def test_a_seat_freed_by_a_no_show_shows_at_once_and_one_action_fills_it(desk):
    flight = desk.open_flight(
        seats("first", 0), passenger("away", cabin="first"), queue("ann", choice=free("first"))
    )

    desk.send(on(flight, passenger_status("away", "no_show")), "gate")

    assert cabins(desk, flight)["first"]["open"] == 1
    assert upgraded(desk.clear(flight)) == {"ann": "first"}


def test_each_of_two_declines_takes_two_actions(desk):
    flight = desk.open_flight(seats("business", 1), queue("ann", "bob", "cy"))
    [award] = desk.clear(flight)["awards"]

    for following in ("bob", "cy"):
        desk.revoke(award, "declined", role="gate")
        [award] = desk.clear(flight)["awards"]
        assert award["passenger"] == following


def test_the_agent_sees_whom_to_call_and_which_awards_are_unconfirmed(desk):
    flight = desk.open_flight(
        seats("business", 2),
        passenger("ann", free(), name="DOE/ANN", tier="gold"),
        passenger("bob", free(), name="ROE/BOB"),
    )

    desk.confirm(desk.clear(flight)["awards"][0])

    view = desk.view(flight)
    to_call = {p["name"]: p["award"]["state"] for p in view["passengers"] if p["award"]}
    assert to_call == {"DOE/ANN": "confirmed", "ROE/BOB": "awarded"}
    assert view["unconfirmed"] == 1


def test_each_cabin_has_its_own_list_and_everyone_a_reason(desk):
    names = [f"p{n:02}" for n in range(1, 15)]
    flight = desk.open_flight(
        seats("first", 1),
        seats("business", 5),
        queue(*names),
        passenger("p15", free("first"), requested_at=minute(15)),
    )
    lists = {name: own["waiting"] for name, own in cabins(desk, flight).items()}

    clear = desk.clear(flight)

    assert lists == {"first": ["p15"], "business": names}
    assert sorted(upgraded(clear)) == [*names[:5], "p15"]
    for who in names[5:]:
        [why] = desk.get(f"/v1/flights/{flight}/clears/{clear['id']}/passengers/{who}")["choices"]
        assert why["blocks"] == [{"slot": "open", "criterion": "requested_at"}]


def test_a_quota_keeps_a_cheap_sale_from_passing_thirteen_waiting_members(desk):
    members = queue(*(f"member{n}" for n in range(13)), tier="gold")
    flight = desk.open_flight(
        seats("business", 2), members, passenger("buyer", cash(bid=100)), policy="protected"
    )

    assert [award["channel"] for award in desk.clear(flight)["awards"]] == ["status", "status"]


def test_a_couple_is_never_billed_more_than_they_offered_and_sees_the_currency(desk):
    flight = desk.open_flight(
        seats("business", 4),
        queue("ann", "bob", choice=cash(bid=420), party="one"),
        queue("cy", "dee", choice=cash(bid=420), party="two", currency="HKD"),
    )

    preview = desk.preview(flight)

    told = {each["passenger"]: each["choices"][0] for each in preview["explanations"]}
    assert {(a["passenger"], a["cash"]) for a in preview["awards"]} == {
        ("ann", "400.00"),
        ("bob", "400.00"),
    }
    assert "400.00 USD" in told["ann"]["message"]
    assert told["cy"]["reason"] == "wrong_currency"


def test_miles_and_a_copay_taken_for_a_lost_upgrade_are_published_for_refund(desk):
    flight = desk.open_flight(seats("business", 1), passenger("ann", miles(bid=20000, copay=75)))
    desk.confirm(desk.clear(flight)["awards"][0])

    desk.send(on(flight, flight_status("cancelled")))

    [entry] = eventually(lambda: [e for e in desk.feed(flight) if e["type"] == "award.revoked"])
    assert (entry["award"]["miles"], entry["award"]["cash"]) == (20000, "75.00")


def test_a_through_passenger_is_listed_on_each_leg(desk):
    first_leg = new_flight_id(origin="SFO")
    for leg in (first_leg, first_leg.replace("SFO", "ORD")):
        desk.open_flight(seats("business", 1), queue("ann"), flight_id=leg)

        assert upgraded(desk.clear(leg)) == {"ann": "business"}


@pytest.mark.parametrize("phase", ["advance", "gate"])
def test_a_companion_keeps_their_priority_in_both_phases(desk, phase):
    flight = desk.open_flight(
        seats("business", 2),
        passenger("member", free(), tier="platinum", party="pair"),
        passenger("companion", free(), party="pair"),
        passenger("rival", free(), tier="gold"),
        policy="companions",
        departs_at=(datetime.now(UTC) + timedelta(days=1)).isoformat(),
    )

    assert set(upgraded(desk.clear(flight, phase))) == {"member", "companion"}
