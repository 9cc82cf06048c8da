"""Which choices count, and at what price."""

from datetime import timedelta

import pytest

from tests.support.flights import (
    DEPARTS_AT,
    GATE_TIME,
    cabin,
    cash,
    flight,
    free,
    load_flight,
    miles,
    passenger,
    policy,
    policy_of,
    prices,
    run_clear,
    seats,
    winners,
)
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.standing.assessment import assess

WINDOWS = {"platinum": 120, "gold": 72}


def alone(*choices, **fields):
    return flight(seats("business", 1), passenger("ann", *choices, **fields))


def refusal(events, toml, phase="gate", at=GATE_TIME):
    """Why the only choice on the flight is ineligible, or None if it clears."""
    [[option]] = assess(load_flight(events), parse_policy(toml), phase, at).options.values()
    reason = option if isinstance(option, str) else None
    assert bool(run_clear(events, toml, phase=phase, at=at).awards) == (reason is None)
    return reason


@pytest.mark.parametrize(
    ("choice", "fields", "channels", "reason"),
    [
        (free(), {}, {}, None),
        (free("suite"), {}, {}, "unknown_cabin"),
        (free() | {"channel": "voucher"}, {}, {}, "unknown_channel"),
        (free(), {"cabin": "business"}, {}, "not_from_booked_cabin"),
        (free(), {"fare": " n"}, {"status": {"exclude_fares": ["N"]}}, "fare_excluded"),
        (free(), {"fare": "M"}, {"status": {"exclude_fares": ["N"]}}, None),
        (free(), {"tier": "silver"}, {"status": {"min_tier": "gold"}}, "tier_too_low"),
        (free(), {"tier": "GOLD "}, {"status": {"min_tier": "gold"}}, None),
        (free(), {"tier": "tin"}, {"status": {"min_tier": "silver"}}, "tier_too_low"),
        (free(), {}, {"status": {"min_tier": "silver"}}, "tier_too_low"),
        (cash(), {}, {}, "amount_missing"),
        (cash(bid="99.99"), {}, {}, "below_minimum"),
        (cash(bid=100), {}, {}, None),
        (miles(up_to=9_999), {}, {}, "below_minimum"),
        (miles(bid=10_000), {}, {"miles": {"copay": 75}}, "copay_too_low"),
        (miles(bid=10_000, copay="74.99"), {}, {"miles": {"copay": 75}}, "copay_too_low"),
        (miles(bid=10_000, copay=75), {}, {"miles": {"copay": 75}}, None),
        (cash(bid=100), {"currency": "EUR"}, {}, "wrong_currency"),
        (cash(bid=100), {"currency": "usd"}, {}, None),
        (miles(bid=10_000), {"currency": "EUR"}, {}, None),
        (free() | {"copay": 9}, {"currency": "EUR"}, {"status": {"copay": 9}}, "wrong_currency"),
    ],
)
def test_judges_a_choice(choice, fields, channels, reason):
    assert refusal(alone(choice, **fields), policy(**channels)) == reason


def test_a_cabin_must_have_been_reported():
    assert refusal(flight(passenger("ann", free())), policy()) == "cabin_not_reported"


@pytest.mark.parametrize(
    ("booked_in", "reason"), [("business", None), ("economy", "not_from_booked_cabin")]
)
def test_from_limits_the_cabins_that_may_move_up(booked_in, reason):
    toml = policy_of(cabin("first", **{"from": ["business"]}), cabin("business"))
    events = flight(seats("first", 1), passenger("ann", free("first"), cabin=booked_in))
    assert refusal(events, toml) == reason


@pytest.mark.parametrize(
    ("opens_hours", "tier", "away", "reason"),
    [
        (WINDOWS, "gold", timedelta(hours=72), None),
        (WINDOWS, "gold", timedelta(hours=72, microseconds=1), "not_open_yet"),
        (WINDOWS, "platinum", timedelta(hours=100), None),
        (WINDOWS, "silver", timedelta(minutes=1), "not_open_yet"),
        (1.5, None, timedelta(minutes=90), None),
        (1.5, "platinum", timedelta(minutes=91), "not_open_yet"),
        (None, None, timedelta(days=300), None),
    ],
)
def test_a_window_opens_by_tier_in_advance_and_for_all_at_the_gate(opens_hours, tier, away, reason):
    events, toml = alone(free(), tier=tier), policy(status={"opens_hours": opens_hours})
    assert refusal(events, toml, "advance", DEPARTS_AT - away) == reason
    assert refusal(events, toml, "gate", DEPARTS_AT - away) is None


def test_an_ineligible_choice_leaves_the_rest_of_the_list():
    assert prices(run_clear(alone(free("suite"), cash(bid=1), cash(bid=150)))) == {"ann": "150.00"}


@pytest.mark.parametrize(
    ("choice", "price"),
    [
        (cash(bid=460), "450.00"),
        (cash(bid=450), "450.00"),
        (cash(bid="449." + "9" * 35), "400.00"),
        (cash(bid=10**12), "500.00"),
        (cash(up_to=460), "100.00"),
        (free() | {"bid": 460}, "0.00"),
    ],
)
def test_charges_a_rung_that_was_offered(choice, price):
    assert prices(run_clear(alone(choice))) == {"ann": price}


def test_charges_the_copay_of_the_channel_and_not_the_most_agreed_to():
    [won] = run_clear(alone(miles(bid=22_000, copay=200)), policy(miles={"copay": 75})).awards
    assert (won.miles, won.cash, won.currency) == (20_000, "75.00", "USD")


@pytest.mark.parametrize(("currency", "price"), [("JPY", "100"), ("KWD", "100.000")])
def test_writes_cash_with_the_decimals_of_its_currency(currency, price):
    toml = policy_of(cabin("business"), currency=currency)
    assert prices(run_clear(alone(cash(bid=100), currency=currency), toml)) == {"ann": price}


def test_names_match_whatever_their_case_and_by_code():
    events = flight(
        seats(" j", 1),
        seats("Economy", 0),
        passenger("ann", {"cabin": "C ", "channel": " STATUS"}, cabin="ECONOMY"),
    )
    result = run_clear(events, policy(codes=["J", "c"]))
    assert winners(result) == {"ann": "business"}
    assert (result.awards[0].channel, result.awards[0].from_cabin) == ("status", "economy")
    assert result.warnings == []
