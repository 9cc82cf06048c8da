"""Prometheus metrics."""

from prometheus_client.parser import text_string_to_metric_families

from tests.support.desk import Desk, on
from tests.support.flights import cash, free, passenger, passenger_status, seats
from tests.support.servers import RedisServer, ServiceProcess, eventually


def scrape(service):
    """On a new connection each time, so that any worker may answer."""
    text = service.ops.get("/metrics", headers={"Connection": "close"}).text
    return {
        (sample.name.removeprefix("upgrade_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_every_worker_reports_the_whole_store_exactly(tmp_path, policy_dir):
    settings = {"UPGRADE_POLICY_DIR": policy_dir, "UPGRADE_PARTITIONS": 3}
    with (
        RedisServer(tmp_path / "redis") as redis,
        ServiceProcess(
            tmp_path, "--workers", "2", UPGRADE_REDIS_URL=redis.url, **settings
        ) as service,
    ):
        desk = Desk(service, redis)
        events = [seats("business", 5), *passenger("ann", free()), *passenger("bob", cash(bid=100))]
        flights = [desk.open_flight(events) for _ in range(3)]
        awards = [award for flight in flights for award in desk.clear(flight, key="k")["awards"]]
        desk.clear(flights[0], key="k")
        desk.confirm(awards[0])
        desk.confirm(awards[0])
        desk.revoke(awards[1], "declined")
        desk.clear(flights[0])
        desk.send(on(flights[0], events))
        service.gate.post("/v1/events", json=on(flights[0], passenger_status("ann", "asleep")))

        expected = {
            ("store_up",): 1,
            ("events_total", "applied"): 24,
            ("events_total", "duplicate"): 7,
            ("events_total", "stale"): 0,
            ("events_total", "rejected"): 1,
            ("awards_total", "business", "status"): 3,
            ("awards_total", "business", "cash"): 3,
            ("confirmations_total",): 1,
            ("revocations_total", "declined"): 1,
            ("unconfirmed_awards",): 4,
            ("seats_left_empty",): 4 + 3 + 3,
            ("clear_duration_seconds_count", "gate"): 4,
            ("intake_backlog",): 0,
        }
        eventually(lambda: scrape(service)["clear_duration_seconds_count", "gate"] == 4)
        for _ in range(10):
            assert {name: scrape(service)[name] for name in expected} == expected
        assert not [name for name in scrape(service) if {"ann", *flights} & set(name)]


def test_intake_lag_is_the_age_of_the_oldest_entry_not_done(own_desk):
    client = own_desk.redis.client
    eventually(lambda: client.exists("upgrade:events"))
    with client.pipeline() as stuck:
        stuck.xadd("upgrade:events", {"event": "{}"}, id="1000-0")
        stuck.xreadgroup("upgrade-service", "doomed", {"upgrade:events": ">"}).execute()

    metrics = scrape(own_desk.service)

    assert metrics["intake_backlog",] == 1
    assert metrics["intake_lag_seconds",] > 50 * 365 * 86_400


def test_with_redis_down_it_says_only_that(own_desk):
    own_desk.redis.kill()

    assert scrape(own_desk.service) == {("store_up",): 0}
