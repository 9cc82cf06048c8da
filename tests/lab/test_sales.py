"""Today's sales. The default policy sells half of business, from 150 USD in steps of 25."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal
from math import inf

import pytest
from msgspec.structs import replace

from tests.lab.test_free_upgrades import DEPARTURE
from tests.lab.test_values_and_time import AT_THE_GATE, EARLY, GENERATOR, HELD, ONE_CORE
from upgrade_service.clearing import Flight, parse_policy
from upgrade_service.clearing.flight import events
from upgrade_service.files import CONFIG_DIR
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.flights.timeline import Buyer, Timeline
from upgrade_service.lab.flights.values import Worth
from upgrade_service.lab.reports.page import render_report
from upgrade_service.lab.reports.simulation import simulation_report
from upgrade_service.lab.studies import simulation
from upgrade_service.lab.studies.sales import contenders, today, training
from upgrade_service.lab.studies.sales.beliefs import Beliefs, Lesson, lesson_of
from upgrade_service.lab.studies.sales.selling import Sale

DEFAULT = parse_policy(AT_THE_GATE)


def asks(who, worth, channels="cash", tier=None, party=None, move=("economy", "business")):
    return who, worth, channels.split(), tier, party, move


def flight_of(seats, *passengers):
    """They ask in the order given. Premium is full."""
    sent = {"id": "1", "flight": "ZZ1-2030-03-14-SFO", "occurred_at": DEPARTURE - timedelta(9)}
    records = [
        events.FlightUpdated(**sent, departs_at=DEPARTURE, destination="JFK", policy="default"),
        events.CabinUpdated(**sent, cabin="business", capacity=seats, sold=0),
        events.CabinUpdated(**sent, cabin="premium", capacity=1, sold=1),
        events.CabinUpdated(**sent, cabin="economy", capacity=9, sold=9),
    ]
    worths = {}
    for n, (who, worth, channels, tier, party, (booked, cabin)) in enumerate(passengers):
        limits = {"status": None, "cash": Decimal(worth), "miles": Decimal(worth * 100)}
        choices = tuple(events.Choice(cabin, name, up_to=limits[name]) for name in channels)
        asked = {"requested_at": DEPARTURE - timedelta(9, -n), "currency": "USD", "party": party}
        worths[who] = Worth({cabin: worth}, 0.01)
        records += [
            events.PassengerBooked(**sent, passenger=who, cabin=booked, tier=tier),
            events.PassengerStatus(**sent, passenger=who, status="checked_in"),
            events.PreferencesSet(**sent, passenger=who, choices=choices, **asked),
        ]
    return Scenario(Flight.from_events(records), worths)


def sold(method, scenario, policy=DEFAULT, lessons=()):
    outcome = contenders.Contender(policy, (method, Beliefs(policy, lessons))).fly(scenario)
    return {who: u.deal.cash or u.deal.miles for who, u in outcome.upgrades.items()}


SILVER, GOLD = asks("S", 300, "status", "silver"), asks("G", 400, "status cash", "gold")
COUPLE = asks("C", 900, party="PNR"), asks("D", 900, party="PNR")


@pytest.mark.parametrize(
    ("seats", "passengers", "expected"),
    [
        (2, [asks("A", 140), asks("B", 200), asks("C", 900), SILVER], {"B": 150, "S": 0}),
        (2, [GOLD, SILVER], {"G": 150, "S": 0}),
        (2, [asks("A", 200), SILVER, GOLD], {"A": 150, "G": 0}),
        (2, [SILVER, asks("T", 300, "status", "silver")], {"S": 0, "T": 0}),
        (2, [asks("A", 200), asks("B", 200), asks("N", 200, "status")], {"A": 150, "B": 150}),
        (2, [*COUPLE, asks("A", 200), SILVER], {"A": 150, "S": 0}),
        (4, [*COUPLE, asks("A", 200), GOLD, SILVER], {"C": 150, "D": 150, "G": 0, "S": 0}),
        (1, [asks("M", 200, "miles", "gold")], {"M": 15_000}),
        (
            1,
            [
                asks("P", 300, "status", "gold", move=("premium", "business")),
                asks("E", 90, move=("economy", "premium")),
            ],
            {"P": 0, "E": 50},
        ),
    ],
    ids=[
        "first come",
        "a payer is off the list",
        "the list goes by tier",
        "unsold seats go to the list",
        "seats that no member wants are sold",
        "a couple that does not fit",
        "a couple that fits",
        "miles",
        "cascade",
    ],
)
def test_a_fixed_price(seats, passengers, expected):
    assert sold("fixed_price", flight_of(seats, *passengers)) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [("loyalty-first", {"G": 0, "S": 0}), ("revenue-first", {"A": 150, "G": 150})],
)
def test_the_seats_for_sale_are_the_policys(name, expected):
    policy = parse_policy((CONFIG_DIR / f"{name}.toml").read_text())

    assert sold("fixed_price", flight_of(2, asks("A", 200), GOLD, SILVER), policy) == expected
    assert bool(list(today.caveats(policy, training.Training(800, 0)))) == (name == "loyalty-first")


@pytest.mark.parametrize(("cleared", "price"), [(6, 150), (7, 0)])
def test_a_member_pays_only_if_that_beats_waiting(cleared, price):
    """Paying gains G 250, which is between six and seven tenths of 400."""
    seen = Lesson([("gold", "business", n < cleared) for n in range(10)], [])

    assert sold("fixed_price", flight_of(2, GOLD), lessons=[seen]) == {"G": price}


def test_bidders_shade_and_the_highest_pays_in_full():
    """225 wins half the time, and 425 always: A expects 137 or 75, and B 337 or 475."""
    seen = Lesson([], [("business", 210), ("business", 410)] * 500)
    scenario = flight_of(2, asks("A", 500), asks("B", 900), SILVER)
    sale = Sale("pay_as_bid", Beliefs(DEFAULT, [seen]), scenario.worths)

    lesson = lesson_of(scenario, scenario.under(DEFAULT, sale.clear), sale.bids)

    assert sale.bids == {"business": {"A": 225, "B": 425}}
    assert sold("pay_as_bid", scenario, lessons=[seen]) == {"B": 425, "S": 0}
    assert lesson == ([("silver", "business", True)], [("business", 225), ("business", 425)])


def test_no_bid_wins_where_no_seat_is_sold():
    scenario = flight_of(0, asks("A", 500))
    outcome = scenario.under(DEFAULT)

    assert lesson_of(scenario, outcome, {"business": {"A": 200}}).to_beat == [("business", inf)]


@pytest.mark.parametrize(("source", "lost"), [(EARLY, 3000), (HELD, 0)], ids=["none", "two"])
def test_the_sale_holds_back_what_the_policy_does(source, lost):
    buyer = Buyer(DEPARTURE - timedelta(hours=5), "business", 3000)
    scenario = replace(flight_of(2, *COUPLE), timeline=Timeline([buyer], {}))
    policy = parse_policy(source)

    outcome = contenders.Contender(policy, ("fixed_price", Beliefs(policy))).fly(scenario)

    assert outcome.lived.fares_lost == lost


def test_floors_move_by_whole_steps():
    """Of 650 USD, 40% is 260 USD or 21,667 miles."""
    channels = contenders.with_floors(DEFAULT, GENERATOR.demand, 0.4).cabin("business").channels

    assert {name: (c.rungs[0], c.rungs[-1]) for name, c in channels.items()} == {
        "status": (0, 0),
        "cash": (250, 1500),
        "miles": (22_500, 90_000),
    }


@pytest.mark.parametrize("method", ["fixed_price", "pay_as_bid"])
def test_no_cabin_is_oversold_no_party_split_and_nobody_pays_above_their_worth(method):
    policy, scenarios = parse_policy(EARLY), [GENERATOR.scenario(n) for n in range(15)]
    novice = contenders.Contender(policy, (method, Beliefs(policy)))
    lessons = [novice.fly_and_learn(scenario)[1] for scenario in scenarios]
    sale = contenders.Contender(policy, (method, Beliefs(policy, lessons)))
    paid = 0
    for scenario in scenarios:
        flight, upgrades = scenario.flight, sale.fly(scenario).upgrades
        came = flight.bookings.keys() - scenario.timeline.no_shows.keys()
        cabins = {who: flight.bookings[who].cabin for who in came}
        cabins |= {who: upgrade.deal.cabin for who, upgrade in upgrades.items()}
        seated = Counter(cabins.values())
        parties = {(r.party, cabins.get(who)) for who, r in flight.preferences.items() if r.party}

        assert upgrades.keys() <= came
        assert all(seated[cabin.cabin] <= cabin.capacity for cabin in flight.cabins)
        assert not any(cabin.overfull for cabin in sale.fly(scenario).clear.cabins)
        assert len(parties) == len(dict(parties))
        for who, upgrade in upgrades.items():
            deal, paid = upgrade.deal, paid + upgrade.award.paid
            assert scenario.worths[who].gain(deal.cabin, deal.cash, deal.miles) >= 0
    assert paid > 15


def test_leaving_out_bystanders_changes_no_outcome():
    policy = parse_policy(EARLY)
    for scenario in map(GENERATOR.scenario, range(5)):
        whole, lean = scenario.under(policy), scenario.without_bystanders().under(policy)

        assert (lean.upgrades, lean.lived) == (whole.upgrades, whole.lived)


def test_simulate_tunes_every_floor_and_reports_the_differences(monkeypatch):
    """Hardly anybody would pay the 1,400 USD that this policy asks for business."""
    monkeypatch.setattr(simulation, "PILOT_FLIGHTS", 1)
    policy = parse_policy(AT_THE_GATE.replace("min = 150,", "min = 1400,"))
    demand = replace(GENERATOR.demand, layouts=[{"business": 12, "economy": 60}], offers_miles=0)

    result = simulation.simulate(policy, replace(GENERATOR, demand=demand, flights=12), ONE_CORE)

    sales, page = result.today, render_report(simulation_report(result))
    value = {name: figures["totals"]["value"].value for name, figures in sales.figures.items()}
    assert [floors["business, cash"] < 1400 for floors in sales.floors.values()] == [True] * 3
    assert value["tuned"] > value["ranked"] == result.ranked["totals"]["value"].value
    for name in ("fixed_price", "pay_as_bid"):
        for ours, gaps in (("tuned", sales.tuned_minus), ("ranked", sales.ranked_minus)):
            gap = gaps[name]["totals"]["value"].value
            assert gap == pytest.approx(value[ours] - value[name], abs=1e-4)
        assert f"Against {name.replace('_', ' ')}" in page
