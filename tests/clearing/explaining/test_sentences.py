"""What is read out is plain, and true of the money."""

import re
from collections import Counter
from decimal import Decimal
from typing import get_args

import pytest

from tests.support.flights import (
    GATE_TIME,
    SENT_AT,
    award,
    block,
    cabin,
    cash,
    flight,
    free,
    load_flight,
    minute,
    own_terms,
    passenger,
    policy,
    policy_of,
    preferences,
    seats,
)
from tests.support.random_flights import (
    keeping_flight,
    oversold_flight,
    random_flight,
    selling_flight,
)
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.clearing.contest.relief import Hindrance
from upgrade_service.clearing.explaining.explanations import Explainer
from upgrade_service.clearing.explaining.phrases import FORESEEN, PHRASES
from upgrade_service.clearing.explaining.phrases_of_rules_1_and_2 import RELEASED
from upgrade_service.clearing.flight.awards import RevocationReason
from upgrade_service.clearing.reports.offers import quote
from upgrade_service.clearing.standing.eligibility import Ineligibility
from upgrade_service.clearing.standing.roster import Exclusion

JARGON = re.compile(
    r"\b(clear|block|slot|channel|way of|ways of|tier|rank|rung|ladder|award|revo[kc]|declin|copay"
    r"|forfeit|eligib|standing|criteri|lottery|revenue|loyalty|polic|part(y|ies)|operational|attr)",
    re.IGNORECASE,
)
NAMES_OF_THE_RANDOM_POLICIES = re.compile(r"\b(s\d|spend|disrupted|by status)\b|[_{}]|None")
PAID = {"channel": "cash", "cash": "300.00"}
TWO_CABINS = cabin("business", block(rank=["value"])), cabin("premium")


def quoted(events, toml, *awards):
    return quote(load_flight(events, awards), parse_policy(toml), "ann", "gate", GATE_TIME)


def explained(events, toml, *awards):
    trace = work_out(load_flight(events, awards), parse_policy(toml), "gate", GATE_TIME)
    return Explainer(trace).passenger("ann").message


def test_every_phrase_is_short_and_free_of_jargon():
    for phrase in {*PHRASES.values(), *FORESEEN.values()}:
        assert not JARGON.search(re.sub(r"{\w+}", "", phrase)), phrase
        assert not re.search("{(slot|channel|name)}", phrase), phrase
        assert len(phrase.split()) <= 20, phrase


@pytest.mark.parametrize("phrases", [PHRASES, RELEASED], ids=["today", "released"])
def test_every_reason_has_its_phrase(phrases):
    losses = [reason for kind in get_args(RevocationReason) for reason in get_args(kind)]

    assert {f"lost.{reason}" for reason in losses} <= phrases.keys()
    assert {f"excluded.{reason}" for reason in get_args(Exclusion)} <= phrases.keys()
    assert {f"hindrance.{reason}" for reason in get_args(Hindrance)} <= phrases.keys()
    assert all({reason, f"bar.{reason}"} & phrases.keys() for reason in get_args(Ineligibility))


def everything_said(drawn, relieve):
    loaded = drawn.loaded()
    trace = work_out(*loaded, drawn.phase, drawn.at, relieve=relieve)
    for preview in (False, True):
        for each in Explainer(trace, preview=preview).everyone():
            yield from (each.message, each.relief, *(choice.message for choice in each.choices))
    for who in ("P0", "P1"):
        told = quote(*loaded, who, drawn.phase, drawn.at)
        yield from (told.message, *(offer.message for offer in told.offers))


@pytest.mark.parametrize("draw", [selling_flight, keeping_flight, oversold_flight])
def test_no_jargon_gets_in_through_a_policy(draw):
    flights = (draw(seed, parties=seed % 2) for seed in range(40))
    said = {s for drawn in flights for s in everything_said(drawn, draw is oversold_flight) if s}

    assert len(said) > 100
    assert [s for s in said if JARGON.search(s) or NAMES_OF_THE_RANDOM_POLICIES.search(s)] == []


def check_price(drawn, who, said):
    """Holds the reason to the literal clear, and returns it."""
    judge = drawn.literal()
    won, terms, _ = judge.outcome()[who]
    if not (terms.cash or terms.miles):
        assert "no charge." in said or "now free." in said
        return "free"
    channel, request = judge.cabins[won]["channels"][terms.channel], judge.requests[who]
    amount = terms.miles or terms.cash - channel.get("copay", 0)
    is_lowest = terms.channel == "status" or amount == Decimal(str(channel[terms.channel]["min"]))
    assert ("the lowest price" in said) == is_lowest
    if is_lowest:
        return "lowest"
    own = [
        choice
        for choice in request["choices"]
        if (judge.cabin_named(choice["cabin"]), choice["channel"].lower()) == (won, terms.channel)
    ]
    step = Decimal(str(channel[terms.channel]["step"]))
    price = Decimal(amount.numerator) / amount.denominator
    if "your own bid" in said:
        bids = [Decimal(str(choice["bid"])) for choice in own if "bid" in choice]
        rounded = "rounded down" in said
        assert any(bid > price if rounded else bid == price for bid in bids)
        return "rounded" if rounded else "bid"
    assert "the least that beats the next offer" in said
    for offer, wins in ((price, True), (price - step, False)):
        only = {"cabin": won, "channel": terms.channel, "bid": str(offer), "copay": 80}
        again = drawn.plus(request | {"choices": [only], "occurred_at": minute(9)}).literal()
        assert (who in again.outcome()) == wins
    return "next"


def test_the_reason_for_a_price_is_true_and_the_same_in_a_preview_and_a_quote():
    seen = Counter()
    for drawn in (random_flight(seed, earlier_awards=False) for seed in range(400)):
        trace = work_out(*drawn.loaded(), drawn.phase, drawn.at)
        for who in (won.passenger for won in trace.clear.awards):
            said = Explainer(trace).passenger(who).message
            foreseen = Explainer(trace, preview=True).passenger(who).message
            seen[check_price(drawn, who, said)] += 1
            assert foreseen.partition(" for ")[2] == said.partition(" for ")[2]
            assert quote(*drawn.loaded(), who, drawn.phase, drawn.at).message == foreseen

    assert min(seen[reason] for reason in ("free", "lowest", "bid", "rounded", "next")) >= 3


@pytest.mark.parametrize(
    ("since", "why"),
    [
        ([], ", the least that it took to win the seat"),
        (
            preferences("ann", cash(bid=300), occurred_at=minute(2)),
            ", the least that it took to win the seat",
        ),
        (
            own_terms("business", prices={"cash": {"min": 300, "max": 300}}),
            ", which is the lowest price",
        ),
    ],
)
def test_a_holder_is_told_only_what_is_still_certain_of_their_price(since, why):
    events = flight(seats("business", 1), passenger("ann", cash(up_to=400)), since)
    held = award("ann", **PAID, awarded_at=SENT_AT).confirmed(SENT_AT)

    assert quoted(events, policy(), held).message == (
        f"You have an upgrade to business for 300.00 USD{why}."
    )


@pytest.mark.parametrize(
    ("held", "key", "won"),
    [
        ("business", "keep_free", "You keep your seat in business, and it is now free."),
        ("premium", "stay_listed", "You are upgraded to business for no charge."),
    ],
)
def test_a_better_upgrade_says_that_the_earlier_payment_is_refunded(held, key, won):
    ann = passenger("ann", free(), cash(held, bid=300))
    events = flight(seats("business", 1), seats("premium", 1), ann)
    moment = events, policy_of(*TWO_CABINS, **{key: True}), award("ann", held, **PAID)

    assert explained(*moment) == f"{won} Anything you paid for {held} before is refunded."
    assert quoted(*moment).message.endswith(f"you paid for {held} before would be refunded.")


@pytest.mark.parametrize(
    ("forfeit", "money"),
    [
        ([], "The 300.00 USD that you paid for the upgrade is refunded."),
        (["declined"], "The 300.00 USD that you paid for the upgrade is kept, and not refunded."),
    ],
)
def test_a_decline_says_what_becomes_of_the_money_and_earns_no_discount(forfeit, money):
    events = flight(seats("business", 1), seats("premium", 1), passenger("ann", cash(bid=300)))
    paid = award("ann", **PAID).confirmed(SENT_AT)
    declined = paid.revoked("declined", SENT_AT, forfeit=forfeit)

    told = quoted(events, policy_of(*TWO_CABINS), declined)

    assert told.suggestion.cabin == "premium"
    assert told.message == (
        f"You turned down your upgrade to business. {money} Premium would be yours for no charge."
    )


def test_asking_again_for_something_else_does_not_bring_the_discount_back():
    again = preferences(
        "ann", cash("premium", bid=100), requested_at=minute(5), occurred_at=minute(5)
    )
    events = flight(seats("business", 1), seats("premium", 0), passenger("ann"), again)
    declined = award("ann", **PAID).revoked("declined", SENT_AT)

    told = quoted(events, policy_of(*TWO_CABINS), declined)

    assert (told.places, told.suggestion) == ({"premium": 1}, None)


@pytest.mark.parametrize(("more", "kind"), [({}, "free"), ({"certificate": {}}, "status")])
def test_a_channel_is_named_only_where_its_cost_does_not_tell_it_apart(more, kind):
    business = cabin(
        "business", block(rank=["channel"], channels=["status", "cash", "miles", *more])
    )
    business["channels"] |= more
    events = flight(seats("business", 1), passenger("ann", cash(bid=300)), passenger("bob", free()))
    trace = work_out(load_flight(events), parse_policy(policy_of(business)), "gate", GATE_TIME)

    (choice,) = Explainer(trace).passenger("ann").choices

    assert choice.message.endswith(f"someone in line for {kind} upgrades, which come first.")
