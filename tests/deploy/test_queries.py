"""The dashboard and the alerts in a real Prometheus, while one pod gives way to another."""

import re
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from unittest.mock import ANY

import pytest

from tests.deploy.prometheus import ALERTS, PANELS, Prometheus
from tests.support.desk import Desk, on, refusal
from tests.support.flights import free, passenger, passenger_status, seats
from tests.support.servers import ServiceProcess, eventually

# Of an alert, what it compares with its threshold.
QUERIES = PANELS | {name: re.sub(r" (>|==) \d+$", "", query) for name, query in ALERTS.items()}
# On a busy machine a clear may really be slow.
QUERIES["raised"] = "count by (alertname, kind) (ALERTS{alertname!='UpgradeClearsSlow'})"
# A test cannot choose how long its clears take, but it knows how many each quantile is of.
for name, query in list(QUERIES.items()):
    if buckets := re.fullmatch(r"histogram_quantile\(.*?,(.*)\)", query, re.DOTALL):
        QUERIES[f"{name}, clears"] = f"max({buckets[1]})"


@dataclass
class AtLeast:
    low: float

    def __eq__(self, other):
        return isinstance(other, float) and other >= self.low


def expect(prometheus, expected):
    """Waits for these answers. A series without labels is given as a plain number."""
    seen = {}

    def agrees():
        for name in expected:
            series = prometheus.ask(QUERIES[name])
            seen[name] = series.get("", series)
        return seen == expected

    with suppress(AssertionError):  # the comparison below says more
        eventually(agrees, pause=0.2)
    assert seen == expected


def work(desk):
    """38 events and a bad one, 12 awards for 14 seats, 11 failed payments, and 11 503s."""
    queue = [passenger(f"p{n}", free()) for n in range(12)]
    flight = desk.open_flight(seats("business", 14), *queue)
    paid, *unpaid = desk.clear(flight)["awards"]
    desk.confirm(paid)
    for award in unpaid:
        desk.revoke(award, "payment_failed")
    desk.service.gate.post("/v1/events", json=on(flight, passenger_status("p0", "asleep")))
    desk.settle()
    desk.redis.client.config_set("maxmemory", 1)
    for _ in range(11):
        refusal(desk.service.booking.post("/v1/events", json=on(flight, seats("business", 9))), 503)
    desk.redis.client.config_set("maxmemory", 0)


def after_work_on_each_pod(age):
    """By a panel's legend, or an alert's name."""
    kinds = ("eviction", "promotion", "replication", "sentinel")
    return {
        "up": 1,
        "writable": 1,
        "awards": 1,
        "age": age,
        "seats": 2 * 2,
        "{{cabin}} by {{channel}}": {"business status": 2 * 12},
        "confirmed": 2,
        "{{reason}}": {"payment_failed": 2 * 11},
        "{{outcome}}": {"applied": 2 * 38, "duplicate": 0, "stale": 0, "rejected": 2},
        "{{phase}} median": {"gate": ANY},
        "{{phase}} median, clears": 2,
        "{{phase}} p99": {"gate": ANY},
        "{{phase}} p99, clears": 2,
        "503s": 2 * 11,
        "{{kind}}": {"persistence": 1},
        "skew": pytest.approx(0, abs=5),
        "oldest entry": 0,
        "oldest undelivered": 0,
        "oldest refund due": 0,
        "intake entries": 0,
        "unsettled flights": 0,
        "went back": 0,
        "damaged": 0,
        "without a policy": 0,
        "failing": 0,
        "{{outcome}} tokens": {"accepted": 0, "refused": 0},
        "UpgradeSignOnFailing": 0,
        "UpgradeTokensRefused": {},
        "UpgradeServiceDown": {},
        "UpgradeStoreDown": 1,
        "UpgradeIntakeBehind": 0,
        "UpgradeAwardsUnconfirmed": age,
        "UpgradeRefundOverdue": 0,
        "UpgradeWebhookBehind": 0,
        "UpgradeSettlingBehind": 0,
        "UpgradeClearsSlow": AtLeast(0),
        "UpgradeClearsSlow, clears": 2,
        "UpgradeEventsRejected": 2,
        "UpgradePaymentsFailing": 2 * 11,
        "UpgradeStoreNotWritable": 1,
        "UpgradeRequestsFailing": 2 * 11,
        "UpgradeStoreAtRisk": {"persistence": 1} | dict.fromkeys(kinds, 0),
        "UpgradeStoreUnchecked": 0,
        "UpgradeNoSpareReplica": 0,
        "UpgradeStoreWentBack": {},
        "UpgradeFlightDamaged": 0,
        "UpgradePolicyMissing": 0,
        "UpgradeClockSkewed": pytest.approx(0, abs=5),
        "raised": {
            "UpgradeEventsRejected": 1,
            "UpgradePaymentsFailing": 1,
            "UpgradeRequestsFailing": 1,
            "UpgradeStoreAtRisk persistence": 1,
        },
    }


def test_every_query_holds_across_a_change_of_pods(tmp_path, redis_server, policy_dir):
    settings = {"UPGRADE_REDIS_URL": redis_server.url, "UPGRADE_POLICY_DIR": policy_dir}
    old, new = (
        Desk(ServiceProcess(tmp_path / name, **settings), redis_server) for name in ("old", "new")
    )
    with ExitStack() as running:
        running.enter_context(old.service)
        # Before Prometheus looks: it counts as unconfirmed, but as no growth.
        old.by_hand(old.open_simple_flight(), "p0")
        awarded = time.monotonic()
        prometheus = running.enter_context(Prometheus(tmp_path / "prom", old.service, new.service))
        expect(prometheus, {"awards": 1, "confirmed": 0})
        work(old)
        expect(prometheus, {"503s": 11, "raised": {"UpgradeEventsRejected": 1}})

        old.service.stop()
        expect(prometheus, {"UpgradeServiceDown": 1})
        running.enter_context(new.service)
        expected = after_work_on_each_pod(age=AtLeast(time.monotonic() - awarded))
        work(new)
        redis_server.client.config_set("appendfsync", "no")
        expect(prometheus, expected)
        assert expected.keys() == QUERIES.keys()

        redis_server.client.flushall()
        raised = {"UpgradeStoreWentBack": 1, "UpgradeStoreAtRisk persistence": 1}
        expect(prometheus, {"went back": 1, "confirmed": 0, "raised": raised})
