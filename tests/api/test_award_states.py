"""Confirming and revoking, the service's own revocations, and awards by hand."""

import asyncio
import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.support.desk import on, refusal
from tests.support.flights import (
    booked,
    cash,
    flight_status,
    free,
    passenger,
    passenger_status,
    preferences,
    seats,
)
from tests.support.servers import eventually
from upgrade_service.clearing import parse_events
from upgrade_service.store.events import EventBatch
from upgrade_service.store.store import open_store

CHOICES = cash(bid=200), free()


@pytest.fixture
def award(desk):
    flight = desk.open_flight(seats("business", 1), seats("economy", 0), passenger("ann", *CHOICES))
    return desk.clear(flight)["awards"][0]


def changes(desk, award):
    feed = [entry["type"] for entry in desk.feed(award["flight"])]
    log = desk.log(flight=award["flight"], type="award")
    assert feed == [entry["type"] for entry in log]
    return [(entry["type"], entry["actor"]) for entry in log]


def next_channels(desk, award, *events):
    if events:
        desk.send(on(award["flight"], *events))
    return [each["channel"] for each in desk.preview(award["flight"])["awards"]]


def new_request():
    return preferences("ann", *CHOICES, requested_at=datetime.now(UTC).isoformat())


def test_each_change_is_published_once_with_its_actor(desk, award):
    confirmed = desk.confirm(award)
    assert desk.confirm(award) == confirmed
    revoked = desk.revoke(award, "declined", role="gate", note="prefers the aisle")
    assert desk.revoke(award, "payment_failed") == revoked

    assert (revoked["reason"], revoked["confirmed_at"]) == ("declined", confirmed["confirmed_at"])
    refusal(desk.try_confirm(award), 409, "award_revoked")
    assert changes(desk, award) == [
        ("award.created", "gate-1"),
        ("award.confirmed", "booking-1"),
        ("award.revoked", "gate-1"),
    ]


def test_a_reason_belongs_to_its_role(desk, award):
    refusal(desk.try_revoke(award, "payment_failed", role="gate"), 403)
    assert "reason" in refusal(desk.try_revoke(award, "passenger_left"), 422)["detail"]
    refusal(desk.try_confirm(award | {"id": "none"}), 404, "award_not_found")

    assert desk.awards(award["flight"]) == [award]


@pytest.mark.parametrize(
    ("reason", "meanwhile"), [("payment_failed", ["status"]), ("declined", [])]
)
def test_only_a_new_request_undoes_a_failed_payment_or_a_decline(desk, award, reason, meanwhile):
    desk.revoke(award, reason)

    assert next_channels(desk, award) == meanwhile
    assert next_channels(desk, award, preferences("ann", *CHOICES)) == meanwhile
    assert next_channels(desk, award, new_request()) == ["cash"]


def test_a_downgrade_after_a_reissue_waits_for_the_old_ticket(desk, award):
    desk.send(on(award["flight"], booked("ann", "business")))
    desk.revoke(award, "downgrade")

    assert next_channels(desk, award) == []
    assert next_channels(desk, award, booked("ann", "economy")) == ["cash"]


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (lambda: passenger_status("ann", "no_show"), "passenger_left"),
        (lambda: passenger_status("ann", "offloaded"), "passenger_left"),
        (lambda: passenger_status("ann", "cancelled"), "passenger_left"),
        (lambda: booked("ann", "premium"), "rebooked"),
        (lambda: flight_status("cancelled"), "flight_cancelled"),
    ],
)
def test_the_service_revokes_with_no_clear_on_a_closed_flight(desk, award, event, reason):
    desk.send(on(award["flight"], flight_status("closed")))

    desk.send(on(award["flight"], event()))

    eventually(lambda: desk.awards(award["flight"])[0]["reason"] == reason)
    assert changes(desk, award)[1:] == [("award.revoked", "service")]


def test_a_confirm_just_after_a_no_show_is_refused(desk, award):
    desk.send(on(award["flight"], passenger_status("ann", "no_show")))

    refusal(desk.try_confirm(award), 409, "award_revoked")
    assert desk.awards(award["flight"])[0]["reason"] == "passenger_left"


def test_a_reissued_ticket_is_no_rebooking_and_a_later_no_show_frees_one_seat(desk, award):
    def open_seats():
        return [cabin["open"] for cabin in desk.view(award["flight"])["cabins"]]

    desk.send(on(award["flight"], booked("ann", "j")))
    assert (desk.confirm(award)["state"], open_seats()) == ("confirmed", [0, 1])

    desk.send(on(award["flight"], passenger_status("ann", "no_show")))
    eventually(lambda: desk.awards(award["flight"])[0]["state"] == "revoked")
    assert open_seats() == [1, 1]


def test_the_log_records_a_cabin_becoming_overfull_and_being_mended(desk, award):
    def logged():
        return [e["overfull"] for e in desk.log(flight=award["flight"], type="cabin.overfull")]

    desk.send(on(award["flight"], seats("business", 1, blocked=1)))
    eventually(logged)
    desk.revoke(award, "downgrade")

    assert logged() == [1, 0]


def test_an_award_by_hand_is_free_and_repeats_under_its_key(desk):
    flight = desk.open_flight(seats("business", 2), booked("ann"), booked("bob"))

    given = desk.by_hand(flight, "ann", "j", key="k")

    expected = {"clear": None, "channel": "operational", "cash": "0.00", "slot": "open"}
    assert given.items() >= (expected | {"cabin": "business", "note": "broken seat"}).items()
    assert desk.by_hand(flight, "ann", "j", key="k") == given
    refusal(desk.try_by_hand(flight, "bob", key="k"), 422, "idempotency_key_reused")
    refusal(desk.try_by_hand(flight, "ann"), 409, "already_awarded")
    assert desk.awards(flight) == [given]


@pytest.mark.parametrize(
    ("asked", "status", "code"),
    [
        ({"passenger": "nobody"}, 404, "passenger_not_found"),
        ({"passenger": "gone"}, 409, "passenger_left"),
        ({"passenger": "ann", "cabin": "economy"}, 409, "not_an_upgrade"),
        ({"passenger": "ann", "cabin": "suite"}, 422, "unknown_cabin"),
        ({"passenger": "ann", "note": " "}, 422, "invalid_request"),
    ],
)
def test_a_wrong_award_by_hand_is_refused(desk, asked, status, code):
    flight = desk.open_flight(
        seats("business", 1), booked("ann"), passenger("gone", status="no_show")
    )

    refusal(desk.try_by_hand(flight, **asked), status, code)
    assert desk.awards(flight) == []


def test_sixteen_agents_give_one_seat_once(desk):
    names = [f"p{n}" for n in range(16)]
    flight = desk.open_flight(seats("business", 1), [booked(who) for who in names])

    with ThreadPoolExecutor(16) as pool:
        replies = list(pool.map(lambda who: desk.try_by_hand(flight, who), names))

    assert Counter(reply.json().get("code") for reply in replies) == {None: 1, "no_open_seat": 15}


def test_a_revocation_survives_a_crash_after_its_event(own_desk):
    """The event is stored while no service runs, as if its process had died at once."""

    async def store_event():
        async with open_store(own_desk.redis.url, partitions=4) as store:
            events = parse_events(json.dumps(on(flight, passenger_status("p0", "no_show"))))
            await EventBatch(store, events, "gate-1").apply()

    flight = own_desk.open_simple_flight()
    own_desk.clear(flight)
    own_desk.service.kill()
    asyncio.run(store_event())

    own_desk.service.start()

    eventually(lambda: own_desk.awards(flight)[0]["reason"] == "passenger_left")
