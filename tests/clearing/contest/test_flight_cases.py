"""The worked flights, through the service and through the judge of the property tests."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from tests.support.flights import run_clear
from tests.support.literal_flight import LiteralFlight, terms_of

CASES = Path(__file__).parents[2] / "cases" / "flights"
NAMES = sorted(case.name for case in CASES.iterdir())
BEYOND_THE_JUDGE = {"couple-passed-over", "widebody"}  # one has a party, one would take minutes
FIELDS = ("passenger", "cabin", "channel", "cash", "miles", "slot")


def read(name):
    events = [json.loads(line) for line in (CASES / name / "events.jsonl").read_text().splitlines()]
    expected = json.loads((CASES / name / "expected.json").read_text())
    moment = {"phase": expected["phase"], "at": datetime.fromisoformat(expected["at"])}
    return events, (CASES / name / "policy.toml").read_text(), moment, expected["awards"]


def test_the_cases_are_there():
    assert len(NAMES) >= 12


@pytest.mark.parametrize("name", NAMES)
def test_gives_the_expected_awards(name):
    events, toml, moment, expected = read(name)
    awards = run_clear(events, toml, **moment).awards
    found = [tuple(getattr(award, field) for field in FIELDS) for award in awards]
    assert sorted(found) == sorted(tuple(award[field] for field in FIELDS) for award in expected)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in BEYOND_THE_JUDGE])
def test_the_literal_process_agrees(name):
    events, toml, moment, _ = read(name)
    awards = run_clear(events, toml, **moment).awards
    assert LiteralFlight(events, toml, **moment).outcome() == terms_of(awards)
