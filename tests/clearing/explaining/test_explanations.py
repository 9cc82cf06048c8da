"""The sentences that a gate agent reads out."""

import pytest

from tests.support.flights import (
    DEPARTS_AT,
    GATE_TIME,
    SENT_AT,
    award,
    block,
    cabin,
    cash,
    flight,
    free,
    load_flight,
    miles,
    passenger,
    policy,
    policy_of,
    preferences,
    seats,
)
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.clearing.explaining.explanations import Explainer


def told_ann(events, toml=None, *, awards=(), phase="gate", at=GATE_TIME):
    trace = work_out(load_flight(events, awards), parse_policy(toml or policy()), phase, at)
    return [(each.outcome, each.message) for each in Explainer(trace).passenger("ann").choices]


def test_gives_the_whole_price():
    events = flight(seats("business", 1), passenger("ann", miles(up_to=20_000, copay=80)))

    assert told_ann(events, policy(miles={"copay": 75})) == [
        (
            "awarded",
            "You are upgraded to business for 10,000 miles plus 75.00 USD, "
            "which is the lowest price.",
        )
    ]


def test_names_the_criterion_in_each_block():
    events = flight(
        seats("business", 2),
        passenger("ann", free()),
        passenger("bob", cash(bid=100)),
        passenger("cy", free(), tier="gold"),
    )

    assert told_ann(events, policy(block("revenue", 1, rank=["value"]), block())) == [
        (
            "outranked",
            "Others came first for business: one seat went to someone whose offer is worth more, "
            "and one seat went to someone with higher frequent-flyer status.",
        )
    ]


@pytest.mark.parametrize(
    ("rules", "whom"),
    [
        ({"channels": ["cash"]}, "other kinds of upgrade"),
        ({"min_tier": "gold"}, "passengers with higher frequent-flyer status"),
    ],
)
def test_says_for_whom_empty_seats_are_kept(rules, whom):
    events = flight(seats("business", 1), passenger("ann", free()))
    toml = policy(block("kept", 1, **rules), block())

    assert told_ann(events, toml) == [
        ("reserved", f"We set aside the spare seats in business for {whom}.")
    ]


@pytest.mark.parametrize(
    ("unsold", "sentence"),
    [
        (1, "We are keeping the empty seats in business on sale for now."),
        (0, "There was no seat to spare in business."),
    ],
)
@pytest.mark.parametrize("held", [2, {"72": 0, "24": 2}])
def test_mentions_held_back_seats_only_if_there_are_any(unsold, sentence, held):
    events = flight(seats("business", unsold), passenger("ann", free()))
    told = told_ann(events, policy(hold_back=held), phase="advance", at=DEPARTS_AT)

    assert told == [("no_seats", sentence)]


def test_offers_to_split_a_party_that_did_not_fit():
    events = flight(
        seats("business", 1), *(passenger(who, free(), party="x") for who in ("ann", "bob"))
    )

    assert told_ann(events) == [
        (
            "party",
            "We could not seat your group of 2 in business. You can ask to go up separately.",
        )
    ]


@pytest.mark.parametrize(
    ("ann", "awards", "sentence"),
    [
        (
            preferences("ann", free()),
            [],
            "We have your request, but cannot find your booking on this flight.",
        ),
        (
            passenger("ann", free(), cabin="hold"),
            [],
            "We cannot tell from your booking which cabin you are in.",
        ),
        (
            passenger("ann", free(), cabin="business"),
            [award("ann").confirmed(SENT_AT).revoked("downgrade", SENT_AT)],
            "You will be in line again once your ticket shows your old cabin.",
        ),
    ],
)
def test_says_what_is_wrong_with_a_booking(ann, awards, sentence):
    assert told_ann(flight(seats("business", 1), ann), awards=awards) == [("ineligible", sentence)]


def test_refuses_to_explain_a_stranger():
    with pytest.raises(NotFoundError):
        told_ann(flight(seats("business", 1), passenger("bob", free())))


def test_each_choice_has_a_sentence_to_read_out():
    events = flight(
        seats("business", 1),
        passenger("ann", cash(bid=50), free(), cash(up_to=400), miles(bid=50_000)),
        passenger("bob", cash(bid=300), tier="gold"),
    )

    assert [said for _, said in told_ann(events, policy(block(rank=["value", "tier"])))] == [
        "Cash upgrades to business start at 100.00 USD, which is more than you offered.",
        "The last seat open to you in business went to someone whose offer is worth more.",
        "You are upgraded to business for 350.00 USD, the least that beats the next offer.",
        "You did not need this, because you got an upgrade that you preferred.",
    ]


def test_a_member_is_told_who_holds_the_party_back_without_a_name():
    events = flight(
        seats("business", 2),
        passenger("ann", free(), party="x"),
        passenger("bob", free(), party="x", status="booked"),
    )

    assert [said for _, said in told_ann(events)] == [
        "Your group moves up together or not at all, and one of you had not checked in."
    ]


def test_one_who_stays_listed_and_gets_nothing_better_keeps_their_upgrade():
    events = flight(
        seats("business", 0), seats("premium", 1), passenger("ann", free(), free("premium"))
    )
    rules = parse_policy(policy_of(cabin("business"), cabin("premium"), stay_listed=True))

    trace = work_out(load_flight(events, [award("ann", "premium")]), rules, "gate", GATE_TIME)

    assert Explainer(trace).passenger("ann").message == (
        "You keep your upgrade to premium. We could not improve on it."
    )


def test_a_relief_that_moved_nobody_says_so():
    events = flight(seats("business", 0), seats("economy", -1), passenger("ann"))
    rules = parse_policy(policy_of(cabin("business"), oversale={"rank": ["tier"]}))

    trace = work_out(load_flight(events), rules, "gate", GATE_TIME, relieve=True)

    told = Explainer(trace).passenger("ann").relief
    assert told == "We moved nobody up from your cabin to make room."
