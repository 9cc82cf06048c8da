"""Ordinary stories of airline life: no seat is sold twice, and nobody is wrongly charged."""

from itertools import permutations

import pytest

from tests.support.desk import on, refusal
from tests.support.flights import (
    booked,
    cash,
    details,
    flight_status,
    free,
    just_now,
    minute,
    passenger,
    passenger_status,
    preferences,
    seats,
    tickets,
)

QUEUE = [*passenger("bob", free(), tier="gold"), *passenger("cy", free(), tier="silver")]


def happen(desk, flight, *events):
    """Each is dated as it is told."""
    for event in events:
        desk.tell(flight, event | {"occurred_at": just_now()})


def cleared(desk, flight):
    return [award["passenger"] for award in desk.clear(flight)["awards"]]


def fates(desk, flight):
    return [(a["state"], a["reason"], a["cause"]) for a in desk.awards(flight, passenger="ann")]


def warned(desk, flight):
    return [warning["code"] for warning in desk.view(flight)["warnings"]]


def ann_pays_for_business(desk):
    ann = passenger("ann", cash(bid=200), tier="platinum")
    flight = desk.open_flight(seats("J", 1), seats("economy", 0), ann, QUEUE)
    (won,) = desk.clear(flight)["awards"]
    return flight, desk.confirm(won)


def test_a_cancelled_passenger_marked_no_show_frees_one_seat(desk):
    flight = desk.open_flight(seats("J", 0), seats("economy", 0), booked("ann", "J"), QUEUE)
    happen(
        desk,
        flight,
        passenger_status("ann", "cancelled"),
        seats("J", 1),
        passenger_status("ann", "no_show"),
    )

    assert cleared(desk, flight) == ["bob"]
    assert warned(desk, flight) == ["status_after_cancellation"]


def test_a_reissued_no_show_on_a_reinstated_flight_frees_one_seat(desk):
    flight, _ = ann_pays_for_business(desk)
    happen(
        desk,
        flight,
        booked("ann", "J"),
        flight_status("cancelled"),
        flight_status("open"),
        passenger_status("ann", "no_show"),
    )

    assert cleared(desk, flight) == ["bob"]


def test_a_winner_who_cancels_and_buys_business_takes_no_part(desk):
    flight, _ = ann_pays_for_business(desk)
    happen(
        desk,
        flight,
        passenger_status("ann", "cancelled"),
        booked("ann", "J", tier="platinum"),
        seats("J", 1),
        passenger_status("ann", "checked_in"),
    )

    assert cleared(desk, flight) == ["bob"]
    assert fates(desk, flight) == [("revoked", "passenger_left", "cancelled")]


def test_the_seat_of_a_decliner_who_buys_business_and_does_not_come_is_awarded(desk):
    flight, won = ann_pays_for_business(desk)
    happen(desk, flight, booked("ann", "J"))
    desk.revoke(won, "declined")
    happen(
        desk,
        flight,
        booked("ann"),
        booked("ann", "J"),
        seats("J", 0),
        passenger_status("ann", "no_show"),
    )

    assert cleared(desk, flight) == ["bob"]


def test_a_cancellation_that_arrives_after_the_gates_closing_still_revokes(desk):
    flight, _ = ann_pays_for_business(desk)
    cancelled = flight_status("cancelled", occurred_at=just_now())
    desk.send(on(flight, flight_status("closed", occurred_at=just_now())), role="gate")

    assert desk.send(on(flight, cancelled))["stale"] == 1
    desk.settle()

    assert desk.view(flight)["status"] == "cancelled"
    assert fates(desk, flight) == [("revoked", "flight_cancelled", None)]


def test_a_withdrawal_that_arrives_just_after_the_clear_revokes(desk):
    withdrawal = preferences("ann", occurred_at=just_now())
    flight, _ = ann_pays_for_business(desk)
    desk.tell(flight, withdrawal)

    assert fates(desk, flight) == [("revoked", "declined", "withdrawn")]
    assert cleared(desk, flight) == ["bob"]


def test_a_winner_resent_under_an_unlisted_class_gives_only_a_warning(desk):
    flight, _ = ann_pays_for_business(desk)
    happen(desk, flight, booked("ann", "Z"))

    assert cleared(desk, flight) == []
    assert fates(desk, flight) == [("confirmed", None, None)]
    assert warned(desk, flight) == ["unknown_cabin"]


def test_a_policy_with_another_name_for_an_awarded_cabin_takes_no_clear(desk):
    flight, _ = ann_pays_for_business(desk)
    happen(desk, flight, details(policy="renamed"), preferences("bob", free("J")))

    refusal(desk.try_clear(flight), 409, "policy_mismatch")
    refusal(desk.try_by_hand(flight, "bob", "club"), 409, "policy_mismatch")
    assert "policy_mismatch" in warned(desk, flight)
    assert fates(desk, flight) == [("confirmed", None, None)]


def test_a_lap_infant_who_does_not_come_frees_no_seat(desk):
    flight = desk.open_flight(
        seats("J", 0), passenger("kid", cabin="J", status="no_show", seats=0), QUEUE
    )

    assert cleared(desk, flight) == []


def test_an_airline_that_reports_only_todays_counts(desk):
    ann = passenger("ann", cash(bid=200), tier="platinum", bought="economy")
    flight = desk.open_flight(tickets("J", 3, 1), tickets("economy", 9, 9), ann)
    desk.confirm(*desk.clear(flight)["awards"])
    happen(
        desk,
        flight,
        tickets("J", 3, 2),
        booked("ann", "J", bought="economy"),
        tickets("economy", 9, 8),
        *QUEUE,
    )

    assert desk.cabins(flight, "open") == {"business": 1, "economy": 1}
    assert cleared(desk, flight) == ["bob"]


@pytest.mark.parametrize(
    ("reopeners", "status"), [(["gate"], "cancelled"), (["gate", "booking"], "open")]
)
def test_a_gate_key_lifts_no_cancellation(desk, reopeners, status):
    reopening = flight_status("open", occurred_at=minute(2))
    told = [
        (flight_status("cancelled", occurred_at=minute(1)), "booking"),
        *((reopening, role) for role in reopeners),
    ]
    for order in permutations(told):
        flight = desk.open_flight()
        for event, role in order:
            desk.send(on(flight, event), role=role)

        assert desk.view(flight)["status"] == status


def test_a_gate_key_reopens_a_closed_flight(desk):
    flight = desk.open_flight(flight_status("closed"))
    desk.send(on(flight, flight_status("open")), role="gate")

    assert desk.view(flight)["status"] == "open"
