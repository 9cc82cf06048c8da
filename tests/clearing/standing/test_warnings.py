"""Bad data gives a warning, and one passenger's never stops a clear."""

from datetime import timedelta

import pytest

from tests.support.flights import (
    DEPARTS_AT,
    booked,
    cabin,
    cash,
    details,
    flight,
    flight_status,
    free,
    load_flight,
    minute,
    passenger,
    passenger_status,
    policy,
    policy_of,
    preferences,
    run_clear,
    seats,
    winners,
)
from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.clearing.reports.view import view

CABINS = [seats("business", 1), seats("economy", 0)]
CANCELLED = passenger("bob", status="cancelled")


@pytest.mark.parametrize(
    ("bad_data", "code", "who", "named"),
    [
        (passenger("bob", free(), tier="tin"), "unknown_tier", "bob", "'tin'"),
        (passenger("bob", free(), cabin="hold"), "unknown_cabin", "bob", "'hold'"),
        (passenger("bob", free("suite"), free("suite")), "unknown_cabin", "bob", "'suite'"),
        (passenger("bob", free() | {"channel": "luck"}), "unknown_channel", "bob", "'luck'"),
        (passenger("bob", cash(bid=200), currency="EUR"), "wrong_currency", "bob", "EUR"),
        (preferences("bob", free()), "preferences_without_booking", "bob", "no booking"),
        (seats("suite", 3), "unknown_cabin", None, "'suite'"),
        (
            details(departs_at="2030-04-14T18:00:00Z", sequence=1),
            "date_mismatch",
            None,
            "2030-04-14",
        ),
        (
            [*CANCELLED, passenger_status("bob", "boarded")],
            "status_after_cancellation",
            "bob",
            "boarded",
        ),
        (
            [*CANCELLED, booked("bob", occurred_at=minute(1))],
            "booking_after_cancellation",
            "bob",
            "stays cancelled",
        ),
    ],
)
def test_warns_once_and_clears_the_others(bad_data, code, who, named):
    result = run_clear(flight(CABINS, passenger("ann", free(), tier="silver"), bad_data))
    assert winners(result) == {"ann": "business"}
    [warning] = result.warnings
    assert (warning.code, warning.passenger) == (code, who)
    assert named in warning.message


@pytest.mark.parametrize(
    "ordinary",
    [
        passenger("bob", tier=" "),
        passenger("bob", fare="Q"),
        preferences("bob"),
        passenger("bob", free(), currency="EUR"),
        details(departs_at="2030-03-15T23:00:00Z", sequence=1),
        CANCELLED,
    ],
    ids=[
        "a blank tier",
        "an unlisted fare",
        "a withdrawal without a booking",
        "a free choice in another currency",
        "a long delay",
        "a cancellation",
    ],
)
def test_does_not_warn_of_ordinary_data(ordinary):
    assert run_clear(flight(CABINS, ordinary)).warnings == []


def test_a_booked_cabin_without_a_count_is_told_once():
    [warning] = run_clear(flight(seats("business", 1), booked("ann"), booked("bob"))).warnings
    assert (warning.code, "economy" in warning.message) == ("cabin_not_reported", True)


def test_a_status_after_a_flights_cancellation_is_told():
    cancelled = load_flight(flight(flight_status("cancelled"), flight_status("closed")))
    seen = view(cancelled, parse_policy(policy()), DEPARTS_AT)
    assert (seen.status, [w.code for w in seen.warnings]) == (
        "cancelled",
        ["status_after_cancellation"],
    )


def test_a_departed_flight_warns_and_its_policy_may_close_it():
    events = flight(CABINS, passenger("ann", free()))
    closing = policy_of(cabin("business"), close_after_minutes=30)
    limit = DEPARTS_AT + timedelta(minutes=30)

    assert run_clear(events, closing, at=DEPARTS_AT).warnings == []
    assert [w.code for w in run_clear(events, closing, at=limit).warnings] == ["departed"]
    assert winners(run_clear(events, at=limit + timedelta(days=1))) == {"ann": "business"}
    with pytest.raises(RefusedError) as refused:
        run_clear(events, closing, at=limit + timedelta(seconds=1))
    assert refused.value.code == "flight_departed"


def test_bad_data_is_told_before_the_flight_has_its_details():
    early = load_flight([*CABINS, *passenger("bob", free(), tier="tin")])

    assert "unknown_tier" in [
        w.code for w in view(early, parse_policy(policy()), DEPARTS_AT).warnings
    ]
