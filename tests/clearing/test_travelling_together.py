"""Parties go to the same cabin together or not at all."""

from collections import Counter

from tests.support.crowded_flights import party_flight
from tests.support.flights import (
    block,
    cabin,
    flight,
    free,
    minute,
    passenger,
    policy,
    policy_of,
    preferences,
    run_clear,
    seats,
    winners,
)
from tests.support.literal_flight import terms_of
from tests.support.party_judge import PartyJudge

# About one flight in a thousand needs the third step, so these seeds were searched for.
SEATED_ALONE = [6110, 10266, 12868, 14994, 19868]
SEATED_LATER = [2158, 2506, 3676, 4586, 5748, 6696, 7376, 10854, 11464, 11748, 11866, 13478]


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


def test_random_flights_get_the_outcome_of_the_literal_steps():
    steps = Counter()
    for seed in [*range(600), *SEATED_ALONE, *SEATED_LATER]:
        drawn = party_flight(seed)
        judge, result = PartyJudge(drawn), drawn.clear()

        assert (terms_of(result.awards), result.guarantee) == judge.whole_outcome(), seed
        steps += judge.steps + Counter([result.guarantee])

    assert len(steps) == 6, steps
    assert min(steps.values()) >= 5, steps


def test_no_party_is_split_and_none_is_left_that_would_fit():
    for seed in [*range(600, 2600), *SEATED_ALONE, *SEATED_LATER]:
        drawn = party_flight(seed)
        result, before = drawn.clear(), PartyJudge(drawn)
        cleared = drawn.plus(awards=result.awards)
        after = PartyJudge(cleared)

        assert before.split(terms_of(result.awards)) == [], seed
        for name in {award.cabin for award in result.awards}:
            assert after.open_seats(name) >= 0, seed
        if not drawn.awards:
            assert after.first_to_fit_alone() == {}, seed
            assert cleared.clear().awards == [], seed
