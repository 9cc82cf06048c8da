"""Which awards the records overtake, and why."""

from datetime import timedelta

import pytest

from tests.support.flights import (
    GATE_TIME,
    SENT_AT,
    award,
    booked,
    cash,
    flight,
    flight_status,
    free,
    load_flight,
    miles,
    minute,
    passenger,
    passenger_status,
    policy,
    preferences,
    run_clear,
    seats,
    winners,
)
from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.clearing.standing.lapses import lapsed_awards

WITHDRAWN = [("declined", "withdrawn")]
BY_CASH = {"channel": "cash", "cash": "250.00", "copay": "50.00"}
BY_MILES = {"channel": "miles", "miles": 20_000, "cash": "50.00", "copay": "50.00"}


def lapses(*events, **terms):
    known = load_flight(flight(booked("ann"), *events), [award("ann", awarded_at=SENT_AT, **terms)])
    lapsed = lapsed_awards(known, parse_policy(policy(codes=["J"])), GATE_TIME)
    return [(each.reason, each.cause) for each in lapsed]


@pytest.mark.parametrize("status", ["no_show", "offloaded", "cancelled"])
def test_the_cause_says_how_a_passenger_left(status):
    assert lapses(passenger_status("ann", status)) == [("passenger_left", status)]


@pytest.mark.parametrize(("dated", "revoked"), [(1, True), (-1, False)])
def test_a_lifted_cancellation_revokes_what_was_awarded_before_it(dated, revoked):
    then, later = {"occurred_at": minute(dated)}, {"occurred_at": minute(2)}
    own = passenger_status("ann", "cancelled", **then), passenger_status("ann", "booked", **later)
    flights = flight_status("cancelled", **then), flight_status("open", **later)

    assert lapses(*own) == [("passenger_left", "cancelled")] * revoked
    assert lapses(*flights) == [("flight_cancelled", None)] * revoked


def test_no_award_is_made_that_a_cancellation_dated_ahead_would_revoke():
    ann, before = [seats("business", 1), *passenger("ann", free())], SENT_AT + timedelta(seconds=30)
    then, later = {"occurred_at": minute(1)}, {"occurred_at": minute(2)}
    own = flight(
        ann,
        passenger_status("ann", "cancelled", **then),
        booked("ann", **later),
        passenger_status("ann", "boarded", **later),
    )

    assert (winners(run_clear(own, at=before)), winners(run_clear(own))) == (
        {},
        {"ann": "business"},
    )
    with pytest.raises(RefusedError, match="dated after now"):
        run_clear(
            flight(ann, flight_status("cancelled", **then), flight_status("open", **later)),
            at=before,
        )


@pytest.mark.parametrize(
    ("terms", "choices", "expected"),
    [
        ({}, [], WITHDRAWN),
        ({}, [cash(bid=500)], WITHDRAWN),
        ({}, [cash(bid=500), free(" j")], []),
        ({"channel": "operational"}, [], []),
        (BY_CASH, [cash(up_to=200, copay=50)], []),
        (BY_CASH, [cash(bid=300, copay=50)], []),
        (BY_CASH, [cash(up_to=199, copay=500)], WITHDRAWN),
        (BY_CASH, [cash(up_to=500, copay=49)], WITHDRAWN),
        (BY_CASH | {"copay": None}, [cash(up_to=200, copay=50)], []),
        (BY_CASH | {"copay": None}, [cash(up_to=199, copay=50)], WITHDRAWN),
        (BY_MILES, [miles(up_to=20_000, copay=50)], []),
        (BY_MILES, [miles(up_to=19_999, copay=50)], WITHDRAWN),
        (BY_MILES, [miles(up_to=20_000)], WITHDRAWN),
    ],
)
def test_a_request_no_later_than_the_award_must_offer_its_price(terms, choices, expected):
    assert lapses(preferences("ann", *choices), **terms) == expected
    assert lapses(preferences("ann", *choices, occurred_at=minute(0.001)), **terms) == []


def test_an_offer_in_another_currency_is_no_offer():
    assert (
        lapses(preferences("ann", cash(bid=500, copay=50), currency="JPY"), **BY_CASH) == WITHDRAWN
    )


def test_a_late_withdrawal_leaves_the_passenger_on_the_list():
    events = flight(seats("business", 1), passenger("ann", free()))
    result = run_clear(events, awards=[award("ann", awarded_at=SENT_AT, **BY_CASH)])
    assert [each.channel for each in result.awards] == ["status"]
