"""Readers and streams share what is worked out from a flight, whichever process changes it."""

from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from tests.support.desk import Desk, answer, at_once, new_flight_id, on, open_desk, refusal
from tests.support.flights import (
    booked,
    cabin,
    details,
    flight_status,
    free,
    passenger,
    passenger_status,
    policy_of,
    seats,
)
from tests.support.servers import ServiceProcess, eventually
from tests.support.streams import following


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


def test_a_stream_follows_another_process_and_mirrors_the_plain_routes(desks):
    reader, writer = desks
    flight = writer.open_flight(seats("business", 1), passenger("ann", free(), name="DOE/ANN"))
    path = f"/v1/flights/{flight}"
    with (
        following(reader.service.gate, f"{path}/live") as gate,
        following(reader.service.ops, f"{path}/live") as ops,
        following(reader.service.display, f"{path}/board/live") as display,
    ):
        writer.send(on(flight, passenger_status("ann", "boarded")))
        shown = gate.until()
        assert (gate.kinds[-1], gate.sizes[-1] < 100) == ("patch", True)
        assert shown == {
            "flight": reader.view(flight),
            "preview": reader.get(f"{path}/preview", explanations=False),
            "no_preview": None,
        }

        writer.clear(flight)
        assert display.until() == reader.get(f"{path}/board")
        assert ops.until(lambda each: each["flight"]["awarded"])["flight"] == reader.view(
            flight, "ops"
        )

        writer.send(on(flight, flight_status("closed")))
        shown = gate.until(lambda each: each["preview"] is None)
        problem = refusal(reader.service.gate.get(f"{path}/preview"), 409, "flight_closed")
        assert shown["no_preview"] == {field: problem[field] for field in ("code", "detail")}


def test_a_stream_shows_what_a_policy_or_time_alone_changes(desks):
    reader, writer = desks
    toml = partial(policy_of, cabin("business"), name="live", close_after_minutes=0)
    answer(writer.put_policy(toml(), "live"))
    departure = datetime.now(UTC) + timedelta(seconds=3)
    flight = writer.open_simple_flight(
        flight_id=new_flight_id(departure.date()), departs_at=departure.isoformat(), policy="live"
    )
    with following(reader.service.gate, f"/v1/flights/{flight}/live") as gate:
        answer(writer.put_policy(toml(currency="EUR"), "live"))
        shown = gate.until(lambda each: each["flight"]["currency"] == "EUR" and not each["preview"])

    assert shown["no_preview"]["code"] == "flight_departed"


def test_a_gates_stream_moves_on_to_its_next_flight_and_ends_after_the_last(desks):
    reader, writer = desks
    path, later = "/v1/gates/sfo/Z9/board/live", "2030-03-14T20:00:00Z"
    refusal(reader.service.display.get(path), 404, "flight_not_found")
    first, second = writer.open_simple_flight(gate="Z9"), writer.open_simple_flight()
    writer.send(on(second, details(gate="Z9", departs_at=later)))
    with following(reader.service.display, path) as display:
        assert display.document["flight"] == first

        writer.send(on(first, flight_status("closed")))
        assert display.until()["flight"] == second
        writer.clear(second)
        assert display.until()["cabins"][0]["cleared"]
        writer.send(on(second, details(gate="Z8", departs_at=later)))
        display.to_the_end()

    assert display.kinds == ["snapshot", "snapshot", "patch"]
