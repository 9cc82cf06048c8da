"""`simulate --against` and `tune --against`: one policy beside today's sales under another."""

import json
import os
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from tests.lab.test_sales import DEFAULT, SILVER, asks, flight_of
from tests.lab.test_values_and_time import GENERATOR, ONE_CORE
from upgrade_service.clearing import parse_policy
from upgrade_service.cli.offline.simulate import simulate
from upgrade_service.cli.offline.tune import tune
from upgrade_service.files import CONFIG_DIR, read_policy
from upgrade_service.lab.estimates import Estimate
from upgrade_service.lab.flights.measures import Measures, measure
from upgrade_service.lab.studies import simulation
from upgrade_service.lab.studies.differences import differences
from upgrade_service.lab.studies.sales import contenders, today, training
from upgrade_service.lab.tuning.goals import BeatSale
from upgrade_service.lab.tuning.parameters import calibration_of
from upgrade_service.lab.tuning.rewriting import rewrite
from upgrade_service.lab.tuning.trials import Trial

ONE_LIST = read_policy(CONFIG_DIR / "one-list.toml")
SMALL_AIRCRAFT = """
[[layouts]]
business = 12
economy = 60

[[layouts]]
business = 6
economy = 90
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command on two small aircraft, and on one core."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(1), raising=False)
    monkeypatch.setattr(simulation, "PILOT_FLIGHTS", 1)
    short_haul = (CONFIG_DIR / "lab/short-haul.toml").read_text().partition("[[layouts]]")[0]
    Path("small.toml").write_text(short_haul + SMALL_AIRCRAFT)
    common = "--policy one-list --against default --demand small.toml"
    return lambda command, line: CliRunner().invoke(command, f"{common} {line}".split())


def test_a_tiers_gain_is_its_upgrades_worth_less_their_prices():
    """Silver's free seat is worth 300. A pays the floor of 150 for one worth 500."""
    scenario = flight_of(2, SILVER, asks("A", 500), asks("G", 100, tier="gold"))
    outcome = scenario.under(DEFAULT)

    reported = scenario.observe(outcome, DEFAULT).amounts
    searched = measure(scenario, scenario.askers(), outcome, DEFAULT).amounts

    for tier, gain in {"silver": 300, "no tier": 350, "gold": 0}.items():
        assert reported["gain_by_tier", tier] == searched["gains", tier] == gain


def test_todays_sales_get_our_ceilings_and_keep_higher_ones():
    """3,000 USD is 250,000 miles."""
    ceilings = contenders.ceilings_of(ONE_LIST) | {"premium": Decimal(100)}

    raised = contenders.with_ceilings(DEFAULT, ceilings)

    def ends(cabin):
        return [(c.rungs[0], c.rungs[-1]) for c in raised.cabin(cabin).channels.values()]

    assert ends("business") == [(0, 0), (150, 3000), (15_000, 250_000)]
    assert ends("premium") == [(0, 0), (50, 500), (5000, 30_000)]


def test_the_split_moves_in_all_cabins_and_in_each_and_only_where_there_is_one():
    variants = contenders.split_variants(DEFAULT, GENERATOR.demand)

    splits = {tuple(cabin.slots[0].seats for cabin in v.cabins[:3]) for v in variants}

    half = Fraction(1, 2)
    assert {(1, 1, 1), (half, Fraction(3, 4), half), (half, half, Fraction(1, 4))} < splits
    assert not list(contenders.split_variants(ONE_LIST, GENERATOR.demand))


def test_a_split_that_earns_more_at_the_members_cost_is_not_chosen():
    demand = replace(GENERATOR.demand, layouts=[{"business": 12, "economy": 200}], offers_miles=0)
    generator = replace(GENERATOR, demand=demand, flights=12)
    sells_all = parse_policy(DEFAULT.source.replace('"50%"', '"100%"'))

    def winners(*names):
        variants = {training.BIDS: ("pay_as_bid", [DEFAULT])}
        variants |= dict.fromkeys(names, ("pay_as_bid", [DEFAULT, sells_all]))
        return training.train(variants, generator, DEFAULT, ONE_CORE)[0]

    found = winners("most value", training.SPLIT)

    assert found["most value"].policy is sells_all
    assert found[training.SPLIT].policy is DEFAULT


@pytest.mark.parametrize(("settled", "flights"), [(10, 16), (-1, 32)])
def test_training_doubles_until_it_settles_and_says_if_it_does_not(monkeypatch, settled, flights):
    monkeypatch.setattr(training, "SETTLED", settled)
    demand = replace(GENERATOR.demand, layouts=[{"business": 12, "economy": 60}])
    generator, steps = replace(GENERATOR, demand=demand, flights=10), []

    _, trained = training.train(
        {training.BIDS: ("pay_as_bid", [DEFAULT])},
        generator,
        DEFAULT,
        type(ONE_CORE)(None, steps.append),
    )

    assert (trained.flights, sum(steps)) == (flights, 32)
    assert any("not settled" in note for note in today.caveats(DEFAULT, trained)) == (settled < 0)


def test_simulate_reports_each_aircraft_and_tier(run):
    found = json.loads(run(simulate, "--flights 12 --json").stdout)["today"]
    page = Path("simulation.html").read_text()

    assert (found["against"], found["tuned_minus"]) == ("default", {})
    assert found["shares"]["pay_as_bid"]["business, revenue"] == 0.5
    assert list(found["ranked_minus"]) == ["fixed_price", "pay_as_bid", "pay_as_bid_tuned_split"]
    assert list(found["by_aircraft"]) == ["12 business, 60 economy", "6 business, 90 economy"]
    for group, name in (("totals", "value"), ("gain_by_tier", "no tier")):
        parts = (
            each["flights"] * each["ranked_minus"]["pay_as_bid"][group][name]["value"]
            for each in found["by_aircraft"].values()
        )
        whole = found["ranked_minus"]["pay_as_bid"][group][name]["value"]
        assert sum(parts) / 12 == pytest.approx(whole, abs=1e-4)
    assert "Against pay as bid under default" in page
    assert "6 business, 90 economy, gain by tier, USD" in page


def test_tune_brings_long_haul_prices_down_to_a_short_flight(run):
    """Nobody here would pay the 775 USD that one-list asks for business."""
    done = run(tune, "--flights 40 --tries 48 --out tuned.toml --json")

    found = json.loads(done.stdout)
    edits = {(edit["cabin"], edit["setting"]): edit["after"] for edit in found["edits"]}
    assert found["against"] == "default"
    assert found["tried"][0]["value"] < 0 < max(point["value"] for point in found["tried"])
    assert {cabin for cabin, _ in edits} == {"business"}
    assert int(edits["business", "floors"]) < 300
    assert done.exit_code == (0 if found["verdict"] == "better" else 3)
    assert Path("tuned.toml").exists() == (found["verdict"] == "better")
    assert "Pay as bid" in Path("tuning.html").read_text()


@pytest.mark.parametrize(
    ("command", "line", "cause"),
    [
        (simulate, "--demand demand", "needs a demand that says what upgrades are worth"),
        (tune, "--demand demand --out t.toml", "needs a demand that says what upgrades are worth"),
        (simulate, "--against nothing", "no policy 'nothing'"),
        (tune, "own.jsonl --out t.toml", "--against are for synthetic flights"),
    ],
)
def test_bad_input_is_refused_with_its_cause(run, command, line, cause):
    done = run(command, line)

    assert done.exit_code != 0
    assert cause in done.stderr + str(done.exception)


def test_a_cabins_floors_and_ceilings_move_together_in_cash_and_miles():
    """600 USD is 50,000 miles, and 1,500 USD is 125,000."""
    params = calibration_of(ONE_LIST, ["business", "economy"], [])
    settings = tuple(map(Decimal, (950, 510, 175, 600, 1500)))

    written = parse_policy(rewrite(ONE_LIST.source, params, settings))

    assert differences(ONE_LIST, written) == [
        "business: status worth platinum 1,925, gold 1,050, silver 350 → "
        "platinum 950, gold 510, silver 175; "
        "cash prices 775 to 3,000 cash in 90 rungs → 600 to 1,500 cash in 37 rungs; "
        "miles prices 65,000 to 250,000 miles in 75 rungs → 50,000 to 125,000 miles in 31 rungs"
    ]


def test_what_a_calibration_reports_is_what_it_writes():
    cabins, random = [cabin.name for cabin in ONE_LIST.cabins], Random(1)
    params = calibration_of(ONE_LIST, cabins, [])
    place = random.randrange(10)
    settings = tuple(param.values[-1 - place] for param in params)

    written = parse_policy(rewrite(ONE_LIST.source, params, settings))

    assert tuple(param.written for param in calibration_of(written, cabins, [])) == settings


def against_the_sale(value, rate, gain, non_members=0):
    """Value is known to within 10, gold's rate to 0.2 points and its gain to 10."""

    def within(margin, change):
        return Estimate(change, change - margin, change + margin)

    rates = {"gold": within(0.002, rate), "no tier": within(0.002, non_members)}
    change = Measures(within(10, value), Estimate(0), rates, {"gold": within(10, gain)})
    return Trial(change, change)


SALE = against_the_sale(3000, 0.3, 1000).level


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ((50, -0.004, -19, -0.1), "better"),
        ((5, 0, 0), "nothing_better"),
        ((500, -0.006, 0), "targets_not_met"),
        ((500, 0.05, -21), "targets_not_met"),
    ],
    ids=[
        "within the tolerance",
        "no clear gain",
        "a rate falls",
        "the same rate, in a worse cabin",
    ],
)
def test_no_member_tier_may_pay_for_the_gain(change, verdict):
    assert BeatSale({}, SALE).judge(SALE, against_the_sale(*change)) == verdict


def test_a_fall_that_may_be_chance_does_not_fail_a_policy():
    trial = against_the_sale(500, 0, 0)
    unclear = replace(trial.change, rates={"gold": Estimate(-0.01, -0.025, 0.005)})

    assert BeatSale({}, SALE).judge(SALE, replace(trial, change=unclear)) == "better"


def test_the_finalist_chosen_neither_costs_a_tier_nor_sells_nothing_to_be_safe():
    changes = (900, 0, -900), (-3000, 0.1, 90), (400, 0, 0), (401, 0, -5)

    assert BeatSale({}, SALE).choose([against_the_sale(*each) for each in changes]) == 2


def test_the_luck_of_the_searchs_flights_is_taken_out():
    """The leader seemed to cost gold 8% of its gain, and on more flights cost it nothing."""
    goal, similar = BeatSale({}, SALE), against_the_sale(0, 0.1, -60).change
    before = min(goal.slacks(similar))

    goal.correct(against_the_sale(0, 0, -80).change, against_the_sale(0, 0, 0).change)

    assert (before, min(goal.slacks(similar))) == pytest.approx((-0.015, 0.005))
