"""A passenger's own request over HTTP, with the rest of the service."""

import pytest

from tests.cli.test_verify import verify
from tests.support.desk import answer, new_flight_id, refusal
from tests.support.flights import booked, cash, free, just_now, passenger, preferences, seats
from upgrade_service.settings.keys import read_keys

TERMS = "https://example.com/terms"


def call(desk, token, verb="GET", *choices, **headers):
    body = {"choices": choices} if verb == "PUT" else None
    headers["Authorization"] = f"Bearer {token}"
    return desk.service.booking.request(verb, "/my/request", json=body, headers=headers)


def test_a_save_stands_against_a_resend_and_is_kept_as_consent(desk):
    flight = desk.open_flight(seats("business", 1), passenger("ann", free()))
    token = desk.link(flight, "ann", pay_with=["cash"], terms_url=TERMS)
    seen = {"If-Match": call(desk, token).headers["etag"]}
    answer(call(desk, token, "PUT", free(), **seen))
    saved = answer(call(desk, token, "PUT", cash(up_to=200), **seen))
    assert answer(call(desk, token, "PUT", cash(up_to=200), **seen)) == saved
    refusal(call(desk, token, "DELETE", **seen), 409, "request_changed")
    steps = desk.get(f"/v1/flights/{flight}/passengers/ann/history", "admin")["steps"]
    assert [(s["actor"], s["terms_url"]) for s in steps[1:]] == [("passenger", TERMS)] * 2
    for log in desk.log(flight=flight, type="action"), desk.log(type="action"):
        assert [e["terms_url"] for e in log if e["flight"] == flight] == [TERMS] * 2

    desk.tell(flight, preferences("ann", free(), occurred_at=just_now()))
    assert answer(call(desk, token)) == saved
    (warning,) = (w for w in desk.view(flight)["warnings"] if w["code"] == "agent_overrides")
    assert warning["message"].startswith("Passenger ann changed their own request.")


def test_a_party_wins_a_rival_learns_why_not_and_withdrawing_keeps_the_award(desk):
    people = passenger("ann", tier="gold"), passenger("bob", tier="gold"), passenger("cy")
    flight = desk.open_flight(seats("business", 2), *people)
    ann, cy = (
        desk.link(flight, "ann", pay_with=["cash"], **{"with": ["bob"]}),
        desk.link(flight, "cy"),
    )
    refusal(call(desk, cy, "PUT", cash(up_to=200)), 422, "not_payable")
    assert answer(call(desk, cy, "PUT", free()))["outcome"]["state"] == "waiting"
    assert answer(call(desk, ann, "PUT", cash(up_to=200)))["asking"] == 2
    cleared = desk.clear(flight)
    assert answer(call(desk, cy))["outcome"]["reason"] == "outranked"
    assert verify(desk, flight, cleared["id"]).returncode == 0
    desk.clear(flight)
    assert answer(call(desk, cy))["outcome"]["reason"] == "no_seats"

    won = desk.confirm(next(a for a in cleared["awards"] if a["passenger"] == "ann"))
    reply = call(desk, ann, "DELETE")
    outcome = answer(reply)["outcome"]
    assert (outcome["upgrade"]["cash"], outcome["total"]["cash"]) == ("100.00", "200.00")
    assert (outcome["upgrade"]["payment"], outcome["upgraded"]) == ("paid", 2)
    assert '"bob"' not in reply.text
    desk.revoke(won, "downgrade", role="gate")
    assert answer(call(desk, ann))["outcome"]["earlier"][0]["payment"] == "refunded"


def test_a_key_called_passenger_works_under_another_name():
    (key,) = read_keys({"UPGRADE_API_KEYS": f"passenger:booking:{'s' * 24}"})
    assert key.name == "key:passenger"


def party_of(desk, people, open_seats):
    """A flight on which Ann has offered cash for all on her booking, and her link."""
    tiers = {"ann": "silver", "bob": "gold", "cy": None}
    booking = [passenger(who, tier=tiers[who], locator="ZQ7K2P") for who in people]
    flight = desk.open_flight(seats("business", open_seats), *booking)
    link = desk.link(flight, "ann", pay_with=["cash"], **{"with": people[1:]})
    answer(call(desk, link, "PUT", cash(up_to=200)))

    def move(who, locator="HT4M9W"):
        desk.tell(flight, booked(who, tier=tiers[who], locator=locator, occurred_at=just_now()))

    return flight, link, move


def winners(clear):
    return sorted(award["passenger"] for award in clear["awards"])


@pytest.mark.parametrize("moved", ["ann", "bob"])
@pytest.mark.parametrize("saving", [[], ["ann"], ["bob"], ["ann", "bob"]])
def test_a_couple_whose_booking_is_split_are_no_longer_a_party(desk, moved, saving):
    flight, old, move = party_of(desk, ["ann", "bob"], 1)
    assert winners(desk.clear(flight)) == []
    move(moved)
    for who in saving:
        answer(call(desk, desk.link(flight, who, pay_with=["cash"]), "PUT", cash(up_to=200)))

    seen = answer(call(desk, old))
    assert (seen["people"], seen["asking"], len(seen["statement"]["people"])) == (1, 1, 1)
    assert (seen["outcome"]["state"], seen["staying"]) == ("waiting", "bob" not in saving)
    assert len(winners(desk.clear(flight))) == 1


@pytest.mark.parametrize("change", [("PUT", cash(up_to=500)), ("DELETE",)])
def test_an_old_link_leaves_a_request_on_another_booking_alone(desk, change):
    flight, old, move = party_of(desk, ["ann", "bob"], 1)
    bob, seen = desk.link(flight, "bob"), {"If-Match": call(desk, old).headers["etag"]}
    move("bob")
    before = answer(call(desk, bob))["choices"]

    refusal(call(desk, old, *change, **seen), 409, "request_changed")
    assert answer(call(desk, old, *change))["staying"] == 1
    assert answer(call(desk, bob))["choices"] == before != []


@pytest.mark.parametrize(
    ("moved", "together"), [("ann", ["bob", "cy"]), ("bob", ["ann", "cy"]), ("cy", ["ann", "bob"])]
)
@pytest.mark.parametrize("saves", [False, True])
def test_those_of_three_who_still_share_a_booking_stay_a_party(desk, moved, together, saves):
    flight, old, move = party_of(desk, ["ann", "bob", "cy"], 1)
    move(moved)
    if saves:
        assert answer(call(desk, old, "PUT", cash(up_to=300)))["asking"] == 1 + (moved != "ann")

    assert winners(desk.clear(flight)) == [moved]
    desk.tell(flight, seats("business", 3, occurred_at=just_now()))
    assert winners(desk.clear(flight)) == together


def test_clears_from_before_and_after_a_split_verify_and_a_correction_undoes_it(desk):
    flight, old, move = party_of(desk, ["ann", "bob"], 1)
    before = desk.clear(flight)
    move("bob")
    move("ann")
    assert (answer(call(desk, old))["asking"], winners(desk.preview(flight))) == (2, [])
    move("bob", "ZQ7K2P")
    after = desk.clear(flight)

    assert len(winners(after)) == 1
    assert [verify(desk, flight, each["id"]).returncode for each in (before, after)] == [0, 0]


def test_a_split_keeps_both_awards_and_each_link_totals_its_own(desk):
    flight, old, move = party_of(desk, ["ann", "bob"], 2)
    desk.clear(flight)
    assert answer(call(desk, old))["statement"]["owed"]["cash"] == {"USD": "200.00"}
    move("bob")

    for link in old, desk.link(flight, "bob"):
        seen = answer(call(desk, link))
        assert seen["statement"]["owed"]["cash"] == {"USD": "100.00"}
        assert (seen["outcome"]["total"]["cash"], seen["outcome"]["upgraded"]) == ("100.00", 1)
        assert (seen["outcome"]["state"], seen["staying"]) == ("upgraded", 0)


def test_a_manifest_splits_a_links_party_but_not_one_that_the_airline_named(desk):
    def send(*locators):
        rows = [
            {"passenger": who, "cabin": "economy", "status": "checked_in", "locator": locator}
            for who, locator in zip(("ann", "bob"), locators, strict=True)
        ]
        manifest = {
            "as_of": just_now(),
            "departs_at": "2030-03-14T18:00:00Z",
            "destination": "JFK",
            "policy": "default",
            "cabins": [{"cabin": "business", "capacity": 1}],
            "passengers": rows,
        }
        answer(desk.service.booking.put(f"/v1/flights/{flight}/manifest", json=manifest))
        desk.settle()

    flight = new_flight_id()
    send("ZQ7K2P", "ZQ7K2P")
    old = desk.link(flight, "ann", pay_with=["cash"], **{"with": ["bob"]})
    answer(call(desk, old, "PUT", cash(up_to=200)))
    send("ZQ7K2P", "HT4M9W")
    assert (answer(call(desk, old))["people"], len(winners(desk.preview(flight)))) == (1, 1)

    named = {"party": "link-up", "occurred_at": just_now()}
    desk.tell(flight, *(preferences(who, cash(up_to=300), **named) for who in ("ann", "bob")))
    assert winners(desk.preview(flight)) == []
