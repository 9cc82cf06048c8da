"""Clears that run by themselves."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import on, open_desk
from tests.support.flights import cabin, details, flight_status, policy_of
from tests.support.servers import ServiceProcess, eventually

SCHEDULE = [
    {"minutes_before": 4320, "phase": "advance"},
    {"minutes_before": 1440, "phase": "advance"},
    {"minutes_before": 40, "phase": "gate"},
]


def leaving_in(**span):
    return {"departs_at": (datetime.now(UTC) + timedelta(**span)).isoformat()}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """Two processes, which must not both run an entry."""
    directory = tmp_path_factory.mktemp("schedule")
    (directory / "default.toml").write_text(policy_of(cabin("business"), schedule=SCHEDULE))
    with (
        open_desk(directory, UPGRADE_POLICY_DIR=directory) as opened,
        ServiceProcess(
            directory / "second", UPGRADE_POLICY_DIR=directory, UPGRADE_REDIS_URL=opened.redis.url
        ),
    ):
        yield opened


def phases(desk, flight):
    """Of its clears, once nothing is due any more."""
    client = desk.redis.client

    def at_rest():
        soon = (datetime.now(UTC) + timedelta(seconds=20)).timestamp() * 1000
        with client.pipeline() as both:
            both.exists("upgrade:{0}:unsettled").zcount("upgrade:{0}:schedule", "-inf", soon)
            return both.execute() == [0, 0]

    eventually(at_rest, seconds=40)
    return [clear["phase"] for clear in desk.clears(flight)]


def test_each_flight_is_cleared_once_when_its_time_comes(desk):
    due = leaving_in(minutes=4320, seconds=2)

    flights = [desk.open_simple_flight(**due) for _ in range(12)]

    assert [phases(desk, flight) for flight in flights] == [["advance"]] * 12
    [entry] = desk.log(flight=flights[0], type="clear")
    ahead = datetime.fromisoformat(due["departs_at"]) - datetime.fromisoformat(entry["at"])
    assert (entry["actor"], ahead <= timedelta(minutes=4320)) == ("schedule", True)


def test_of_several_overdue_entries_only_the_latest_runs(desk):
    assert phases(desk, desk.open_simple_flight(**leaving_in(minutes=30))) == ["gate"]


def test_nothing_runs_after_departure_or_before_its_time(desk):
    assert phases(desk, desk.open_simple_flight(**leaving_in(minutes=-1))) == []
    assert phases(desk, desk.open_simple_flight(**leaving_in(days=4))) == []


def test_a_closed_flight_is_cleared_only_once_it_opens(desk):
    flight = desk.open_flight(flight_status("closed"), **leaving_in(hours=2))
    assert phases(desk, flight) == []

    desk.send(on(flight, flight_status("open")))

    assert phases(desk, flight) == ["advance"]


def test_it_follows_a_delay_and_repeats_nothing(desk):
    flight = desk.open_simple_flight(**leaving_in(hours=2))
    assert phases(desk, flight) == ["advance"]

    desk.send(on(flight, details(**leaving_in(hours=30))))
    assert phases(desk, flight) == ["advance"]
    desk.send(on(flight, details(**leaving_in(minutes=20))))
    assert phases(desk, flight) == ["advance", "gate"]


def test_a_schedule_added_to_a_policy_reaches_the_flights_already_stored(tmp_path):
    (tmp_path / "default.toml").write_text(policy_of(cabin("business")))
    with open_desk(tmp_path, UPGRADE_POLICY_DIR=tmp_path) as desk:
        flight = desk.open_simple_flight(**leaving_in(hours=2))
        assert phases(desk, flight) == []
        (tmp_path / "default.toml").write_text(policy_of(cabin("business"), schedule=SCHEDULE))

        desk.service.stop()
        desk.service.start()

        assert len(eventually(lambda: desk.awards(flight))) == 1
