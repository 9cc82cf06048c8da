"""Who takes part in a clear, and when there is no clear at all."""

from datetime import timedelta

import pytest

from tests.support.flights import (
    GATE_TIME,
    SENT_AT,
    award,
    cabin,
    cash,
    flight,
    flight_status,
    free,
    minute,
    passenger,
    policy_of,
    preferences,
    prices,
    run_clear,
    seats,
    winners,
)
from upgrade_service.clearing import RefusedError

REVOKED_AT = SENT_AT + timedelta(minutes=5)
TWO_CABINS = policy_of(cabin("first"), cabin("business"))


@pytest.mark.parametrize(
    ("status", "at_the_gate", "otherwise"),
    [
        ("booked", False, True),
        ("checked_in", True, True),
        ("boarded", True, True),
        ("no_show", False, False),
        ("offloaded", False, False),
        ("cancelled", False, False),
    ],
)
def test_status_decides_who_takes_part(status, at_the_gate, otherwise):
    events = flight(seats("business", 1), passenger("ann", free(), status=status))
    lenient = policy_of(cabin("business"), gate_requires_check_in=False)
    assert bool(run_clear(events).awards) == at_the_gate
    assert bool(run_clear(events, phase="advance").awards) == otherwise
    assert bool(run_clear(events, lenient).awards) == otherwise


def test_empty_choices_withdraw():
    events = flight(seats("business", 1), passenger("ann", free()), preferences("ann"))
    assert winners(run_clear(events)) == {}


def test_an_award_ends_even_better_choices():
    events = flight(seats("first", 1), seats("business", 1), passenger("ann", free("first")))
    assert winners(run_clear(events, TWO_CABINS, awards=[award("ann")])) == {}


@pytest.mark.parametrize(("asked", "back"), [(0, False), (5, False), (6, True)])
def test_declining_holds_until_a_new_request(asked, back):
    events = flight(seats("business", 1), passenger("ann", free(), requested_at=minute(asked)))
    declined = award("ann").revoked("declined", REVOKED_AT)
    assert bool(run_clear(events, awards=[declined]).awards) == back


@pytest.mark.parametrize(("asked", "price"), [(0, "0.00"), (6, "200.00")])
def test_a_failed_payment_bars_its_channel_in_every_cabin_until_a_new_request(asked, price):
    ann = passenger("ann", cash("first", bid=200), free(), requested_at=minute(asked))
    events = flight(seats("first", 1), seats("business", 1), ann)
    failed = award("ann", channel="cash").revoked("payment_failed", REVOKED_AT)
    assert prices(run_clear(events, TWO_CABINS, awards=[failed])) == {"ann": price}


@pytest.mark.parametrize("status", ["closed", "cancelled"])
def test_only_an_open_flight_clears(status):
    with pytest.raises(RefusedError) as refused:
        run_clear(flight(flight_status(status)))
    assert refused.value.code == f"flight_{status}"


def test_a_flight_needs_its_details_to_clear():
    with pytest.raises(RefusedError, match=r"flight\.updated"):
        run_clear([seats("business", 1)])


@pytest.mark.parametrize("wrong", [{"phase": "boarding"}, {"at": GATE_TIME.replace(tzinfo=None)}])
def test_refuses_a_wrong_moment_by_name(wrong):
    [field] = wrong
    with pytest.raises(RefusedError, match=f"`{field}`"):
        run_clear(flight(), **wrong)
