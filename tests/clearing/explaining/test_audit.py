"""The audit finds each kind of tampering, and nothing in a clear that was left alone."""

import uuid
from datetime import timedelta

import pytest
from msgspec.structs import replace

from tests.support.flights import (
    GATE_TIME,
    award,
    block,
    cash,
    flight,
    flight_status,
    load_flight,
    passenger,
    policy,
    seats,
)
from tests.support.random_flights import contested_flight, random_flight
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.explaining.audit import audit, instabilities

AUCTION = flight(
    seats("business", 2),
    passenger("ann", cash(up_to=400)),
    passenger("bob", cash(up_to=300)),
    passenger("cy", cash(up_to=150)),
)
BY_VALUE = policy(block(rank=["value"]))


def input_of(events=AUCTION, toml=BY_VALUE, awards=(), phase="gate", at=GATE_TIME):
    return ClearInput.of(load_flight(events, awards), parse_policy(toml), phase, at)


def committed(kept):
    result = kept.rework().clear
    issued = [replace(a, id=str(uuid.UUID(int=a.rank)), clear="c1") for a in result.awards]
    return replace(result, id="c1", awards=issued)


KEPT = input_of()
STORED = committed(KEPT)
ONE, TWO = STORED.awards


def test_passes_untouched_clears():
    flights = [random_flight(seed, parties=seed % 2) for seed in range(100)]
    for drawn in [*flights, *map(contested_flight, range(40))]:
        kept = input_of(drawn.events, drawn.toml, drawn.awards, drawn.phase, drawn.at)
        stored = committed(kept)

        assert audit(stored, kept, [*drawn.awards, *stored.awards]) == []


def test_passes_awards_that_were_since_confirmed_or_revoked():
    since = [ONE.confirmed(GATE_TIME), TWO.revoked("declined", GATE_TIME, "Prefers the aisle")]

    assert audit(STORED, KEPT, since) == []


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("flight", "ZZ200-2030-03-14-SFO"),
        ("phase", "advance"),
        ("at", GATE_TIME + timedelta(seconds=1)),
        ("policy", "other"),
        ("guarantee", "party_adjusted"),
        ("digest", "0" * 64),
        ("cabins", []),
    ],
)
def test_names_a_changed_field_of_the_clear(field, value):
    faults = audit(replace(STORED, **{field: value}), KEPT, STORED.awards)

    assert faults == [f"its {field} does not follow from its input"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("flight", "ZZ200-2030-03-14-SFO"),
        ("from_cabin", "premium"),
        ("cabin", "first"),
        ("channel", "status"),
        ("cash", "1.00"),
        ("miles", 1),
        ("currency", "EUR"),
        ("slot", "other"),
        ("awarded_at", GATE_TIME + timedelta(seconds=1)),
        ("requested_at", None),
        ("rank", 9),
    ],
)
def test_names_a_field_changed_in_both_copies_of_an_award(field, value):
    forged = [replace(ONE, **{field: value}), TWO]
    fault = f"gives {ONE.passenger} the {field} {value}, not {getattr(ONE, field)}"

    faults = audit(replace(STORED, awards=forged), KEPT, forged)

    assert faults == [f"the clear {fault}", f"the award endpoint {fault}"]


@pytest.mark.parametrize(
    ("forged", "fault"),
    [
        ([ONE], f"lacks the award due to {TWO.passenger}"),
        ([ONE, TWO, replace(TWO, passenger="cy")], "has an award for cy that is not due"),
    ],
)
def test_finds_a_missing_or_added_award_in_either_copy(forged, fault):
    assert audit(replace(STORED, awards=forged), KEPT, STORED.awards) == [f"the clear {fault}"]
    assert audit(STORED, KEPT, forged) == [f"the award endpoint {fault}"]


@pytest.mark.parametrize(
    "forged",
    [
        pytest.param([replace(ONE, id="other"), TWO], id="replaced"),
        pytest.param([replace(ONE, id=TWO.id), replace(TWO, id=ONE.id)], id="swapped"),
    ],
)
def test_finds_ids_that_differ_between_the_copies(forged):
    assert audit(STORED, KEPT, forged) == [
        "the clear and the award endpoint give its awards different ids"
    ]


def test_finds_an_award_that_names_another_clear():
    forged = [replace(ONE, clear="c2"), TWO]

    assert audit(replace(STORED, awards=forged), KEPT, STORED.awards) != []
    assert audit(STORED, KEPT, forged) != []


@pytest.mark.parametrize(
    "forged",
    [
        pytest.param(input_of([*AUCTION, seats("business", 1)]), id="seats"),
        pytest.param(input_of([*AUCTION, *passenger("cy", cash(bid=500))]), id="request"),
        pytest.param(input_of(toml=policy(cash={"copay": 10})), id="policy"),
        pytest.param(input_of(awards=[award("cy")]), id="earlier awards"),
    ],
)
def test_finds_a_changed_input(forged):
    assert "its digest does not follow from its input" in audit(STORED, forged, STORED.awards)


def test_reports_an_input_that_cannot_be_cleared():
    [fault] = audit(STORED, input_of([*AUCTION, flight_status("cancelled")]), STORED.awards)

    assert fault.startswith("its input cannot be cleared")


@pytest.mark.parametrize(
    "doctor",
    [
        pytest.param(lambda wins: {0: wins[0]}, id="a seat left empty"),
        pytest.param(lambda wins: wins | {0: replace(wins[0], rung=0)}, id="undercharged"),
        pytest.param(lambda wins: wins | {0: replace(wins[0], rung=6)}, id="overcharged"),
    ],
)
def test_the_stability_check_finds_a_doctored_round(doctor):
    trace = KEPT.rework()
    [honest] = trace.rounds
    doctored = replace(honest, wins=doctor(honest.wins))

    [fault] = instabilities(replace(trace, rounds=[honest, doctored]))

    assert fault.startswith("it is not stable")


def test_does_not_judge_a_clear_by_other_rules_than_its_own():
    (fault,) = audit(STORED, replace(KEPT, rules=KEPT.rules + 1), STORED.awards)

    assert "use a newer release" in fault
