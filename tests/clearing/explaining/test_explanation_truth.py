"""Every claim in an explanation holds in the literal clear, round by round."""

import re
from collections import Counter
from fractions import Fraction
from typing import get_args

import pytest
from msgspec.structs import replace

from tests.support import flights as build
from tests.support.flights import load_flight
from tests.support.literal_flight import LEFT, _plain
from tests.support.literal_parties import LiteralParties
from tests.support.random_flights import keeping_flight, many_round_flights, random_flight
from tests.support.worth_flights import with_worths
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.basics.rules import VERSIONS
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.clearing.explaining.explanations import Explainer, Outcome
from upgrade_service.clearing.explaining.phrases import PHRASES
from upgrade_service.clearing.standing.eligibility import Ineligibility

FREED_TOO_LATE = PHRASES["freed_too_late"]


class Facts:
    """What the literal clear knows of one choice. `won` ends with the passenger's own round."""

    def __init__(self, judge, rounds, who, choice):
        self.judge, self.who, self.choice = judge, who, choice
        self.won, self.won_later = {}, {}
        for won in rounds:
            (self.won_later if who in self.won else self.won).update(won)
        self.cabin, self.name = judge.cabin_named(choice["cabin"]), _plain(choice["channel"])
        self.rules = judge.cabins.get(self.cabin, {})
        self.channel = self.rules.get("channels", {}).get(self.name)

    def contracts(self):
        asked = self.who, self.choice, self.cabin, self.name, self.channel
        if self.channel is None or not self.judge.takes_part(self.who) or not self.is_kept():
            return []
        return (
            self.judge.prices(asked[0], self.choice, self.name, self.channel)
            if self.judge.eligible(*asked)
            else []
        )

    def is_kept(self):
        return any(self.choice is kept for kept in self.judge.kept_choices(self.who))

    def bars(self, reason):
        judge, who, choice, channel = self.judge, self.who, self.choice, self.channel
        order = list(judge.cabins)
        claims = {
            "already_awarded": lambda: not (judge.is_listed(who) and self.is_kept()),
            "passenger_left": lambda: judge.status(who) in LEFT,
            "declined": lambda: judge.revoked_since_request(who, "declined"),
            "not_checked_in": lambda: judge.phase == "gate" and judge.status(who) == "booked",
            "unknown_cabin": lambda: self.cabin is None,
            "unknown_channel": lambda: self.cabin and channel is None,
            "cabin_not_reported": lambda: self.cabin not in judge.reports,
            "not_from_booked_cabin": lambda: (
                judge.home(who) not in self.rules.get("from", order[order.index(self.cabin) + 1 :])
            ),
            "fare_excluded": lambda: (
                judge.bookings[who]["fare"].upper() in channel["exclude_fares"]
            ),
            "tier_too_low": lambda: not judge.tier_suffices(who, channel),
            "party_too_large": lambda: len(judge.party[who]) > channel["max_party"],
            "amount_missing": lambda: not choice.keys() & {"bid", "up_to"},
            "below_minimum": lambda: (
                Fraction(choice.get("bid") or choice["up_to"]) < Fraction(channel[self.name]["min"])
            ),
            "copay_too_low": lambda: choice.get("copay", 0) < channel["copay"],
            "wrong_currency": lambda: judge.requests[who]["currency"].upper() != "USD",
            "payment_failed": lambda: any(
                a.channel == self.name for a in judge.revoked_since_request(who, "payment_failed")
            ),
            "not_open_yet": lambda: not judge.window_is_open(who, channel),
        }
        return claims[reason]()

    def is_held_back(self):
        """Whether one of their party could never have gone to this cabin with them."""
        judge = self.judge
        return self.cabin != judge.seat(self.who) and not all(
            judge.takes_part(member) and any(to == self.cabin for to, _ in judge.contracts(member))
            for member in judge.party.get(self.who, ())
        )

    def accepting(self):
        offer = self.who, self.contracts()[-1]
        return [
            slot for slot in self.rules["slots"] if self.judge.ranked(self.cabin, slot, [offer])
        ]

    def lost_on(self, slot):
        """What puts the block's weakest holder, at their limit, ahead of the passenger's best."""
        judge, mine = self.judge, (self.who, self.contracts()[-1])
        here = self.cabin, slot["name"]
        holders = [(who, terms) for who, (to, terms, s) in self.won.items() if (to, s) == here]
        if not holders:
            return None
        limits = []
        for who, terms in holders:
            left = judge.contracts(who)[judge.contracts(who).index((self.cabin, terms)) :]
            limits.append(
                judge.ranked(self.cabin, slot, [(who, t) for to, t in left if to == self.cabin])[0]
            )
        weakest = judge.ranked(self.cabin, slot, limits)[-1]
        assert judge.ranked(self.cabin, slot, [mine, weakest]) == [weakest, mine]
        channels = {
            name: n
            for n, group in enumerate(slot["channels"])
            for name in ([group] if isinstance(group, str) else group)
        }
        for criterion in slot["rank"]:
            theirs, own = (
                judge.score(criterion, *o, self.cabin, channels) for o in (weakest, mine)
            )
            if theirs != own:
                return criterion
        return "lottery"

    def had_seats(self):
        return self.seats_given(self.won) > 0

    def freed_too_late(self):
        return self.seats_given(self.won | self.won_later) > max(0, self.seats_given(self.won))

    def seats_given(self, won):
        freed = sum(self.judge.seat(who) == self.cabin for who in won)
        return self.judge.open_seats(self.cabin) + freed


def check_choice(facts, told, satisfied, adjusted):
    who, won = facts.who, facts.won
    cabin, terms, _ = won.get(who, (None, None, None))
    if not facts.contracts():
        assert told.outcome == "ineligible"
        assert facts.bars(told.reason)
    elif satisfied:
        assert told.outcome == "not_needed"
    elif cabin == facts.cabin and terms in facts.contracts():
        assert told.outcome == "awarded"
    elif facts.is_held_back():
        assert told.outcome == "party"
        assert "together or not at all" in told.message
    elif told.outcome == "party":
        assert "could not seat" in told.message
        assert adjusted
        assert cabin != facts.cabin
    elif any((lost := {slot["name"]: facts.lost_on(slot) for slot in facts.accepting()}).values()):
        assert told.outcome == "outranked"
        assert {each.slot: each.criterion for each in told.blocks} == lost
    else:
        assert told.outcome == ("reserved" if facts.had_seats() else "no_seats")
    if told.outcome in ("outranked", "reserved", "no_seats"):
        assert told.message.endswith(FREED_TOO_LATE) == facts.freed_too_late()


def check_flight(drawn):
    """Returns every outcome and reason that was given."""
    flight = load_flight(drawn.events, drawn.awards)
    trace = work_out(flight, parse_policy(drawn.toml), drawn.phase, drawn.at)
    judge, given = LiteralParties(drawn), []
    adjusted = bool(judge.split(pure := judge.outcome()))
    rounds = judge.rounds() if adjusted else [pure]
    for explanation in Explainer(trace).everyone():
        who, satisfied = explanation.passenger, False
        for choice, told in zip(judge.requests[who]["choices"], explanation.choices, strict=True):
            check_choice(Facts(judge, rounds, who, choice), told, satisfied, adjusted)
            satisfied |= told.outcome == "awarded"
            given += [told.outcome, told.reason, FREED_TOO_LATE in told.message and "too late"]
        assert satisfied == any(who in won for won in rounds) == (explanation.award is not None)
        for each in (explanation, *explanation.choices):
            assert not re.search(r"P\d|party\d", each.message)
    return given


def test_explanations_are_true_of_passengers_who_travel_alone():
    seen = Counter(each for seed in range(200) for each in check_flight(random_flight(seed)))

    assert set(seen) >= set(get_args(Outcome)) - {"party"}
    assert "party" not in seen


def test_explanations_are_true_of_holders_who_keep_their_free_choices():
    flights = [keeping_flight(seed, parties=seed % 2) for seed in range(60)]
    flights.append(keeping_flight(1068, parties=True))  # P4's partner can go nowhere
    flights.append(with_worths(keeping_flight)(1170))  # P5's high offer lacks the copay they paid

    seen = Counter(each for drawn in flights for each in check_flight(drawn))

    assert set(seen) >= {*get_args(Outcome), "already_awarded"}


@pytest.mark.parametrize("draw", [random_flight, keeping_flight])
def test_explanations_are_true_where_free_requests_have_worths(draw):
    flights = [with_worths(draw)(seed, parties=seed % 2) for seed in range(30)]

    seen = Counter(each for drawn in flights for each in check_flight(drawn))

    assert set(seen) >= set(get_args(Outcome))


def test_explanations_are_true_of_parties():
    flights = [random_flight(seed, parties=True) for seed in range(400, 650)]
    flights += many_round_flights()

    seen = Counter(each for drawn in flights for each in check_flight(drawn))

    reachable = set(get_args(Ineligibility)) - {"channel_closed"}  # these flights have no own terms
    assert set(seen) >= {*get_args(Outcome), *reachable, "too late"}


@pytest.mark.parametrize(
    ("limit", "rules", "why"),
    [(450, 4, "offer is worth more"), (300, 4, "who asked earlier"), (450, 3, "who asked earlier")],
)
def test_asking_earlier_is_the_reason_only_if_it_decided(limit, rules, why):
    def cleared(diaz_asked):
        baker = build.passenger("baker", build.cash(up_to=limit), requested_at=build.minute(0))
        diaz = build.passenger("diaz", build.cash(up_to=300), requested_at=build.minute(diaz_asked))
        flight = load_flight(build.flight(build.seats("business", 1), baker, diaz))
        policy = parse_policy(build.policy(build.block(rank=["value", "requested_at"])))
        return work_out(replace(flight, rules=VERSIONS[rules]), policy, "gate", build.GATE_TIME)

    assert why in Explainer(cleared(5)).passenger("diaz").choices[0].message
    assert [a.passenger for a in cleared(-5).clear.awards] == ["diaz" if limit == 300 else "baker"]
