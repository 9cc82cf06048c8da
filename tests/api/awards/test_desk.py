"""What an agent does at the desk: actions, seats, calls, undoing, swaps and scans."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.boarding_passes import write_pass
from tests.support.desk import answer, at_once, contents, new_flight_id, on, open_desk, refusal
from tests.support.flights import (
    block,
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
    seated,
    seats,
)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    directory = tmp_path_factory.mktemp("desk")
    by_value = block(rank=["value", "tier"])
    toml = policy_of(
        cabin("business", by_value), cabin("premium", by_value), forfeit=["no_show", "declined"]
    )
    (directory / "default.toml").write_text(toml)
    with open_desk(directory, UPGRADE_POLICY_DIR=directory, UPGRADE_PARTITIONS=2) as opened:
        yield opened


def act(desk, flight, *events, **body):
    bare = [
        {k: v for k, v in e.items() if k not in ("id", "flight", "occurred_at")} for e in events
    ]
    return desk.service.gate.post(f"/v1/flights/{flight}/actions", json={"events": bare, **body})


def seen(desk, flight, who, role="gate"):
    return next(each for each in desk.view(flight, role)["passengers"] if each["id"] == who)


def restore(desk, award):
    return desk.service.gate.post(f"/v1/flights/{award['flight']}/awards/{award['id']}/restore")


def ann_has_paid(desk, *more):
    flight = desk.open_flight(
        seats("business", 1),
        seats("economy", 0),
        passenger("ann", cash(bid=300)),
        passenger("bob", cash(bid=100)),
        *more,
    )
    return flight, desk.confirm(*desk.clear(flight)["awards"])


def test_an_action_wins_over_an_event_dated_ahead(desk):
    ahead = (datetime.now(UTC) + timedelta(minutes=4)).isoformat()
    flight = desk.open_flight(
        booked("ann"), passenger_status("ann", "checked_in", occurred_at=ahead)
    )

    for status in ("no_show", "boarded", "no_show"):
        assert answer(act(desk, flight, passenger_status("ann", status)))["applied"] == 1
        assert seen(desk, flight, "ann")["status"] == status
    refusal(act(desk, flight, booked("ann")), 403)
    refusal(act(desk, flight, passenger_status("ann", "asleep")), 422, "invalid_events")


def test_of_agents_who_edit_one_request_only_the_first_saves(desk):
    flight = desk.open_flight(passenger("ann", free()))
    replaces = {"ann": seen(desk, flight, "ann")["request_id"]}

    def save(bid):
        return lambda: act(desk, flight, preferences("ann", cash(bid=bid)), replaces=replaces)

    replies = at_once(*map(save, range(100, 106)))

    assert sorted(reply.status_code for reply in replies) == [200] + [409] * 5
    saved = 100 + [reply.status_code for reply in replies].index(200)
    assert seen(desk, flight, "ann")["choices"][0]["bid"] == str(saved)


def test_a_winner_needs_a_seat_until_one_is_dated_after_the_award(desk):
    flight, _ = ann_has_paid(desk, seated("ann", "031c"), seated("bob", "2A"))

    def seating():
        return [seen(desk, flight, "ann")[field] for field in ("old_seat", "seat", "needs_seat")]

    assert seating() == ["31C", "31C", True]
    desk.send(on(flight, seated("ann", "002a", occurred_at=just_now())), role="gate")
    assert seating() == ["31C", "2A", False]
    assert [(w["code"], w["passenger"]) for w in desk.view(flight)["warnings"]] == [
        ("seat_conflict", "ann"),
        ("seat_conflict", "bob"),
    ]
    desk.tell(flight, passenger_status("bob", "no_show"))
    assert desk.view(flight)["warnings"] == []
    desk.revoke(desk.awards(flight)[0], "downgrade")
    assert seating() == ["31C", "2A", True]
    assert "`seat`" in refusal(act(desk, flight, seated("ann", "aisle")), 422)["detail"]


def test_a_locator_is_guarded_like_a_name(desk):
    flight, _ = ann_has_paid(desk, booked("ann", locator="ZQ7K2P", sequence=1))
    desk.redis.client.xadd("upgrade:events", {"event": '{"locator": "ZQ7K2P"'})
    clear = desk.clear(flight)

    assert [seen(desk, flight, "ann", role)["locator"] for role in ("gate", "ops")] == [
        "ZQ7K2P",
        None,
    ]
    told = (
        desk.log(flight=flight),
        desk.quote(flight, "ann", "ops"),
        desk.get(f"/v1/flights/{flight}/clears/{clear['id']}/input"),
    )
    assert "ZQ7K2P" not in str(told) + desk.service.logged
    assert [
        key.split(":")[-1]
        for key, held in contents(desk.redis.client).items()
        if "ZQ7K2P" in str(held)
    ] == ["timelines"]


def test_the_call_list_keeps_a_loss_until_it_is_told_and_names_the_partner(desk):
    couple = [passenger(who, cash(bid=200), party="ROE") for who in ("ann", "bob")]
    flight = desk.open_flight(seats("business", 2), *couple)
    awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}

    def call():
        return next(each for each in desk.view(flight)["calls"] if each["passenger"] == "ann")

    answer(
        act(desk, flight, {"type": "passenger.called", "passenger": "ann", "call": call()["id"]})
    )
    assert (call()["kind"], call()["called"]) == ("upgraded", True)
    desk.revoke(awards["ann"], "payment_failed")
    assert (call()["kind"], call()["called"], call()["partners"]) == (
        "payment_failed",
        False,
        ["bob"],
    )


def test_what_is_read_out_is_true_before_an_award_and_after_its_loss(desk):
    flight = desk.open_flight(
        seats("business", 1),
        passenger("ann", cash(bid=300)),
        passenger("bob", cash(bid=100), tier="gold"),
    )

    def said(who):
        return desk.quote(flight, who)["message"]

    assert said("ann") == (
        "As things stand, business would be yours for 300.00 USD, which is your own bid."
    )
    assert said("bob") == (
        "You are number 2 in line for business. Business would be yours for 300 USD."
    )
    assert "You are upgraded" not in str(desk.preview(flight))
    (award,) = desk.clear(flight)["awards"]
    assert said("ann") == (
        "You have an upgrade to business for 300.00 USD, which is your own bid. "
        "We are still confirming it."
    )
    desk.revoke(award, "payment_failed")
    assert said("ann").startswith(
        "Your payment did not go through, so you lost your upgrade to business."
    )
    assert "You are upgraded" not in str(
        desk.get(f"/v1/flights/{flight}/clears/{award['clear']}/passengers/ann")
    )


@pytest.mark.parametrize("loss", ["declined", "downgrade", "no_show"])
def test_a_loss_is_undone_once_and_charged_once(desk, loss):
    flight, paid = ann_has_paid(desk)
    if loss == "no_show":
        desk.tell(flight, passenger_status("ann", "no_show"))
        refusal(restore(desk, paid), 409, "passenger_left")
        answer(act(desk, flight, passenger_status("ann", "checked_in")))
    else:
        desk.revoke(paid, loss)

    first, second = (answer(reply, 201) for reply in at_once(*[lambda: restore(desk, paid)] * 2))

    assert first == second
    assert [first[field] for field in ("cabin", "channel", "cash", "state", "replaces")] == [
        "business",
        "cash",
        "300.00",
        "awarded",
        paid["id"],
    ]
    assert [(a["state"], a["refund"]) for a in desk.awards(flight)] == [
        ("revoked", True),
        ("awarded", None),
    ]
    desk.revoke(first, "downgrade")
    assert [award["passenger"] for award in desk.preview(flight)["awards"]] == ["ann"]


def test_what_cannot_be_undone(desk):
    flight, paid = ann_has_paid(desk)
    refusal(restore(desk, paid), 409, "not_restorable")
    desk.revoke(paid, "declined")
    (refill,) = desk.clear(flight)["awards"]
    refusal(restore(desk, paid), 409, "no_open_seat")
    desk.revoke(refill, "payment_failed")
    refusal(restore(desk, refill), 409, "not_restorable")
    desk.tell(flight, preferences("ann", cash(bid=200), occurred_at=just_now()))
    assert "no longer offers" in refusal(restore(desk, paid), 409, "not_restorable")["detail"]
    desk.tell(flight, flight_status("closed"))
    refusal(restore(desk, paid), 409, "flight_closed")


def test_a_swap_is_previewed_and_then_made_in_one_action(desk):
    flight = desk.open_flight(
        seats("business", 2),
        seats("premium", 0),
        seats("economy", 0),
        passenger("rich", cash(bid=500), cabin="premium"),
        passenger("pat", cash(bid=100), cabin="premium"),
        passenger("ann", cash("premium", bid=200)),
        passenger("bob", cash("premium", bid=100)),
    )
    desk.clear(flight)
    path, smaller = (
        f"/v1/flights/{flight}/swap",
        {"cabins": [{"cabin": "business", "capacity": 51}]},
    )
    before = desk.view(flight), desk.log(flight=flight)

    previewed = answer(desk.service.gate.post(f"{path}/preview", json=smaller))
    refusal(
        desk.service.gate.post(path, json=smaller | {"expect": "stale"}), 409, "preview_outdated"
    )
    assert (desk.view(flight), desk.log(flight=flight)) == before
    made = answer(desk.service.gate.post(path, json=smaller | {"expect": previewed["digest"]}))

    assert [a["passenger"] for a in made["downgrades"]] == ["pat", "bob"]
    assert made["cabins"] == previewed["cabins"]
    assert {
        call["passenger"] for call in desk.view(flight)["calls"] if call["kind"] == "downgrade"
    } == {"pat", "bob"}
    for each in desk.view(flight)["cabins"]:
        assert each["overfull"] == 0
        assert (
            each["open"] == each["capacity"] - each["sold"] - each["moved_in"] + each["moved_out"]
        )


def test_a_scan_finds_the_nearest_such_flight_and_its_passenger(desk):
    near = new_flight_id("2030-03-14")
    far, elsewhere = near.replace("2030", "2031"), near.replace("SFO", "OAK")
    family = [
        booked("ann", name="MÜLLER/ANN", locator="ZQ7K2P"),
        booked("twin", name="ROE/JO", locator="ZQ7K2P"),
        booked("other", name="ROE/JO", locator="ZQ7K2P"),
        booked("cy", name="DOE/CY"),
        seated("cy", "3A"),
    ]
    for flight in (far, near, elsewhere):
        desk.open_flight(family, flight_id=flight)

    def scan(*args, **options):
        return desk.service.gate.post("/v1/scans", json={"barcode": write_pass(*args, **options)})

    assert answer(scan("MUELLER/ANNMRS", far)) == {"flight": near, "passenger": "ann"}
    assert answer(scan("DOE/CY", near, locator="OTHER1", seat="3A"))["passenger"] == "cy"
    refusal(scan("ROE/JO", near), 409, "several_passengers")
    refusal(scan("NOBODY/X", near), 404, "passenger_not_found")
    refusal(scan("DOE/CY", near.replace("03-14", "03-15")), 404, "flight_not_found")
    refusal(desk.service.gate.post("/v1/scans", json={"barcode": "hello"}), 422, "invalid_barcode")
