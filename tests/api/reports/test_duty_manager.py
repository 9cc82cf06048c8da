"""What needs attention now, and why was this passenger charged?"""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import answer, contents, new_flight_id, refusal
from tests.support.flights import (
    booked,
    cash,
    event,
    flight_status,
    free,
    just_now,
    passenger,
    passenger_status,
    policy,
    preferences,
    seated,
    seats,
)
from tests.support.servers import eventually


def leaving_in(desk, *parts, **span):
    departure = datetime.now(UTC) + timedelta(**span)
    return desk.open_flight(
        *parts, flight_id=new_flight_id(departure.date()), departs_at=departure.isoformat()
    )


def attention(desk, flight, **query):
    desk.settle()
    listed = desk.items("/v1/flights", role="ops", attention=True, limit=3, **query)
    assert all(each["attention"] for each in listed)
    return next((each["attention"] for each in listed if each["id"] == flight), None)


def search(desk, role="ops", **body):
    return getattr(desk.service, role).post("/v1/awards/search", json=body)


def found(desk, **body):
    return [(each["flight"], each["passenger"]) for each in answer(search(desk, **body))["items"]]


def test_a_flight_needs_attention_until_each_thing_is_seen_to(each_desk):
    desk = each_desk
    flight = leaving_in(desk, seats("business", 1), passenger("ann", cash(bid=200)), days=3)
    (award,) = desk.clear(flight)["awards"]
    assert attention(desk, flight) is None

    desk.tell(flight, seats("business", 0))
    assert attention(desk, flight) == ["overfull"]
    assert attention(desk, flight, origin="LHR") is None
    desk.revoke(award, "downgrade")
    assert attention(desk, flight) == ["not_told"]
    (call,) = desk.view(flight)["calls"]
    desk.tell(flight, event("passenger.called", passenger="ann", call=call["id"]))
    assert attention(desk, flight) is None

    desk.tell(flight, booked("bob", tier="unheard of"))
    assert attention(desk, flight) is None
    desk.tell(flight, seated("ann", "9A"), seated("bob", "9A"))
    assert attention(desk, flight) == ["seat_conflict"]


def test_empty_seats_and_unconfirmed_awards_matter_only_near_departure(desk):
    flight = leaving_in(desk, seats("business", 1), minutes=30, seconds=1.5)
    desk.tell(flight, passenger("ann", free()))

    assert eventually(lambda: attention(desk, flight), pause=0.2) == ["empty_seats"]
    (award,) = desk.clear(flight)["awards"]
    assert attention(desk, flight) == ["unconfirmed"]
    desk.tell(flight, flight_status("closed", occurred_at=just_now()))
    assert attention(desk, flight) == ["unconfirmed"]
    desk.confirm(award)
    assert attention(desk, flight) is None


def test_a_flight_that_left_over_a_day_ago_is_not_listed(desk):
    flights = [leaving_in(desk, seats("business", -1), hours=-hours) for hours in (23, 25)]

    assert [attention(desk, flight) for flight in flights] == [["overfull"], None]


def test_a_new_policy_lists_a_flight_that_left_hours_ago(own_desk):
    flight = leaving_in(own_desk, seats("J", 1), hours=-5)
    assert attention(own_desk, flight) is None

    answer(own_desk.put_policy(policy()))

    assert eventually(lambda: attention(own_desk, flight), pause=0.2) == ["unknown_cabin"]


def test_awards_are_found_on_any_flight_until_the_locator_is_erased(each_desk):
    desk = each_desk
    people = [passenger("seeker", free(), locator="Qx7K2p"), passenger("other", free())]
    first, second = (desk.open_flight(seats("business", 2), *people) for _ in range(2))
    awards = {a["passenger"]: a for a in desk.clear(first)["awards"]}
    desk.clear(second)
    desk.confirm(awards["other"], reference="pay 17")
    desk.tell(second, booked("other", locator="LATE01"))

    both = [(second, "seeker"), (first, "seeker")]
    assert found(desk, locator=" qX7k2P") == found(desk, passenger="seeker") == both
    assert found(desk, reference="pay 17") == [(first, "other")]
    assert found(desk, locator="LATE01") == [(second, "other")]
    assert found(desk, reference="seeker") == []

    def entries():
        return sum(map(len, contents(desk.redis.client, "upgrade:*:search").values()))

    before = entries()
    answer(
        desk.service.admin.post("/v1/erasures", json={"passenger": "seeker", "flights": [first]})
    )
    assert found(desk, locator="QX7K2P") == both[:1]
    assert (entries(), found(desk, passenger="seeker")) == (before - 1, both)


def test_a_charge_is_found_by_every_locator_that_its_passenger_had_until_an_erasure(own_desk):
    desk, locators = own_desk, [f"OLD{n:03}" for n in range(24)]
    start = datetime.now(UTC) - timedelta(minutes=30)
    bookings = [
        booked("ann", locator=locator, occurred_at=(start + timedelta(seconds=n)).isoformat())
        for n, locator in enumerate(locators)
    ]
    flight = desk.open_flight(seats("business", 1), passenger("ann", cash(bid=200)))
    desk.tell(flight, *bookings[1:12])
    desk.confirm(*desk.clear(flight)["awards"])
    for booking in *bookings[12:], bookings[0]:  # the earliest comes last
        desk.tell(flight, booking)
    desk.tell(flight, booked("ann", occurred_at=just_now()))

    assert [found(desk, locator=each) for each in locators] == [[(flight, "ann")]] * 24

    answer(desk.service.admin.post("/v1/erasures", json={"passenger": "ann", "flights": [flight]}))
    for resent in [], bookings:
        desk.tell(flight, seats("business", 1), *resent)
        client = desk.redis.client
        assert not any(found(desk, locator=each) for each in locators)
        assert "OLD0" not in str(contents(client, "upgrade:*")).upper()
        (only_their_id,) = client.zrange(*client.keys("upgrade:*:search"), 0, -1)
        assert client.hvals(*client.keys("upgrade:*:searchable")) == [only_their_id]


def test_a_damaged_flight_is_named_and_hides_no_other(desk):
    sound, damaged = (
        desk.open_flight(seats("business", 1), passenger("twice", free())) for _ in "ab"
    )
    awards, _ = (desk.clear(flight)["awards"] for flight in (sound, damaged))
    (key,) = desk.redis.client.keys(f"*{damaged}:timelines")
    desk.redis.client.rename(key, "aside")

    reply = search(desk, passenger="twice")

    desk.redis.client.rename("aside", key)
    desk.tell(damaged, booked("bob"))
    assert answer(reply) == {"items": awards, "damaged": [damaged]}


@pytest.mark.parametrize("body", [{}, {"locator": "A", "passenger": "a"}, {"locator": ""}])
def test_a_search_takes_exactly_one_thing(desk, body):
    refusal(search(desk, **body), 422, "invalid_request")


def test_a_history_tells_what_was_asked_won_paid_and_given_back(desk):
    flight = desk.open_flight(seats("business", 1), passenger("ann", cash(bid=200), name="DOE/ANN"))
    desk.tell(flight, preferences("ann", cash(bid=200), occurred_at=just_now()))
    desk.tell(flight, preferences("ann", cash(bid=300), occurred_at=just_now()))
    desk.confirm(*desk.clear(flight)["awards"])
    desk.tell(flight, passenger_status("ann", "no_show", occurred_at=just_now()))

    history = desk.get(f"/v1/flights/{flight}/passengers/ann/history", "ops")

    steps = history["steps"]
    assert [(step["kind"], step["actor"]) for step in steps] == [
        ("request", "booking-1"),
        ("request", "booking-1"),
        ("award", "gate-1"),
        ("charge", "booking-1"),
        ("status", "booking-1"),
        ("refund", "service"),
    ]
    assert [step["event"]["choices"][0]["bid"] for step in steps[:2]] == ["200", "300"]
    assert "300" in steps[2]["why"]
    assert "DOE" not in str(history)
    path = f"/v1/flights/{flight}/passengers/nobody/history"
    refusal(desk.service.ops.get(path), 404, "passenger_not_found")


def test_an_action_is_refused_if_the_status_has_changed_since_the_agent_saw_it(desk):
    flight = desk.open_flight(passenger("ann"), booked("bob"))
    path, no_show = (
        f"/v1/flights/{flight}/actions",
        {"type": "passenger.status", "status": "no_show"},
    )
    desk.tell(flight, passenger_status("ann", "boarded"))

    def mark(who, seen):
        body = {"events": [no_show | {"passenger": who}], "statuses": {who: seen}}
        return desk.service.gate.post(path, json=body)

    refusal(mark("ann", "checked_in"), 409, "status_changed")
    answer(mark("bob", "booked"))
    assert [each["status"] for each in desk.view(flight)["passengers"]] == ["boarded", "no_show"]
