from datetime import timedelta
from decimal import Decimal

import pytest
from msgspec import convert
from msgspec.structs import asdict, replace

from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.files import CONFIG_DIR
from upgrade_service.lab.flights.demand import Demand, read_demand
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.timeline import Buyer, Timeline
from upgrade_service.lab.flights.values import Deal, Worth, ranked_by_gain
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.reports.comparison import comparison_report
from upgrade_service.lab.studies.baselines import ExpectedGains, Way
from upgrade_service.lab.studies.comparison import compare
from upgrade_service.lab.studies.simulation import flights_flown, simulate

LONG_HAUL = CONFIG_DIR / "lab/long-haul.toml"
LAYOUT = {"business": 12, "premium": 12, "economy": 70}
GENERATOR = FlightGenerator(replace(read_demand(LONG_HAUL), layouts=[LAYOUT]), 1, 30)
ONE_CORE = Cores(None, lambda steps: None)
AT_THE_GATE = (CONFIG_DIR / "default.toml").read_text()
EARLY = 'schedule = [{ minutes_before = 4320, phase = "advance" }]\n' + AT_THE_GATE
HELD = EARLY.replace("codes =", "hold_back = 2\ncodes =")


def compared(old, new, generator=GENERATOR):
    return compare({"old": parse_policy(old), "new": parse_policy(new)}, generator, [], ONE_CORE)


def test_a_cheap_business_seat_ranks_above_a_free_premium_one_and_a_dear_one_below():
    free = Choice("premium", "status")
    ways = (free, Choice("business", "cash", up_to=Decimal(0)))

    assert ranked_by_gain(ways, Worth({"business": 700, "premium": 200}, 0.01)) == (
        Choice("business", "cash", up_to=500),
        free,
        Choice("business", "cash", up_to=700),
    )


def test_lists_fit_nobody_pays_more_than_a_seat_is_worth_and_no_cabin_is_overfull():
    policy = parse_policy("stay_listed = true\n" + EARLY)
    for scenario in map(GENERATOR.scenario, range(30)):
        outcome = scenario.under(policy)

        assert max(len(request.choices) for request in scenario.flight.preferences.values()) <= 20
        assert not any(cabin.overfull for cabin in outcome.clear.cabins)
        assert not outcome.upgrades.keys() & scenario.timeline.no_shows.keys()
        for who, upgrade in outcome.upgrades.items():
            deal = upgrade.deal
            assert scenario.worths[who].gain(deal.cabin, deal.cash, deal.miles) >= 0


def test_expected_gain_weighs_the_price_against_the_chance():
    free, paid = Way("status", 1, ("J",), 0), Way("cash", 1, ("J",), 18)
    expected = ExpectedGains([[(free, Deal("J", 0, 0)), (free, None), (paid, Deal("J", 300, 0))]])

    def gains(worth):
        return [expected.expected_gain(way, Worth({"J": worth}, 0.01)) for way in (free, paid)]

    assert (gains(400), gains(1000)) == ([200, 100], [500, 700])


def test_self_interest_gains_passengers_more_than_chasing_the_likeliest_channel():
    demand = replace(GENERATOR.demand, layouts=[{"business": 8, "economy": 30}], offers_cash=0.6)
    generator, steps = FlightGenerator(replace(demand, tiers={"gold": 0.3}), 1, 100), []

    result = simulate(parse_policy(AT_THE_GATE), generator, Cores(None, steps.append))

    gains = {name: f["totals"]["passengers' gain"].value for name, f in result.baselines.items()}
    assert gains["best_gain"] > gains["likeliest"]
    assert sum(steps) == flights_flown(generator)


def test_a_buyer_whose_seat_was_given_away_costs_their_fare():
    demand = replace(GENERATOR.demand, layouts=[{"business": 4, "economy": 300}], no_show=0)
    demand = replace(
        demand,
        offers_cash=1,
        in_couples=0,
        cabins=[replace(c, load=(0.5, 0.5)) for c in demand.cabins],
    )
    scenario = FlightGenerator(demand, 1, 2).scenario(0)
    buyer = Buyer(scenario.flight.details.departs_at - timedelta(hours=5), "business", 3000)
    scenario = replace(scenario, timeline=Timeline([buyer], {}))
    policy = parse_policy(EARLY)

    early, held = scenario.under(policy), scenario.under(parse_policy(HELD))

    assert (early.lived.fares_lost, held.lived.fares_lost) == (3000, 0)
    assert early.value(policy) == policy.worth(early.cash, early.miles) - 3000


@pytest.mark.parametrize(
    ("new", "said", "measure"),
    [
        (HELD, "hold_back 0 → 2", "late fares lost"),
        (EARLY.replace("gold = 72", "gold = 24"), "gold 72 h", "passengers' gain"),
        ("stay_listed = true\n" + EARLY, "stay_listed false → true", "upgrades before the gate"),
    ],
    ids=["hold_back", "windows", "stay_listed"],
)
def test_timing_moves_the_figures_through_time_and_is_flagged_elsewhere(new, said, measure):
    timed, once = compared(EARLY, new), compared(EARLY, new, FlightGenerator(read_demand(), 1, 2))

    assert timed.alternatives[0].difference["totals"][measure].value < 0
    assert said in comparison_report(timed).headlines[0]
    assert (timed.notes, "clear once" in once.notes[0]) == ([], True)


def test_a_report_leads_with_the_change_the_airlines_gain_and_the_loser():
    result = compared(AT_THE_GATE, AT_THE_GATE.replace('"50%"', '"100%"'))

    differs, airline, loser, *_ = comparison_report(result).headlines

    assert "first, business, premium: revenue seats 50% → 100%" in differs
    assert "USD more value" in airline
    assert f"gold from {result.figures['by_tier']['gold'].value:.1%} to" in loser.replace(
        ", whose upgrade rate falls", ""
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("cash = 260", "cash = 900", "above the next"),
        ("cash = 260", "cash = 260\nmiles = 1", "remove `miles`"),
        ("late_fare = 1200", "", "needs a `late_fare`"),
        ('name = "premium"', 'name = "Business"', "the same name"),
        ("mile = 0.012", "mile = 0", "values.mile"),
    ],
)
def test_refuses_values_and_times_that_make_no_sense(tmp_path, old, new, cause):
    path = tmp_path / "demand.toml"
    path.write_text(LONG_HAUL.read_text().replace(old, new))

    with pytest.raises(RefusedError, match=cause):
        read_demand(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"time": None}, "needs a `time` table"), ({"layouts": [{"economy": 10**6}]}, "has over")],
)
def test_refuses_a_demand_whose_parts_do_not_fit(change, cause):
    with pytest.raises(ValueError, match=cause):
        convert(asdict(GENERATOR.demand) | change, Demand)


@pytest.mark.parametrize(("name", "kind"), [("premium", "cabin"), ("silver", "tier")])
def test_a_name_that_the_policy_lacks_is_noted(name, kind):
    [note] = GENERATOR.misfits(parse_policy(AT_THE_GATE.replace(name, "other")))

    assert note.startswith(f"policy default has no {kind} {name!r}")


def test_timing_is_flagged_where_neither_policy_has_a_schedule():
    few = FlightGenerator(GENERATOR.demand, 1, 2)

    [note] = compared(AT_THE_GATE, "stay_listed = true\n" + AT_THE_GATE, few).notes

    assert "schedule" in note
