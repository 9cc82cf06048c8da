"""The demo's manifests keep its flights fresh, and leave a visitor's work alone."""

import asyncio
from datetime import timedelta

import msgspec
import pytest
from msgspec.structs import replace

from tests.support.desk import answer, open_desk
from tests.support.flights import just_now
from upgrade_service.operations.demo.day import load_demo
from upgrade_service.operations.demo.departure_control import export_again
from upgrade_service.operations.start import open_service
from upgrade_service.settings import Settings


def run(desk, work, *args):
    async def main():
        async with open_service(
            Settings.from_env({"UPGRADE_REDIS_URL": desk.redis.url})
        ) as service:
            return await work(service, *args)

    result = asyncio.run(main())
    desk.settle()
    return result


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with open_desk(tmp_path_factory.mktemp("demo")) as desk:
        yield desk, run(desk, load_demo)


def act(desk, flight, *events):
    answer(desk.service.admin.post(f"/v1/flights/{flight}/actions", json={"events": events}))


def warnings(desk, flight):
    return [each["code"] for each in desk.view(flight)["warnings"]]


def test_a_fresh_demo_flags_only_the_flight_that_it_oversold(demo):
    desk, tour = demo
    flights = desk.items("/v1/flights")

    assert len(flights) > 24
    assert {f["id"]: f["attention"] for f in flights if f["attention"]} == {
        tour.oversold: ["overfull"]
    }
    assert [code for each in flights for code in warnings(desk, each["id"])] == []


def test_an_export_ends_the_warning_that_manifests_have_stopped(demo):
    desk, tour = demo
    first = tour.manifests[tour.first]
    old = replace(first, as_of=first.as_of - timedelta(minutes=11))
    flight = tour.first.replace("ZZ", "ZY")
    path = f"/v1/flights/{flight}/manifest"
    answer(desk.service.booking.put(path, json=msgspec.to_builtins(old)))
    assert (warnings(desk, tour.first), warnings(desk, flight)) == ([], ["manifest_overdue"])

    run(desk, export_again, {flight: old})

    assert warnings(desk, flight) == []


def test_an_export_reissues_a_winners_ticket_and_restores_it(demo):
    desk, tour = demo
    flight = list(tour.manifests)[-3]
    award = desk.confirm(desk.clear(flight)["awards"][0])
    before = desk.cabins(flight, "ticketed")

    run(desk, export_again, tour.manifests)
    assert desk.cabins(flight, "ticketed")[award["cabin"]] == before[award["cabin"]] + 1

    desk.revoke(award, "downgrade")
    run(desk, export_again, tour.manifests)
    assert desk.cabins(flight, "ticketed") == before


def test_exports_leave_a_visitors_work_at_the_gate_alone(demo):
    desk, tour = demo
    winner, other, *_ = desk.clear(tour.first)["awards"]
    desk.confirm(winner)
    act(
        desk,
        tour.first,
        {"type": "passenger.seated", "passenger": winner["passenger"], "seat": "99A"},
        {"type": "passenger.status", "passenger": other["passenger"], "status": "no_show"},
        {"type": "cabin.updated", "cabin": "economy", "capacity": 500, "ticketed": 400},
        {"type": "flight.status", "status": "closed"},
    )
    run(desk, export_again, tour.manifests)  # with the winner's reissue
    view = desk.view(tour.first)
    seen = {each["id"]: each for each in view["passengers"]}
    assert (view["status"], view["cabins"][-1]["capacity"]) == ("closed", 500)
    assert seen[winner["passenger"]]["seat"] == "99A"
    assert seen[other["passenger"]]["status"] == "no_show"
    assert "award_without_ticket" not in warnings(desk, tour.first)
    logs = {flight: desk.log(flight=flight, limit=1000) for flight in (tour.first, tour.oversold)}

    for _ in range(2):
        run(desk, export_again, tour.manifests)

    assert {flight: desk.log(flight=flight, limit=1000) for flight in logs} == logs


def test_a_passenger_whom_a_visitor_books_is_never_cancelled(demo):
    desk, tour = demo
    flight = list(tour.manifests)[-1]
    ticketed = desk.cabins(flight, "ticketed")["economy"]
    act(
        desk,
        flight,
        {"type": "passenger.booked", "passenger": "new", "cabin": "economy", "tier": "gold"},
        {"type": "passenger.status", "passenger": "new", "status": "checked_in"},
        {"type": "cabin.updated", "cabin": "economy", "capacity": 500, "ticketed": ticketed},
    )

    for _ in range(3):
        run(desk, export_again, tour.manifests)

    seen, economy = desk.quote(flight, "new")["passenger"], desk.view(flight)["cabins"][-1]
    assert (seen["status"], seen["tier"]) == ("checked_in", "gold")
    assert (economy["capacity"], economy["ticketed"]) == (500, ticketed + 1)


def test_a_visitors_own_manifest_stands(demo):
    desk, tour = demo
    flight = list(tour.manifests)[-2]
    theirs = msgspec.to_builtins(tour.manifests[flight]) | {"as_of": just_now(), "gate": "Z9"}
    answer(desk.service.booking.put(f"/v1/flights/{flight}/manifest", json=theirs))

    run(desk, export_again, tour.manifests)

    assert desk.view(flight)["gate"] == "Z9"
