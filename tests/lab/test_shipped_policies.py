"""Each policy in `config/` does what its opening comment says."""

from collections import Counter
from functools import cache

import pytest
from msgspec.structs import replace

from upgrade_service.clearing.policy.notes import policy_notes
from upgrade_service.files import CONFIG_DIR, read_policies
from upgrade_service.lab.flights.demand import read_demand
from upgrade_service.lab.flights.generator import FlightGenerator

POLICIES = read_policies(CONFIG_DIR)


@cache
def channels_awarded(name):
    scenarios = map(FlightGenerator(read_demand(), 1, 10).scenario, range(10))
    clears = [scenario.under(POLICIES[name]).clear for scenario in scenarios]
    return Counter(award.channel for result in clears for award in result.awards)


@pytest.mark.parametrize("name", POLICIES)
def test_is_sound_and_says_when_to_choose_it(name):
    assert "Choose it" in POLICIES[name].source.splitlines()[0]
    # The older policies' ceilings differ in value, and must stay as they were released.
    notes = policy_notes(replace(POLICIES[name], keep_free=True))
    assert [note for note in notes if "cannot match the ceiling" not in note] == []
    assert channels_awarded(name).total() > 50


def test_free_upgrades_fall_from_loyalty_first_to_none_in_the_auction():
    order = ["auction", "revenue-first", "default", "loyalty-first"]

    auction, revenue, default, loyalty = (channels_awarded(name)["status"] for name in order)

    assert 0 == auction < revenue < default < loyalty
