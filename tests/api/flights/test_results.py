"""A flight's results, and the statement behind them, against the amounts that the test paid."""

from datetime import UTC, datetime, timedelta

from tests.support.desk import answer, refusal
from tests.support.flights import (
    booked,
    cabin,
    cash,
    flight_status,
    free,
    just_now,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seats,
)

NOTHING = {"cash": {}, "miles": 0}


def results(desk, flight, role="booking"):
    found = desk.get(f"/v1/flights/{flight}/results", role)
    return found["final"], {item.pop("passenger"): item for item in found["items"]}


def open_flight(desk, *parts, **details):
    toml = policy_of(cabin("business"), name="owing", exchange={"JPY": 150}, forfeit=["declined"])
    assert desk.put_policy(toml, "owing").is_success
    return desk.open_flight(*parts, policy="owing", **details)


def test_everyone_who_asked_or_had_an_award_has_a_result(desk):
    flight = open_flight(
        desk,
        seats("business", 2),
        passenger("ann", cash(bid=45_000), currency="JPY", tier="gold"),
        passenger("bob", free()),
        passenger("cy", free()),
        passenger("dee"),
        passenger("eve"),
    )
    desk.tell(flight, preferences("cy", occurred_at=just_now()))
    desk.by_hand(flight, "dee")
    final, before = results(desk, flight)
    assert (final, before["ann"]["state"], before["ann"]["owed"]) == (False, "waiting", NOTHING)

    desk.confirm(*desk.clear(flight)["awards"])
    desk.tell(flight, flight_status("closed", occurred_at=just_now()))

    final, after = results(desk, flight)
    assert final
    assert {who: (each["state"], each["owed"]) for who, each in after.items()} == {
        "ann": ("upgraded", {"cash": {"JPY": "45000"}, "miles": 0}),
        "bob": ("not_upgraded", NOTHING),
        "cy": ("none", NOTHING),
        "dee": ("upgraded", NOTHING),
    }
    assert after["ann"]["message"].startswith("You have an upgrade to business for 45,000 JPY")
    assert after["bob"]["message"] == (
        "We could not give you an upgrade that you asked for. "
        "The available seats went to other requests. You owe nothing."
    )
    assert results(desk, flight, "gate") == results(desk, flight, "ops") == (final, after)
    refusal(desk.service.display.get(f"/v1/flights/{flight}/results"), 403)


def test_a_forfeit_and_a_later_award_make_one_total_everywhere(desk):
    flight = open_flight(desk, seats("business", 1), passenger("ann", cash(bid=300)))
    desk.revoke(desk.confirm(*desk.clear(flight)["awards"]), "declined")
    now = just_now()
    desk.tell(flight, preferences("ann", cash(bid=200), occurred_at=now, requested_at=now))
    desk.clear(flight)

    path, owed = f"/v1/flights/{flight}/passengers/ann", {"cash": {"USD": "500.00"}, "miles": 0}
    (call,), quote = desk.view(flight)["calls"], desk.get(path)
    page = answer(desk.service.client(desk.link(flight, "ann")).get("/my/request"))
    result = results(desk, flight)[1]["ann"]

    assert result["owed"] == quote["statement"]["owed"] == owed
    for other in (call, page, desk.get(f"{path}/history")):
        assert other["statement"] == quote["statement"]
    assert result["message"] == call["message"] == quote["message"]
    assert call["message"].endswith("is not refunded. In all you pay 500.00 USD.")
    assert [
        (line["payment"], line["earlier"], line["request"]["bid"], line["request"]["since"])
        for line in quote["statement"]["lines"]
    ] == [("kept", True, "300", "changed"), ("due", False, "200", None)]


def test_one_whom_booking_moves_up_is_told_where_they_sit(desk):
    flight = open_flight(desk, seats("business", 0), passenger("ann", free()))
    desk.tell(flight, booked("ann", "business", occurred_at=just_now()))

    assert results(desk, flight)[1]["ann"]["message"] == (
        "You are now booked in business, so you need no upgrade. You owe nothing."
    )


def test_a_party_is_told_of_its_missing_check_in_and_nobody_waits_long_after_departure(desk):
    couple = (
        passenger("ann", free(), party="x"),
        passenger("bob", free(), party="x", status="booked"),
    )
    held_back = open_flight(desk, seats("business", 2), *couple)
    left = (datetime.now(UTC) - timedelta(hours=3)).isoformat()
    gone = open_flight(desk, seats("business", 0), passenger("ann", free()), departs_at=left)

    assert "no check-in for one of your group" in results(desk, held_back)[1]["ann"]["message"]
    assert results(desk, gone)[1]["ann"]["state"] == "not_upgraded"


def test_a_cancelled_passengers_link_reads_the_refund_and_changes_nothing(desk):
    flight = open_flight(desk, seats("business", 1), passenger("ann", cash(bid=300)))
    page = desk.service.client(desk.link(flight, "ann"))
    desk.confirm(*desk.clear(flight)["awards"])
    desk.tell(flight, passenger_status("ann", "cancelled", occurred_at=just_now()))

    shown = answer(page.get("/my/request"))

    assert (shown["locked"], shown["can_withdraw"]) == ("link_ended", False)
    assert shown["statement"]["owed"] == NOTHING
    assert shown["statement"]["refunded"] == {"cash": {"USD": "300.00"}, "miles": 0}
    refusal(page.delete("/my/request"), 401, "link_ended")
    refusal(page.put("/my/request", json={"choices": [free()]}), 401, "link_ended")
