"""Format 1, as its own release writes it, under today's service and beside it."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.releases.checkout import export
from tests.support.desk import Desk, contents, new_flight_id, on, refusal
from tests.support.flights import (
    booked,
    cash,
    free,
    just_now,
    minute,
    passenger,
    passenger_status,
    preferences,
    seats,
)
from tests.support.servers import ServiceProcess, eventually

TWO_FOR_ONE_SEAT = [
    seats("business", 1),
    booked("ann", "business", name="DOE/ANN"),
    passenger_status("ann", "cancelled", occurred_at=minute(1)),
    passenger_status("ann", "no_show", occurred_at=minute(2)),
    *passenger("bob", free(), tier="gold"),
    *passenger("cy", free()),
]


@pytest.fixture
def settings(redis_server, policy_dir):
    return {
        "UPGRADE_REDIS_URL": redis_server.url,
        "UPGRADE_POLICY_DIR": policy_dir,
        "UPGRADE_PARTITIONS": 3,
    }


@pytest.fixture(scope="module")
def old_command(tmp_path_factory):
    return export("d5f5361", tmp_path_factory.mktemp("code"))


@pytest.fixture
def old(tmp_path, redis_server, settings, old_command):
    with ServiceProcess(tmp_path / "old", command=old_command, **settings) as service:
        yield Desk(service, redis_server)


@pytest.fixture
def upgrade(tmp_path, redis_server, settings):
    """Starts today's service, and waits for its sweep."""
    service = ServiceProcess(tmp_path / "new", **settings)

    def start():
        service.start()
        eventually(lambda: not redis_server.client.hexists("upgrade:format", "migrating"))
        return Desk(service, redis_server)

    yield start
    service.stop()


def test_the_sweep_moves_every_flight_and_recovers_what_its_log_knows(old, upgrade):
    flights = [old.open_flight(TWO_FOR_ONE_SEAT) for _ in range(6)]
    incomplete = new_flight_id()
    old.send(on(incomplete, booked("ann")))
    left = datetime.now(UTC) - timedelta(hours=1)
    flown = old.open_flight(
        seats("business", 1), passenger("ann", cash(bid=200)), departs_at=left.isoformat()
    )
    withdrawal = preferences("ann", occurred_at=just_now())
    paid = old.confirm(*old.clear(flown)["awards"])
    old.tell(flown, withdrawal)
    client = old.redis.client
    deadline = client.pexpiretime(*client.keys(f"*{flown}:records"))
    assert len(old.preview(flights[0])["awards"]) == 2
    old.service.stop()

    new = upgrade()
    new.settle()

    assert client.hget("upgrade:format", "version") == b"2"
    assert {client.type(key) for key in client.keys("*:records")} == {b"string"}
    assert {client.pexpiretime(key) for key in client.keys(f"*{flown}:*")} == {deadline}
    (kept,) = new.awards(flown)
    assert kept == kept | paid
    assert [each["id"] for each in new.items("/v1/flights", incomplete=True)] == [incomplete]
    for flight in flights:
        assert new.view(flight)["passengers"][0]["name"] == "DOE/ANN"
        assert new.send(on(flight, TWO_FOR_ONE_SEAT))["applied"] == 0
        assert [award["passenger"] for award in new.clear(flight)["awards"]] == ["bob"]


def test_an_old_process_beside_a_new_one_doubles_no_award(old, upgrade):
    swept = old.open_flight(TWO_FOR_ONE_SEAT)
    new = upgrade()
    born_new, read_once, sent_to = (
        new.open_flight(TWO_FOR_ONE_SEAT),
        old.open_flight(TWO_FOR_ONE_SEAT),
        old.open_flight(),
    )
    new.view(read_once)
    new.send(on(sent_to, TWO_FOR_ONE_SEAT))

    for flight in (swept, born_new, read_once, sent_to):
        before = contents(new.redis.client, f"*{flight}:events")
        refusal(old.try_clear(flight), 503)
        refusal(old.try_by_hand(flight, "cy"), 503)
        refusal(old.service.booking.post("/v1/events", json=on(flight, seats("business", 9))), 503)

        assert contents(new.redis.client, f"*{flight}:events") == before != {}
        assert len(new.clear(flight)["awards"]) == 1
        assert [award["passenger"] for award in old.awards(flight)] == ["bob"]


def test_an_old_process_does_not_start_again(old, upgrade):
    upgrade()
    old.service.stop()

    with pytest.raises(AssertionError, match="format version 2"):
        old.service.start()
