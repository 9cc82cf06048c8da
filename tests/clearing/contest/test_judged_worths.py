"""One list over status, cash and miles, on random flights. A failure names its seed.

`test_judged_selling.py` holds flights with worths to the other guarantees.
"""

from collections import Counter
from math import prod

import pytest

from tests.support.crowded_flights import party_flight
from tests.support.literal_flight import STAY, _plain, is_paid, terms_of
from tests.support.literal_market import is_stable, place
from tests.support.literal_parties import LiteralParties
from tests.support.random_flights import random_flight
from tests.support.worth_flights import with_worths


@pytest.fixture(scope="module")
def cleared():
    flights = {seed: with_worths(random_flight)(seed, passengers=16) for seed in range(300)}
    return [(seed, drawn.literal(), drawn.clear()) for seed, drawn in flights.items()]


def contests(literal, result):
    """Yield each award with its block and terms, and a contract that the block turned away."""
    won = terms_of(result.awards)
    for loser in filter(literal.takes_part, literal.requests):
        wishes = literal.contracts(loser)
        for cabin, lost in wishes[: place(wishes, won.get(loser))]:
            blocks = {block["name"]: block for block in literal.cabins[cabin]["slots"]}
            for winner, (to, terms, slot) in won.items():
                rival = to == cabin and winner != loser
                if rival and literal.ranked(cabin, blocks[slot], [(loser, lost)]):
                    yield cabin, blocks[slot], (winner, terms), (loser, lost)


def test_the_awards_equal_the_literal_process(cleared):
    for seed, literal, result in cleared:
        assert terms_of(result.awards) == literal.outcome(), seed


def test_worths_and_offers_beat_each_other_in_every_kind_of_block(cleared):
    seen = set()
    for seed, literal, result in cleared:
        for cabin, block, won, lost in contests(literal, result):
            free = next((offer for offer in (won, lost) if literal.worth(cabin, *offer)), None)
            kinds = {terms.channel == "status" for _, terms in (won, lost)}
            if not free or len(kinds) == 1 or "value" not in block["rank"]:
                continue
            lead = literal.value(cabin, *won) - literal.value(cabin, *lost)
            own_terms = literal.records.get("terms.set", {}).get(cabin, {})
            settings = [
                "one block" if len(literal.cabins[cabin]["slots"]) == 1 else "several blocks",
                "value first" if block["rank"][0] == "value" else "value later",
                "own worths" if "worth" in own_terms else "the policy's worths",
            ]
            winner = "a worth" if free is won else "an offer"
            if lead > 0:
                seen |= {(seed, winner, setting) for setting in settings}
            elif lead == 0:
                seen.add((seed, winner, "a tie"))
    flights = Counter(case[1:] for case in seen)
    assert len(flights) == 14, flights
    assert min(flights.values()) >= 3, flights


def test_nobody_pays_a_worth(cleared):
    seen = Counter()
    for seed, literal, result in cleared:
        for won in result.awards:
            channel = literal.cabins[won.cabin]["channels"][won.channel]
            if "worth" in channel:
                assert not is_paid(won), seed
                seen[_plain(literal.bookings[won.passenger].get("tier")) in channel["worth"]] += 1
    assert min(seen[True], seen[False]) >= 20, seen


def test_no_set_of_contracts_blocks_the_awards(cleared):
    checked = 0
    for seed, literal, result in cleared:
        (agents, branches), won = literal.market(), terms_of(result.awards)
        outcome = {who: won.get(who, (literal.seat(who), STAY, "final")) for who in agents}
        sets = prod(place(own, outcome[who]) + 1 for who, own in agents.items())
        if 1 < sets <= 1000:  # it tries every one
            assert is_stable(agents, branches, outcome), seed
            checked += any(literal.worth(to, who, terms) for who, (to, terms, _) in won.items())
    assert checked >= 40


def test_a_party_has_the_worth_of_the_tier_that_the_policy_gives_it():
    seen = Counter()
    for seed in range(60):
        drawn = with_worths(party_flight)(seed)
        result, judge, alone = drawn.clear(), LiteralParties(drawn), drawn.literal()
        won = terms_of(result.awards)

        assert (won, result.guarantee) == judge.cleared(), seed
        seen[result.guarantee] += 1
        seen["a lent worth wins"] += any(
            judge.worth(cabin, who, terms) > alone.worth(cabin, who, terms)
            for who, (cabin, terms, _) in won.items()
        )
    assert min(seen.values()) >= 5, seen
