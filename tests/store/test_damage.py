"""A flight that has lost a key or holds junk says so, and takes nothing else down with it."""

import pytest

from tests.support.desk import on, open_desk, refusal
from tests.support.flights import booked, flight, free, passenger, seats
from tests.support.servers import eventually


@pytest.fixture(scope="module")
def desk(tmp_path_factory, policy_dir):
    with open_desk(tmp_path_factory.mktemp("damage"), UPGRADE_POLICY_DIR=policy_dir) as opened:
        yield opened


def sold_out(desk):
    events = flight(
        seats("business", 1), passenger("ann", free(), tier="gold"), passenger("bob", free())
    )
    flight_id = desk.open_flight(events)
    desk.clear(flight_id)
    return flight_id, on(flight_id, events)


def key(flight_id, name):
    return f"upgrade:{{0}}:flight:{flight_id}:{name}"


def listed_as_damaged(desk):
    return [each["id"] for each in desk.items("/v1/flights") if each["damaged"]]


EVERY_KEY = ("state", "timelines", "records", "awards", "clears", "log")


@pytest.mark.parametrize("lost", [*zip(EVERY_KEY), EVERY_KEY], ids="+".join)
def test_a_flight_that_has_lost_a_key_is_never_sold_again(desk, lost):
    flight_id, events = sold_out(desk)
    damaged = desk.metric("damaged_flights")
    desk.redis.client.delete(*(key(flight_id, name) for name in lost))

    refusal(desk.try_clear(flight_id), 409, "flight_damaged")
    desk.tell(flight_id, events, booked("cy"))

    refusal(desk.try_clear(flight_id), 409, "flight_damaged")
    refusal(desk.try_by_hand(flight_id, "bob"), 409, "flight_damaged")
    if "awards" in lost:
        refusal(desk.service.booking.get(f"/v1/flights/{flight_id}/awards"), 409, "flight_damaged")
    assert flight_id in listed_as_damaged(desk)
    assert desk.metric("damaged_flights") == damaged + 1
    assert len(desk.feed(flight_id)) == 1


@pytest.mark.parametrize(
    "garble",
    [
        lambda _: b"junk",
        lambda _: b"",
        lambda kept: kept[:-9],
        lambda kept: kept[:3] + b"\xff" * 40,
    ],
    ids=["text", "blank", "cut", "later"],
)
def test_a_junk_record_is_flagged_once_and_mended_by_resending(desk, garble):
    (flight_id, events), (sound, _) = sold_out(desk), sold_out(desk)
    client, damaged = desk.redis.client, desk.metric("damaged_flights")
    records = key(flight_id, "timelines")
    client.hset(records, mapping={"b:bob": garble(client.hget(records, "b:bob")), "stray": "junk"})
    desk.tell(flight_id, booked("cy"))

    assert flight_id in listed_as_damaged(desk)
    assert sound in {each["id"] for each in desk.items("/v1/flights") if each["awarded"] == 1}
    assert flight_id in refusal(desk.try_clear(flight_id), 409, "flight_damaged")["detail"]
    assert desk.metric("damaged_flights") == damaged + 1
    (told,) = (
        line
        for line in desk.service.logged.splitlines()
        if "flight.damaged" in line and flight_id in line
    )
    assert "b:bob" in told
    assert "Traceback" not in desk.service.logged

    assert desk.send(events)["applied"] == 1
    eventually(lambda: desk.metric("damaged_flights") == damaged)
    assert flight_id not in listed_as_damaged(desk)
    assert desk.clear(flight_id)["awards"] == []


def test_a_junk_award_stops_its_flight_and_a_junk_line_nothing(desk):
    (stopped, _), (sound, _) = sold_out(desk), sold_out(desk)
    desk.redis.client.hset(key(stopped, "awards"), "award", "junk")
    desk.redis.client.hset(key(sound, "state"), "summary", "junk")

    refusal(desk.try_clear(stopped), 409, "flight_damaged")
    assert {stopped, sound} & set(listed_as_damaged(desk)) == {stopped}


def test_a_full_server_shows_in_the_metrics_and_still_serves_reads(desk):
    flight_id, _ = sold_out(desk)
    failures = desk.metric("unavailable_total")
    desk.redis.client.config_set("maxmemory", 1)
    try:
        refusal(desk.try_clear(flight_id), 503)
        refusal(desk.service.booking.post("/v1/events", json=on(flight_id, booked("cy"))), 503)

        assert (desk.metric("store_up"), desk.metric("store_writable")) == (1, 0)
        assert desk.metric("unavailable_total") == failures + 2
        assert desk.view(flight_id)["awarded"] == len(desk.awards(flight_id)) == 1
        assert len(desk.feed(flight_id)) == len(desk.log(flight=flight_id, type="award")) == 1
        assert flight_id in {each["id"] for each in desk.items("/v1/flights")}
    finally:
        desk.redis.client.config_set("maxmemory", 0)
    assert desk.metric("store_writable") == 1


def test_a_cursor_that_has_read_what_a_restore_lost_is_gone(desk):
    client, feed = desk.redis.client, "upgrade:{0}:awards"
    sold_out(desk)
    (_, before), snapshot = desk.follow(), client.dump(feed)
    sold_out(desk)
    _, after = desk.follow()
    client.restore(feed, 0, snapshot, replace=True)

    for later_awards in range(3):
        reply = desk.service.booking.get("/v1/awards", params={"cursor": after})
        assert "restore" in refusal(reply, 410, "cursor_expired")["detail"]
        assert len(desk.follow(before)[0]) == later_awards
        sold_out(desk)
