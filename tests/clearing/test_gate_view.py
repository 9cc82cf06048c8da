"""What a flight shows of its queues and of lost seats."""

from datetime import timedelta

from tests.support.flights import (
    GATE_TIME,
    SENT_AT,
    award,
    block,
    booked,
    cabin,
    cash,
    flight,
    free,
    load_flight,
    passenger,
    policy_of,
    seats,
)
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.overview import view

POLICY = parse_policy(
    policy_of(cabin("first"), cabin("business", block("sale", 1, rank=["value"]), block()))
)


def business(events, awards=()):
    seen = view(load_flight(events, awards), POLICY, GATE_TIME)
    return next(each for each in seen.cabins if each.name == "business")


def test_those_who_would_clear_lead_the_list_and_those_not_checked_in_end_it():
    events = flight(
        seats("business", 1),
        passenger("late", free(), tier="platinum", status="booked"),
        passenger("gone", free(), tier="platinum", status="no_show"),
        passenger("silver", free(), tier="silver"),
        passenger("gold", free(), tier="gold"),
        passenger("payer", cash(bid=100)),
    )

    assert business(events).waiting == ["payer", "gold", "silver", "late"]


def test_the_downgrade_order_spares_the_confirmed_then_payers_then_the_earlier_and_higher():
    awards = [
        award("confirmed").confirmed(SENT_AT),
        award("miles", miles=20_000),
        award("cash", cash="150.00"),
        award("higher", rank=1),
        award("lower", rank=2),
        award("later", rank=1, awarded_at=SENT_AT + timedelta(hours=1)),
        award("revoked").revoked("declined", SENT_AT),
    ]
    events = flight(seats("business", 5), [booked(each.passenger) for each in awards])

    seen = business(events, awards)

    assert (seen.open, seen.overfull) == (0, 1)
    assert seen.downgrade_order == ["later", "lower", "higher", "cash", "miles", "confirmed"]


def test_it_says_when_a_clear_would_mend_an_overfull_cabin():
    mover = passenger("ann", free("first"), cabin="business")

    assert business(flight(seats("first", 1), seats("business", -1), mover)).clear_would_mend
    assert not business(flight(seats("first", 1), seats("business", -2), mover)).clear_would_mend
