"""Explanations are true: each claim is checked against the literal judge's own ranking."""

import re
from collections import Counter
from typing import get_args

from tests.support.crowded_flights import party_flight
from tests.support.flights import (
    GATE_TIME,
    block,
    cash,
    flight,
    free,
    load_flight,
    miles,
    passenger,
    policy,
    seats,
)
from tests.support.literal_flight import _plain, _prices, terms_of
from tests.support.party_judge import PartyJudge
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.clears import work_out
from upgrade_service.clearing.eligibility import Ineligibility
from upgrade_service.clearing.explanations import Explainer, Outcome


def explain(events, toml, awards=(), phase="gate", at=GATE_TIME):
    workings = work_out(load_flight(events, awards), parse_policy(toml), phase, at)
    return workings.clear, {each.passenger: each for each in Explainer(workings).everyone()}


def said(events, toml, who):
    return [choice.message for choice in explain(events, toml)[1][who].choices]


def test_each_choice_has_a_sentence_to_read_out():
    events = flight(
        seats("business", 1),
        passenger("ann", cash(bid=50), free(), cash(up_to=400), miles(bid=50_000)),
        passenger("bob", cash(bid=300), tier="gold"),
    )

    assert said(events, policy(block(rank=["value", "tier"])), "ann") == [
        "An upgrade to business by cash starts at 100.00 USD, and your offer is below that.",
        "Others ranked ahead of you for business: the last seat open to you went to someone "
        "with an offer worth more than yours.",
        "You are upgraded to business by cash, for 350.00 USD.",
        "This choice was not needed, because you got one that you ranked higher.",
    ]


def test_a_member_is_told_who_holds_the_party_back_without_a_name():
    events = flight(
        seats("business", 2),
        passenger("ann", free(), party="x"),
        passenger("bob", free(), party="x", status="booked"),
    )

    assert said(events, policy(), "ann") == [
        "Your party moves together, and one of you had not checked in, which held the others back."
    ]


def contracts_of(judge, who, choice):
    cabin, name = judge.cabin_named(choice["cabin"]), _plain(choice["channel"])
    channel = cabin and judge.cabins[cabin].get("channels", {}).get(name)
    if channel is None or not judge.takes_part(who):
        return cabin, []
    eligible = judge.eligible(who, choice, cabin, name, channel)
    return cabin, _prices(choice, name, channel) if eligible else []


def first_difference(judge, slot, winner, loser):
    channels = {
        name: n
        for n, group in enumerate(slot["channels"])
        for name in ([group] if isinstance(group, str) else group)
    }
    assert judge.ranked(slot, [loser, winner]) == [winner, loser]
    for criterion in slot["rank"]:
        if judge.score(criterion, *winner, channels) != judge.score(criterion, *loser, channels):
            return criterion
    return "lottery"


def check_loss(judge, won, who, cabin, best, told):
    """In a clear of one round, the awards show all that each block had to give."""
    holders, accepting = {}, {}
    for slot in judge.cabins[cabin]["slots"]:
        seated = [
            (p, terms) for p, (to, terms, s) in won.items() if (to, s) == (cabin, slot["name"])
        ]
        holders[slot["name"]] = judge.ranked(slot, seated)
        if judge.ranked(slot, [(who, best)]):
            accepting[slot["name"]] = slot
    lost = {
        name: first_difference(judge, slot, holders[name][-1], (who, best))
        if holders[name]
        else None
        for name, slot in accepting.items()
    }
    had_seats = judge.open_seats(cabin) + sum(judge.home(p) == cabin for p in won) > 0
    if any(lost.values()):
        assert told.outcome == "outranked"
        assert {each.slot: each.criterion for each in told.blocks} == lost
    else:
        assert told.outcome == ("reserved" if had_seats else "no_seats")


def check_choice(judge, result, who, choice, told, satisfied):
    won = terms_of(result.awards)
    cabin, contracts = contracts_of(judge, who, choice)
    if not contracts:
        assert (told.outcome, bool(told.reason)) == ("ineligible", True)
    elif satisfied:
        assert told.outcome == "not_needed"
    elif who in won and won[who][0] == cabin and won[who][1] in contracts:
        assert told.outcome == "awarded"
    elif told.outcome == "party":
        held_back = not all(map(judge.takes_part, judge.party_of[who]))
        assert held_back or result.guarantee == "party_adjusted"
    elif result.guarantee == "exact":
        check_loss(judge, won, who, cabin, contracts[-1], told)
    else:
        slots = {slot["name"]: slot for slot in judge.cabins[cabin]["slots"]}
        for lost in (each for each in told.blocks if each.criterion):
            mine, slot = (who, contracts[-1]), slots[lost.slot]
            seated = [(p, t) for p, (to, t, s) in won.items() if (to, s) == (cabin, lost.slot)]
            ahead = [each for each in seated if judge.ranked(slot, [mine, each])[0] != mine]
            assert lost.criterion in {first_difference(judge, slot, each, mine) for each in ahead}


def test_every_explanation_on_random_flights_is_true():
    seen = Counter()
    for seed in range(1200):
        drawn = party_flight(seed)
        judge = PartyJudge(drawn)
        result, explained = explain(drawn.events, drawn.toml, drawn.awards, drawn.phase, drawn.at)
        assert set(explained) == set(judge.bookings)
        for who, explanation in explained.items():
            satisfied = False
            for choice, told in zip(
                judge.requests[who]["choices"], explanation.choices, strict=True
            ):
                check_choice(judge, result, who, choice, told, satisfied)
                satisfied |= told.outcome == "awarded"
                assert re.fullmatch(r"[A-Z].*\.", told.message)
                assert not re.search(r"P\d", told.message)
                seen.update([told.outcome, told.reason])
            assert satisfied == (explanation.award is not None)

    assert set(seen) >= {*get_args(Outcome), *get_args(Ineligibility)}
