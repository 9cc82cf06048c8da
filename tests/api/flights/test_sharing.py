"""Readers share what is worked out from a flight, and never see less than their own writes."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import Desk, answer, at_once, new_flight_id, on, open_desk
from tests.support.flights import booked, cabin, free, passenger, passenger_status, policy_of, seats
from tests.support.servers import ServiceProcess, eventually


@pytest.fixture(scope="module")
def desks(tmp_path_factory):
    """Two processes on one store."""
    directory = tmp_path_factory.mktemp("sharing")
    (directory / "default.toml").write_text(policy_of(cabin("business"), close_after_minutes=0))
    with open_desk(directory, UPGRADE_POLICY_DIR=directory) as one:
        settings = {"UPGRADE_POLICY_DIR": directory, "UPGRADE_REDIS_URL": one.redis.url}
        with ServiceProcess(directory / "other", **settings) as service:
            yield one, Desk(service, one.redis)


def line(desk, flight, **query):
    (found,) = desk.items("/v1/flights", number=flight.partition("-")[0], **query)
    return found


@pytest.mark.parametrize("tail", ["", "/board", "/preview", "/passengers/p0"])
def test_a_reply_is_sent_again_only_once_it_has_changed(desks, tail):
    reader, writer = desks
    flight = writer.open_simple_flight()
    path = f"/v1/flights/{flight}{tail}"
    writer.settle()
    known = {"If-None-Match": reader.service.gate.get(path).headers["etag"]}

    unchanged = reader.service.gate.get(path, headers=known)
    writer.send(on(flight, passenger_status("p0", "no_show")))
    changed = reader.service.gate.get(path, headers=known)

    assert (unchanged.status_code, unchanged.content) == (304, b"")
    assert changed.status_code == 200
    assert changed.headers["etag"] != known["If-None-Match"]


def test_readers_of_one_version_get_one_computation(desks):
    desk, _ = desks
    flight = desk.open_simple_flight(40)
    desk.settle()

    previews = at_once(*[lambda: desk.preview(flight)] * 8)

    assert len({preview["at"] for preview in previews}) == 1


def test_ops_never_gets_the_gates_copy(desks):
    desk, _ = desks
    flight = desk.open_flight(booked("ann", name="DOE/ANN"))

    assert [
        desk.view(flight, role)["passengers"][0]["name"] for role in ("gate", "ops", "gate")
    ] == ["DOE/ANN", None, "DOE/ANN"]


def test_every_writer_sees_its_own_write_on_the_other_process(desks):
    one, other = desks
    flight = one.open_flight(seats("business", 1))

    def write_and_read(who):
        for n in range(8):
            one.send(on(flight, booked(f"{who}{n}")))
            assert f"{who}{n}" in {each["id"] for each in other.view(flight)["passengers"]}

    at_once(*(lambda who=who: write_and_read(who) for who in "abcd"))


def test_what_is_shared_ends_when_time_or_the_policy_changes_it(desks):
    desk, _ = desks
    departure = datetime.now(UTC) + timedelta(seconds=1.5)
    leaving = desk.open_simple_flight(
        flight_id=new_flight_id(departure.date()), departs_at=departure.isoformat()
    )
    desk.view(leaving)
    eventually(lambda: not desk.view(leaving)["clearable"], seconds=10)

    answer(desk.put_policy(policy_of(cabin("business"), name="own"), "own"))
    flight = desk.open_simple_flight(policy="own")
    assert desk.view(flight)["currency"] == "USD"
    answer(desk.put_policy(policy_of(cabin("business"), name="own", currency="EUR"), "own"))
    assert desk.view(flight)["currency"] == "EUR"


def test_a_line_lags_only_as_far_as_max_age_allows(desks):
    desk, _ = desks
    flight = desk.open_simple_flight()
    assert line(desk, flight)["waiting"] == 1

    desk.send(on(flight, passenger("ann", free())))
    assert line(desk, flight, max_age=300)["waiting"] == 1
    assert line(desk, flight)["waiting"] == 2
    desk.send(on(flight, passenger("bob", free())))
    eventually(lambda: line(desk, flight, max_age=0.2)["waiting"] == 3, seconds=5)


def test_the_line_that_confirms_leave_is_the_one_that_would_be_worked_out(desks):
    desk, _ = desks
    flight = desk.open_simple_flight(3)
    first, second, _ = desk.clear(flight)["awards"]
    for award in (first, first, second):
        desk.confirm(award)

    kept, seen = line(desk, flight), desk.view(flight)
    assert kept == {field: seen[field] for field in kept}
    assert kept["unconfirmed"] == 1
