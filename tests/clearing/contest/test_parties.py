"""Who counts as a party, and which party gives way."""

import pytest

from tests.support.flights import (
    SENT_AT,
    award,
    block,
    cabin,
    cash,
    flight,
    free,
    minute,
    passenger,
    policy,
    policy_of,
    preferences,
    prices,
    run_clear,
    seats,
    winners,
)


def party(*names, choice=None, **fields):
    choice = choice or free()
    return [each for who in names for each in passenger(who, choice, party=names[0], **fields)]


def test_a_seat_that_a_couple_cannot_share_goes_to_the_next_in_line():
    events = flight(seats("business", 1), party("ann", "bob", tier="gold"), passenger("cy", free()))

    result = run_clear(events)

    assert (winners(result), result.guarantee) == ({"cy": "business"}, "party_adjusted")


def test_a_couple_that_loses_outright_keeps_the_exact_guarantee():
    events = flight(seats("business", 1), party("ann", "bob"), passenger("cy", free(), tier="gold"))

    result = run_clear(events)

    assert (winners(result), result.guarantee) == ({"cy": "business"}, "exact")


def test_members_who_want_different_cabins_both_stay():
    events = flight(
        seats("first", 2),
        seats("business", 2),
        passenger("ann", free("first"), party="x"),
        passenger("bob", free(), party="x"),
    )

    assert run_clear(events, policy_of(cabin("first"), cabin("business"))).awards == []


def test_members_pay_their_own_prices():
    events = flight(
        seats("business", 2),
        passenger("ann", cash(bid=200), party="x"),
        passenger("bob", free(), party="x"),
    )

    assert prices(run_clear(events)) == {"ann": "200.00", "bob": "0.00"}


@pytest.mark.parametrize("merit", [{"tier": "silver"}, {"requested_at": minute(-1)}])
@pytest.mark.parametrize(("best", "seated"), [("ben", {"ann", "ben"}), ("di", {"cy", "di"})])
def test_of_two_split_parties_the_one_with_the_best_member_is_seated(merit, best, seated):
    members = [("ann", "x", "Y"), ("ben", "x", "N"), ("cy", "y", "Y"), ("di", "y", "N")]
    travellers = [
        passenger(who, free(), party=name, fare=fare, **merit if who == best else {})
        for who, name, fare in members
    ]

    result = run_clear(flight(seats("business", 2), *travellers), policy(block(rank=["fare"])))

    assert set(winners(result)) == seated


def test_a_member_without_a_booking_holds_the_other_back():
    events = flight(seats("business", 2), party("ann"), preferences("bob", free(), party="ann"))

    assert run_clear(events).awards == []


def test_a_member_who_withdraws_every_choice_holds_nobody_back():
    events = flight(seats("business", 1), party("ann", "bob"), preferences("bob", party="ann"))

    assert winners(run_clear(events)) == {"ann": "business"}


def test_check_in_holds_nobody_back_in_advance():
    events = flight(seats("business", 2), party("ann", "bob", status="booked"))

    assert set(winners(run_clear(events, phase="advance"))) == {"ann", "bob"}


def test_a_revocation_touches_one_member_who_then_clears_alone():
    events = flight(seats("business", 2), party("ann", "bob"))
    awards = [award("ann"), award("bob", channel="cash").revoked("payment_failed", SENT_AT)]

    result = run_clear(events, awards=awards)

    assert (winners(result), result.guarantee) == ({"bob": "business"}, "exact")
    assert result.cabins[0].open == 1


def test_a_member_who_declined_no_longer_counts_towards_max_party():
    events = flight(seats("business", 3), party("ann", "bob", "cy"))
    pairs_only = policy(status={"max_party": 2})
    declined = [award("cy").revoked("declined", SENT_AT)]

    assert run_clear(events, pairs_only).awards == []
    assert set(winners(run_clear(events, pairs_only, awards=declined))) == {"ann", "bob"}


@pytest.mark.parametrize(("party_tier", "seated"), [("own", {"cy"}), ("best", {"ann", "bob"})])
def test_a_lent_tier_counts_in_the_ranking(party_tier, seated):
    events = flight(
        seats("business", 2),
        party("ann", tier="platinum"),
        passenger("bob", free(), party="ann"),
        passenger("cy", free(), tier="gold"),
    )

    result = run_clear(events, policy_of(cabin("business"), party_tier=party_tier))

    assert set(winners(result)) == seated


def couple(*choices, second=None, **fields):
    choices = choices or [free()]
    return [
        *passenger("ann", *choices, party="k7q2", tier="platinum", **fields),
        *passenger("bob", *choices, party=" K7Q2", **fields | (second or {})),
    ]


def test_a_couple_that_fits_keeps_the_exact_guarantee():
    result = run_clear(flight(seats("business", 2), couple()))

    assert (set(winners(result)), result.guarantee) == ({"ann", "bob"}, "exact")


def test_a_couple_takes_a_lower_cabin_rather_than_be_split():
    events = flight(seats("first", 1), seats("business", 2), couple(free("first"), free()))

    result = run_clear(events, policy_of(cabin("first"), cabin("business")))

    assert winners(result) == {"ann": "business", "bob": "business"}
    assert result.guarantee == "party_adjusted"


def test_a_member_who_has_not_checked_in_holds_the_other_back():
    assert run_clear(flight(seats("business", 2), couple(second={"status": "booked"}))).awards == []


def test_a_member_who_has_left_holds_nobody_back():
    events = flight(seats("business", 2), couple(second={"status": "no_show"}))

    assert set(winners(run_clear(events))) == {"ann"}


def test_preferences_without_the_party_split_it():
    events = flight(seats("business", 1), couple(), preferences("bob", free()))

    assert set(winners(run_clear(events))) == {"ann"}


def test_party_tier_best_lends_the_tier_in_every_rule():
    events = flight(seats("business", 2), couple())
    members_only = cabin("business", block(min_tier="gold"), status={"min_tier": "gold"})

    assert run_clear(events, policy_of(members_only)).awards == []
    assert len(run_clear(events, policy_of(members_only, party_tier="best")).awards) == 2


def test_max_party_bars_a_larger_party():
    events = flight(seats("business", 3), couple(), passenger("cy", free(), requested_at=minute(1)))

    assert set(winners(run_clear(events, policy(status={"max_party": 1})))) == {"cy"}
    assert len(run_clear(events, policy(status={"max_party": 2})).awards) == 3
