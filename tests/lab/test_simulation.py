from decimal import Decimal

import pytest
from msgspec.structs import replace

from upgrade_service.clearing import RefusedError, clear
from upgrade_service.files import CONFIG_DIR, read_policies
from upgrade_service.lab.flights.demand import DEFAULT_DEMAND, read_demand
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.values import Deal
from upgrade_service.lab.parallel import Cores, every_core
from upgrade_service.lab.studies.baselines import Experience, Way, favourite, name_one, ways_of
from upgrade_service.lab.studies.simulation import simulate

POLICIES = read_policies(CONFIG_DIR)
DEFAULT = POLICIES["default"]
GENERATOR = FlightGenerator(
    replace(read_demand(), layouts=[{"business": 12, "economy": 60}]), 7, 30
)
ONE_CORE = Cores(None, lambda steps: None)


def test_reports_the_means_of_ordinary_clears_on_any_number_of_cores():
    flights = [GENERATOR.scenario(number).flight for number in range(30)]
    awards = [a for f in flights for a in clear(f, DEFAULT, at=f.details.departs_at).awards]
    steps = []

    with every_core(30, steps.append) as cores:
        result = simulate(DEFAULT, GENERATOR, cores)

    totals = {name: 30 * figure.value for name, figure in result.ranked["totals"].items()}
    assert totals["upgrades"] == pytest.approx(len(awards)) != 0
    assert totals["cash"] == pytest.approx(float(sum(Decimal(a.cash) for a in awards))) != 0
    assert totals["miles"] == pytest.approx(sum(a.miles for a in awards)) != 0
    assert result == simulate(DEFAULT, GENERATOR, ONE_CORE)
    assert sum(steps) == 230


def test_ranking_changes_nothing_where_nobody_has_a_second_channel():
    generator = replace(GENERATOR, demand=replace(GENERATOR.demand, offers_cash=0, offers_miles=0))

    result = simulate(DEFAULT, generator, ONE_CORE)

    assert result.baselines == {"first_choice": result.ranked, "likeliest": result.ranked}


def test_a_baseline_passenger_names_the_first_channel_that_they_may_use():
    flight = FlightGenerator(read_demand(), 1, 2).scenario(0).flight

    def channels(policy):
        narrowed, named = name_one(flight, ways_of(flight, policy), favourite)
        return {who: {c.channel for c in narrowed.preferences[who].choices} for who in named}

    usual, auction = channels(DEFAULT), channels(POLICIES["auction"])

    assert all(len(own) == 1 for own in usual.values())
    assert all(own != {"status"} for own in auction.values())
    assert any(usual[who] == {"status"} for who in auction)


def test_experience_prefers_the_way_that_cleared_more_often():
    free, low, high = (
        Way("status", 1, ("J",), 0),
        Way("cash", 1, ("J",), 9),
        Way("cash", 1, ("J",), 20),
    )
    won = Deal("J", 0, 0)
    tries = [(free, won), (free, None)] * 5 + [(low, None), (high, won)] * 10

    experience = Experience([tries])

    assert experience.likeliest("A", [free, low]) == free
    assert experience.likeliest("A", [free, high]) == high


def test_says_what_the_policy_does_not_know_and_refuses_another_currency():
    assert GENERATOR.misfits(DEFAULT) == []
    assert "has no channel 'status'" in GENERATOR.misfits(POLICIES["auction"])[0]
    bare = replace(GENERATOR, demand=replace(GENERATOR.demand, attributes={}, fares={"Q": 1}))
    fares, points = bare.misfits(POLICIES["tier-then-instrument"])
    assert ("fares" in fares, "attr.points" in points) == (True, True)
    with pytest.raises(RefusedError, match="in EUR and the demand in USD"):
        GENERATOR.misfits(replace(DEFAULT, currency="EUR"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("silver = 0.09", "silver = 0.99", "more than 1"),
        ("no_show =", "noshow =", "unknown field `noshow`"),
        ("[0.25, 1.0]", "[1.0, 0.25]", "lower share first"),
        ("first = 4", "suite = 4", "names 'suite'"),
        ("offers_cash = 0.08", "offers_cash = 8", "offers_cash"),
    ],
)
def test_refuses_a_wrong_demand_file(tmp_path, old, new, cause):
    path = tmp_path / "demand.toml"
    path.write_text(DEFAULT_DEMAND.read_text().replace(old, new))

    with pytest.raises(RefusedError, match=cause):
        read_demand(path)
