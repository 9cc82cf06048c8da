"""Silver S pays in an early clear, before their free choice opens. Then a no-show frees a seat."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace

from tests.lab.test_values_and_time import AT_THE_GATE, EARLY, GENERATOR, ONE_CORE, compared
from upgrade_service.clearing import Flight, parse_policy
from upgrade_service.clearing.flight.events import (
    CabinUpdated,
    Choice,
    FlightUpdated,
    PassengerBooked,
    PassengerStatus,
    PreferencesSet,
)
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.flights.timeline import Timeline
from upgrade_service.lab.reports.page import render_report
from upgrade_service.lab.reports.simulation import simulation_report
from upgrade_service.lab.studies import simulation
from upgrade_service.lab.studies.free_upgrades import PreferredFree, misses

KEPT = "keep_free = true\n" + EARLY
DEPARTURE = datetime(2030, 3, 14, 18, tzinfo=UTC)
FREE, CASH = Choice("business", "status"), Choice("business", "cash", up_to=Decimal(900))


def story(choices, rivals):
    """Two rivals of that tier ask for the free upgrade after the early clear."""
    sent = {"id": "1", "flight": "ZZ1-2030-03-14-SFO", "occurred_at": DEPARTURE - timedelta(9)}
    events = [
        FlightUpdated(**sent, departs_at=DEPARTURE, destination="JFK", policy="default"),
        CabinUpdated(**sent, cabin="business", capacity=2, sold=1),
        CabinUpdated(**sent, cabin="economy", capacity=3, sold=3),
        PassengerBooked(**sent, passenger="X", cabin="business"),
        PassengerStatus(**sent, passenger="X", status="no_show"),
    ]
    asking = [("S", "silver", choices, 9), ("T", rivals, (FREE,), 2), ("U", rivals, (FREE,), 1)]
    for who, tier, own, days in asking:
        asked = DEPARTURE - timedelta(days)
        events += [
            PassengerBooked(**sent, passenger=who, cabin="economy", tier=tier),
            PassengerStatus(**sent, passenger=who, status="checked_in"),
            PreferencesSet(**sent, passenger=who, choices=own, requested_at=asked, currency="USD"),
        ]
    timeline = Timeline([], {"X": DEPARTURE - timedelta(hours=1)})
    return Scenario(Flight.from_events(events), timeline=timeline)


@pytest.mark.parametrize(
    ("source", "choices", "rivals", "expected"),
    [
        (EARLY, (FREE, CASH), "silver", {"S": True}),
        (EARLY, (FREE, CASH), "gold", {"S": False}),
        (EARLY, (CASH, FREE), "silver", {}),
        (EARLY.replace('min_tier = "silver"', 'min_tier = "gold"'), (FREE, CASH), "gold", {}),
        (KEPT, (FREE, CASH), "silver", {}),
    ],
    ids=["missed", "outranked anyway", "preferred to pay", "ineligible", "kept"],
)
def test_counts_who_would_have_won_by_offering_no_money(source, choices, rivals, expected):
    scenario, policy = story(choices, rivals), parse_policy(source)

    assert dict(misses(scenario, policy, scenario.under(policy))) == expected


@pytest.mark.parametrize(("source", "cash"), [(EARLY, 150), (KEPT, 0)], ids=["paid", "refunded"])
def test_a_seat_that_becomes_free_is_refunded_and_counted_once(source, cash):
    scenario, policy = story((FREE, CASH), "silver"), parse_policy(source)

    amounts = scenario.observe(scenario.under(policy), policy).amounts

    names = "cash", "value", "upgrades", "open seats", "seats filled", "upgrades before the gate"
    assert [amounts["totals", name] for name in names] == [cash, cash, 2, 2, 2, 1]


def test_simulate_reports_the_count_where_a_flight_has_several_clears(monkeypatch):
    monkeypatch.setattr(simulation, "PILOT_FLIGHTS", 1)
    few, policy = replace(GENERATOR, flights=8), parse_policy(EARLY)
    scenarios = map(few.scenario, range(8))
    found = [miss for s in scenarios for _, miss in misses(s, policy, s.under(policy))]

    result = simulation.simulate(policy, few, ONE_CORE)

    assert result.preferred_free == PreferredFree(paid=len(found), missed=sum(found))
    assert f"of {len(found)} who paid" in render_report(simulation_report(result))
    assert simulation.simulate(parse_policy(AT_THE_GATE), few, ONE_CORE).preferred_free is None


def test_compare_names_the_key():
    [other] = compared(EARLY, KEPT, replace(GENERATOR, flights=2)).alternatives

    assert other.differences == ["keep_free false → true"]
