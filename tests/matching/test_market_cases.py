"""The paper's worked examples, and the one in the package's docstring."""

import doctest
import json
from pathlib import Path

import msgspec
import pytest

from upgrade_service import matching
from upgrade_service.matching import find_instability, parse_market, solve

CASES = sorted((Path(__file__).parents[1] / "cases" / "markets").glob("*.json"))


def test_the_cases_are_there():
    assert len(CASES) >= 8


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_gives_the_expected_stable_outcome(case):
    text = case.read_text()
    market = parse_market(text)
    outcome = solve(market)
    assert msgspec.to_builtins(outcome) == json.loads(text)["expected"]
    assert find_instability(market, outcome) is None


def test_the_docstring_example_runs():
    failed, attempted = doctest.testmod(matching)
    assert attempted
    assert not failed
