"""How often each topology suffers each fault, and a run that deals them out."""

import random
import threading
import time
import traceback
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial

from tests.faults import policies
from tests.faults.checker import violations
from tests.faults.faults import Faults
from tests.faults.services import Service
from tests.faults.stores import PARTITIONS, TOPOLOGIES
from tests.faults.traffic import Told, Traffic, soon
from tests.support.desk import Desk
from tests.support.flights import policy

# In the order of TOPOLOGIES. Sentinel has the most slow kinds, so it gets fewer quick ones.
DEALS = {
    "kill_service": (8, 3, 4),
    "kill_master": (10, 5, 10),
    "pause_service": (55, 18, 40),
    "pause_master": (55, 18, 40),
    "pause_replica": (50, 18, 35),
    "pause_sentinel": (0, 20, 0),
    "pause_master_until_replaced": (0, 5, 7),
    "cut_service_from_master": (55, 18, 40),
    "cut_service_past_its_timeout": (6, 2, 4),
    "cut_master_from_replicas": (50, 18, 35),
    "cut_master_from_sentinels": (0, 10, 0),
    "cut_master_from_replicas_and_sentinels": (0, 10, 0),
    "drop_reply": (50, 15, 30),
    "flush_scripts": (35, 10, 25),
    "fill_memory": (45, 15, 30),
    "move_slot": (0, 0, 12),
    "force_failover": (0, 10, 0),
    "fail_over_idle_sentinels": (0, 10, 0),
    "kill_master_of_unequal_replicas": (0, 10, 0),
    "set_clock_behind": (20, 5, 12),
    "start_with_clock_ahead": (6, 2, 4),
    "roll_out_policy": (6, 2, 4),
    "put_policy": (8, 3, 5),
}
_TRIES = 4
_choosing_ports = threading.Lock()  # two threads could find the same one free


def full_hand(topology):
    column = list(TOPOLOGIES).index(topology)
    return Counter({kind: times[column] for kind, times in DEALS.items() if times[column]})


@dataclass
class Run:
    """One topology's run. Its figures can be read while it goes on, and outlive a crash."""

    topology: str
    hand: Counter
    seed: int = 1
    min_replicas: int = 1
    faults: Counter = field(default_factory=Counter)
    seconds: Counter = field(default_factory=Counter)
    told: Told = field(default_factory=Told)
    violations: Counter | None = None
    crash: str = ""
    stopping: bool = False

    def play(self, directory):
        try:
            with ExitStack() as stack:
                self._play(directory, stack)
        except Exception:
            self.crash += traceback.format_exc()
        return self

    def _play(self, directory, stack):
        rng = random.Random(f"{self.topology}/{self.seed}")
        directory.mkdir(parents=True)
        (directory / "default.toml").write_text(policy())
        (policy_file := directory / f"{policies.NAME}.toml").write_text(policies.source(0))
        with _choosing_ports:
            store = stack.enter_context(TOPOLOGIES[self.topology](directory))
        store.mend()
        settings = {
            "UPGRADE_REDIS_URL": store.url,
            "UPGRADE_POLICY_DIR": directory,
            "UPGRADE_PARTITIONS": PARTITIONS,
            "UPGRADE_MIN_REPLICAS": self.min_replicas,
        }
        with _choosing_ports:
            services = [Service(directory / f"service{n}", **settings) for n in (1, 2)]
        for service in services:
            stack.enter_context(service)
        with Traffic(services, self.seed) as traffic:
            self.told = traffic.told
            traffic.resume()
            faults = Faults(store, traffic, policy_file, rng)
            try:
                for kind in rng.sample(sorted(self.hand.elements()), self.hand.total()):
                    if not self.stopping:
                        self._deal(kind, faults)
            except Exception:  # what was acknowledged so far can still be checked
                self.crash = f"during {self.told.fault}:\n{traceback.format_exc()}"
        services[:] = [service for service in services if service.running]
        faults.watch.check_processes()
        faults.watch.check_flights()
        ops = services[0].ops
        if not soon(lambda: "upgrade_unsettled_flights 0.0" in ops.get("/metrics").text, 60):
            self.told.note("flights never settled", "after a minute")
        traffic.catch_up()
        self.violations = violations(self.told, Desk(_Patient(traffic, rng), None))

    def _deal(self, kind, faults):
        self.told.fault, started = kind, time.monotonic()
        for _ in range(_TRIES):
            bit = getattr(faults, kind)()
            faults.store.mend()
            faults.traffic.resume()
            if bit:
                self.faults[kind] += 1
                break
        self.seconds[kind] += time.monotonic() - started


class _Patient:
    """Stands for a service and its clients, so that the checker outlasts a stray failover."""

    def __init__(self, traffic, rng):
        self.admin = self.gate = self.booking = self
        self.get = partial(traffic.request, rng, "GET")
        self.post = partial(traffic.request, rng, "POST")
