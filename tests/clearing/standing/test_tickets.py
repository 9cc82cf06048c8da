"""Who bought what, and how many seats that leaves."""

from datetime import timedelta

import pytest

from tests.support.flights import (
    GATE_TIME,
    SENT_AT,
    award,
    booked,
    cabin,
    flight,
    free,
    load_flight,
    minute,
    passenger,
    passenger_status,
    policy_of,
    run_clear,
    seats,
    tickets,
    winners,
)
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.reports.view import view

POLICY = policy_of(cabin("business", codes=["J"]), cabin("premium"))
WON = award("ann")


def at(minutes):
    return SENT_AT + timedelta(minutes=minutes)


def ticket(cabin, minutes, **fields):
    return booked("ann", cabin, occurred_at=minute(minutes), **fields)


def status(told, minutes):
    return passenger_status("ann", told, occurred_at=minute(minutes))


def seen(*parts, awards=()):
    return view(load_flight(flight(*parts), awards), parse_policy(POLICY), GATE_TIME)


PAID = WON.confirmed(at(1))
READINGS = {
    "live": (WON, [], "economy"),
    "flight cancelled": (PAID.revoked("flight_cancelled", at(2)), [], "economy"),
    "rebooked": (PAID.revoked("rebooked", at(2)), [], "economy"),
    "declined after paying": (PAID.revoked("declined", at(2)), [], "economy"),
    "declined after the booking": (WON.revoked("declined", at(6)), [], "economy"),
    "declined unpaid": (WON.revoked("declined", at(2)), [], "business"),
    "payment failed": (WON.revoked("payment_failed", at(2)), [], "business"),
    "cancelled between": (PAID, [status("cancelled", 2), status("booked", 3)], "business"),
    "cancelled unheard": (PAID, [status("cancelled", -9), status("booked", 5)], "business"),
    "known to be back": (
        award("ann", lifted_cancellation=at(-9)),
        [status("cancelled", -9), status("booked", 5)],
        "economy",
    ),
    "cancelled before": (PAID, [status("cancelled", -9), status("booked", -8)], "economy"),
    "restored between": (PAID.revoked("downgrade", at(3)), [ticket("economy", 2)], "business"),
    "resent before it was paid": (
        PAID.revoked("downgrade", at(3)),
        [ticket("economy", 0.5)],
        "economy",
    ),
    "resent by another name": (PAID.revoked("downgrade", at(3)), [ticket("J", 4)], "economy"),
    "resent while live": (PAID, [ticket("economy", 2)], "economy"),
}


@pytest.mark.parametrize(("held", "between", "bought"), READINGS.values(), ids=READINGS)
def test_a_booking_in_an_awards_cabin(held, between, bought):
    assert seen(between, ticket("business", 5), awards=[held]).passengers[0].cabin == bought


@pytest.mark.parametrize("bought", ["economy", "business"])
@pytest.mark.parametrize("reading", READINGS)
def test_with_bought_nothing_is_inferred(reading, bought):
    held, between, _ = READINGS[reading]
    last = ticket("business", 5, bought=bought)
    assert seen(between, last, awards=[held]).passengers[0].cabin == bought


@pytest.mark.parametrize(
    ("awards", "fields", "codes"),
    [
        ([], {"bought": "economy"}, ["ticket_without_award"]),
        ([PAID.revoked("flight_cancelled", at(2))], {}, ["ticket_in_doubt", "ticket_not_restored"]),
    ],
)
def test_in_doubt_the_seat_is_taken_and_nobody_is_charged(awards, fields, codes):
    cabins = [seats("business", 2), seats("economy", 0)]
    events = flight(cabins, passenger("ann", free()), ticket("business", 5, **fields))

    result = run_clear(events, POLICY, awards=awards)

    assert (result.awards, result.cabins[0].open) == ([], 1)
    assert [warning.code for warning in result.warnings] == codes


@pytest.mark.parametrize(
    ("ticketed", "known", "awards", "sold", "open_seats"),
    [
        (3, [], [], 3, 1),
        (3, [booked("bob", "business")], [], 3, 1),
        (0, [booked("bob", "business", seats=2)], [], 2, 2),
        (3, passenger("bob", cabin="J", status="no_show"), [], 3, 2),
        (3, passenger("bob", cabin="J", status="cancelled"), [], 3, 1),
        (2, [booked("ann")], [WON], 2, 1),
        (3, [booked("ann", "J", bought="economy")], [PAID], 2, 1),
        (3, [booked("ann")], [PAID], 3, 0),
        (3, [booked("ann", "unlisted")], [PAID], 3, 0),
    ],
    ids=[
        "strangers",
        "one known",
        "a count behind its bookings",
        "a no-show",
        "a count behind a cancellation",
        "before the reissue",
        "after it",
        "a count ahead of it",
        "an unlisted class",
    ],
)
def test_sold_from_ticketed(ticketed, known, awards, sold, open_seats):
    business = seen(tickets("business", 4, ticketed), known, awards=awards).cabins[0]
    assert (business.sold, business.open) == (sold, open_seats)


@pytest.mark.parametrize("held", [0, 1, 2])
def test_a_no_show_frees_the_seats_that_they_held(held):
    absent = passenger("bob", cabin="business", status="no_show", seats=held)
    assert seen(seats("business", 0), absent).cabins[0].open == held


@pytest.mark.parametrize(
    ("held", "exclusion", "won"), [(0, "no_seat", ["ann"]), (2, "extra_seats", [])]
)
def test_only_a_passenger_with_one_seat_takes_part(held, exclusion, won):
    party = [*passenger("ann", free(), party="a"), *passenger("bob", free(), party="a", seats=held)]

    assert list(winners(run_clear(flight(seats("business", 3), party), POLICY))) == won
    assert seen(seats("business", 3), party).passengers[1].exclusion == exclusion


@pytest.mark.parametrize(("held", "open_seats"), [(0, [2, 0]), (2, [1, 1])])
def test_an_award_holder_whose_seats_change_is_counted_on_the_safe_side(held, open_seats):
    shown = seen(seats("business", 3), seats("economy", 0), booked("ann", seats=held), awards=[WON])

    assert [each.open for each in shown.cabins] == open_seats
    assert [warning.code for warning in shown.warnings] == ["not_one_seat"]


def test_an_unknown_bought_cabin_revokes_nothing_and_frees_no_seat():
    shown = seen(tickets("business", 2, 1), booked("bob", "J", bought="hold"))

    assert shown.cabins[0].open == 1
    assert [each.code for each in shown.warnings] == ["unknown_cabin", "ticket_without_award"]
    assert seen(ticket("J", 5, bought="hold"), awards=[PAID]).passengers[0].award == PAID
