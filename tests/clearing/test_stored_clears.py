"""The audit passes what is honest and fails what is not."""

import pytest
from msgspec.structs import replace

from tests.support.crowded_flights import party_flight
from tests.support.flights import GATE_TIME, flight, free, load_flight, passenger, policy, seats
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.audit import audit, instabilities
from upgrade_service.clearing.clear_input import ClearInput

QUEUE = flight(
    seats("business", 1), passenger("ann", free(), tier="gold"), passenger("bob", free())
)


def stored(events=QUEUE, toml=None, awards=(), phase="gate", at=GATE_TIME):
    kept = ClearInput.of(load_flight(events, awards), parse_policy(toml or policy()), phase, at)
    result = kept.rework().clear
    issued = [replace(a, id=f"a{a.rank}", clear="1-x") for a in result.awards]
    return replace(result, id="1-x", awards=issued), kept


def test_honest_random_clears_pass():
    for seed in range(600):
        drawn = party_flight(seed)
        result, kept = stored(drawn.events, drawn.toml, drawn.awards, drawn.phase, drawn.at)

        assert audit(result, kept, result.awards) == [], seed


@pytest.mark.parametrize(
    "change",
    [{"passenger": "bob"}, {"cash": "1.00"}, {"miles": 1}, {"slot": "other"}, {"currency": "EUR"}],
)
def test_a_changed_award_fails_in_the_clear_and_at_the_endpoint(change):
    result, kept = stored()
    forged = [replace(result.awards[0], **change)]

    assert audit(replace(result, awards=forged), kept, result.awards)[0].startswith("the clear")
    assert audit(result, kept, forged)[0].startswith("the award endpoint")


def test_a_doubled_award_fails():
    result, kept = stored()

    assert audit(result, kept, result.awards * 2) == [
        "the award endpoint has an award for ann that is not due"
    ]


def test_the_stability_check_names_a_passenger_who_was_passed_over():
    workings = stored()[1].rework()
    [taken] = workings.rounds
    ladder, slot = taken.lists[1][0], taken.wins[0].slot
    to_bob = {1: replace(taken.wins[0], ladder=ladder, slot=slot)}

    [fault] = instabilities(replace(workings, rounds=[replace(taken, wins=to_bob)]))

    assert "'ann' prefers" in fault
