"""Confirming and revoking an award, and what each reason means for later clears."""

from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from tests.support.desk import at_once, new_flight_id, on, refusal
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

CHOICES = cash(bid=200), free()
CREATED = "award.created", "gate-1"
CONFIRMED = "award.confirmed", "booking-1"


@pytest.fixture
def award(desk):
    flight = desk.open_flight(seats("business", 1), passenger("ann", *CHOICES))
    return desk.clear(flight)["awards"][0]


def next_channels(desk, award, *events):
    if events:
        desk.send(on(award["flight"], *events))
    return [each["channel"] for each in desk.preview(award["flight"])["awards"]]


def from_now(minutes=0):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def test_each_change_is_published_once_with_its_actor(desk, award):
    confirmed = desk.confirm(award)
    assert desk.confirm(award) == confirmed
    revoked = desk.revoke(award, "declined", role="gate", note="prefers the aisle")
    assert desk.revoke(award, "declined", role="gate") == revoked

    assert confirmed == award | {"state": "confirmed", "confirmed_at": confirmed["confirmed_at"]}
    assert revoked == confirmed | {
        "state": "revoked",
        "refund": True,
        "reason": "declined",
        "note": "prefers the aisle",
        "revoked_at": revoked["revoked_at"],
    }
    times = [revoked[field] for field in ("awarded_at", "confirmed_at", "revoked_at")]
    assert times == sorted(times, key=datetime.fromisoformat)
    assert [entry["award"] for entry in desk.feed(award["flight"])] == [award, confirmed, revoked]
    assert desk.changes(award["flight"]) == [CREATED, CONFIRMED, ("award.revoked", "gate-1")]


def test_the_first_reason_stands_and_no_confirm_follows_it(desk, award):
    revoked = desk.revoke(award, "downgrade")

    assert desk.revoke(award, "payment_failed", note="second thoughts") == revoked
    refusal(desk.try_confirm(award), 409, "award_revoked")
    assert desk.awards(award["flight"]) == [revoked]
    assert next_channels(desk, award) == ["cash"]


def test_a_closed_flight_still_takes_confirms_and_revocations(desk, award):
    desk.send(on(award["flight"], flight_status("closed")))

    assert desk.confirm(award)["state"] == "confirmed"
    assert desk.revoke(award, "downgrade")["state"] == "revoked"


@pytest.mark.parametrize("role", ["gate", "booking", "admin"])
@pytest.mark.parametrize("reason", ["payment_failed", "declined", "downgrade"])
def test_a_reason_belongs_to_its_roles(desk, award, reason, role):
    if (role, reason) == ("gate", "payment_failed"):
        refusal(desk.try_revoke(award, reason, role=role), 403, "forbidden")
        assert desk.changes(award["flight"]) == [CREATED]
    else:
        assert desk.revoke(award, reason, role=role)["reason"] == reason
        assert desk.changes(award["flight"]) == [CREATED, ("award.revoked", f"{role}-1")]


@pytest.mark.parametrize(
    ("asked", "field"),
    [
        ({"reason": "passenger_left"}, "reason"),
        ({"reason": "rebooked"}, "reason"),
        ({"reason": "flight_cancelled"}, "reason"),
        ({"reason": "whim"}, "reason"),
        ({"reason": None}, "reason"),
        ({"reason": "declined", "note": 7}, "note"),
        ({"reason": "declined", "note": "x" * 1001}, "note"),
        ({"reason": "declined", "refund": True}, "refund"),
    ],
)
def test_a_wrong_revocation_is_refused_by_its_field(desk, award, asked, field):
    assert field in refusal(desk.try_revoke(award, role="admin", **asked), 422)["detail"]
    assert desk.awards(award["flight"]) == [award]


def test_an_award_is_found_only_on_its_own_flight(desk, award):
    for wrong, code in [
        ({"id": "none"}, "award_not_found"),
        ({"flight": desk.open_simple_flight()}, "award_not_found"),
        ({"flight": new_flight_id()}, "flight_not_found"),
    ]:
        refusal(desk.try_confirm(award | wrong), 404, code)
        refusal(desk.try_revoke(award | wrong, "declined"), 404, code)
    assert desk.awards(award["flight"]) == [award]


@pytest.mark.parametrize(
    ("reason", "meanwhile"), [("payment_failed", ["status"]), ("declined", [])]
)
def test_only_a_new_request_undoes_a_failed_payment_or_a_decline(desk, award, reason, meanwhile):
    revoked_at = desk.revoke(award, reason)["revoked_at"]

    def after_asking(**fields):
        return next_channels(desk, award, preferences("ann", *CHOICES, **fields))

    assert next_channels(desk, award) == meanwhile
    assert next_channels(desk, award, passenger("ann", *CHOICES)) == meanwhile
    assert after_asking(occurred_at=from_now()) == meanwhile
    assert after_asking(occurred_at=from_now(), requested_at=revoked_at) == meanwhile
    assert after_asking(occurred_at=from_now(), requested_at=from_now()) == ["cash"]


def test_a_request_dated_by_a_fast_clock_does_not_outlive_its_decline(desk):
    ann = passenger("ann", free(), requested_at=from_now(minutes=4))
    (award,) = desk.clear(desk.open_flight(seats("business", 1), ann))["awards"]

    desk.revoke(award, "declined")

    assert next_channels(desk, award) == []


def test_a_failed_payment_closes_its_channel_in_every_cabin_and_no_other(three_cabin_desk):
    desk = three_cabin_desk
    ann = passenger("ann", cash("first", bid=200), cash(bid=200), free())
    flight = desk.open_flight(seats("first", 1), seats("business", 2), ann)
    (failed,) = desk.clear(flight)["awards"]

    desk.revoke(failed, "payment_failed")

    (second,) = desk.clear(flight)["awards"]
    assert (failed["cabin"], second["cabin"], second["channel"]) == ("first", "business", "status")


def test_a_declined_seat_goes_to_the_next_in_line(desk, award):
    desk.send(on(award["flight"], passenger("bob", cash(bid=100))))
    assert desk.clear(award["flight"])["awards"] == []

    desk.revoke(award, "declined")

    assert [each["passenger"] for each in desk.clear(award["flight"])["awards"]] == ["bob"]


def test_a_downgraded_passenger_wins_a_new_award_that_the_old_one_cannot_touch(desk, award):
    revoked = desk.revoke(award, "downgrade")
    (again,) = desk.clear(award["flight"])["awards"]

    desk.revoke(award, "declined")

    assert desk.awards(award["flight"]) == [revoked, again]


def test_a_downgrade_after_a_reissue_waits_for_the_old_ticket(desk, award):
    desk.send(on(award["flight"], booked("ann", "J")))
    desk.revoke(award, "downgrade")

    assert next_channels(desk, award) == []
    assert next_channels(desk, award, booked("ann", "economy")) == ["cash"]


def test_simultaneous_confirms_make_one_change(desk, award):
    replies = at_once(*[partial(desk.confirm, award)] * 8)

    assert replies == desk.awards(award["flight"]) * 8
    assert desk.changes(award["flight"]) == [CREATED, CONFIRMED]


def test_simultaneous_revocations_agree_on_one_reason(desk, award):
    reasons = ["payment_failed", "declined", "downgrade"] * 3

    replies = at_once(*(partial(desk.revoke, award, reason) for reason in reasons))

    assert replies == desk.awards(award["flight"]) * 9
    assert desk.changes(award["flight"]) == [CREATED, ("award.revoked", "booking-1")]


def test_a_confirm_that_races_a_revocation_comes_first_or_is_refused(desk):
    flight = desk.open_simple_flight(waiting=10)
    expected = [CREATED] * 10

    for award in desk.clear(flight)["awards"]:
        confirm, revoked = at_once(
            partial(desk.try_confirm, award), partial(desk.revoke, award, "declined", role="gate")
        )
        if revoked["confirmed_at"]:
            assert confirm.json()["confirmed_at"] == revoked["confirmed_at"]
            expected.append(CONFIRMED)
        else:
            refusal(confirm, 409, "award_revoked")
        expected.append(("award.revoked", "gate-1"))

    assert desk.changes(flight) == expected
    assert {award["state"] for award in desk.awards(flight)} == {"revoked"}


@pytest.mark.parametrize("reason", ["declined", "payment_failed", "downgrade"])
def test_a_no_show_whose_revoked_upgrade_is_still_ticketed_frees_one_seat(desk, reason):
    flight = desk.open_simple_flight()
    [award] = desk.clear(flight)["awards"]
    desk.send(on(flight, booked("p0", "business")))
    desk.revoke(award, reason)

    desk.send(on(flight, passenger_status("p0", "no_show")))

    assert desk.view(flight)["cabins"][0]["open"] == 1
