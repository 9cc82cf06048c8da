"""A run, which deals a hand of faults to one topology under load."""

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
from tests.faults.overlap import together
from tests.faults.services import Service
from tests.faults.stores import PARTITIONS, TOPOLOGIES
from tests.faults.traffic import BEAT, Told, Traffic, soon
from tests.faults.webhook import Saboteur, judge_webhook
from tests.support.desk import Desk
from tests.support.flights import policy
from tests.support.receiver import Receiver

_TRIES = {1: 4, 2: 2}  # by the faults in a deal
_choosing_ports = threading.Lock()  # two threads could find the same one free


@dataclass
class Run:
    """One topology's run. Its figures can be read while it goes on, and outlive a crash."""

    topology: str
    hand: Counter
    seed: int = 1
    min_replicas: int = 1
    dealt: Counter = field(default_factory=Counter)
    bitten: Counter = field(default_factory=Counter)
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
            receiver = stack.enter_context(Receiver(directory / "receiver"))
        store.mend()
        settings = {
            "UPGRADE_REDIS_URL": store.url,
            "UPGRADE_POLICY_DIR": directory,
            "UPGRADE_PARTITIONS": PARTITIONS,
            "UPGRADE_MIN_REPLICAS": self.min_replicas,
            **receiver.settings,
        }
        with _choosing_ports:
            services = [Service(directory / f"service{n}", **settings) for n in (1, 2)]
        for service in services:
            stack.enter_context(service)
        with Traffic(services, self.seed) as traffic, Saboteur(receiver, traffic.told):
            self.told = traffic.told
            traffic.resume()
            watch = policies.PolicyWatch(traffic, policy_file, rng)
            try:
                for deal in self._deals():
                    if not self.stopping:
                        self._deal(deal, store, watch)
            except Exception:  # what was acknowledged so far can still be checked
                self.crash = f"during {self.told.fault}:\n{traceback.format_exc()}"
        services[:] = [service for service in services if service.running]
        watch.check_processes()
        watch.check_flights()
        ops = services[0].ops
        if not soon(lambda: "upgrade_unsettled_flights 0.0" in ops.get("/metrics").text, 60):
            self.told.note("flights never settled", "after a minute")
        traffic.catch_up()
        desk = Desk(_Patient(traffic, rng), None)
        self.violations = judge_webhook(receiver, desk.follow()[0]) + violations(self.told, desk)

    def _deals(self):
        """The hand, and then deals that have bitten in place of those that would not."""
        rng = random.Random(f"{self.topology}/{self.seed}")
        yield from rng.sample(sorted(self.hand.elements()), self.hand.total())
        for _ in range(self.hand.total()):
            if 0 < self.bitten.total() < self.hand.total():
                yield rng.choice(sorted(self.bitten.elements()))

    def _deal(self, deal, store, watch):
        self.told.fault, started, traffic = " with ".join(deal), time.monotonic(), watch.traffic
        rng = random.Random(f"{self.topology}/{self.seed}/{deal}/{self.dealt[deal]}")
        self.dealt[deal] += 1

        def strike(kind, victim, seed, cue):
            return getattr(Faults(store, watch, victim, random.Random(seed), cue), kind)()

        for _ in range(_TRIES[len(deal)]):
            aimed = zip(deal, rng.sample(traffic.services, len(deal)), strict=True)
            faults = [partial(strike, kind, victim, rng.random()) for kind, victim in aimed]
            bit = together(faults, BEAT * rng.uniform(1, 1.5))  # every client wakes meanwhile
            store.mend()
            traffic.resume()
            if bit:
                self.bitten[deal] += 1
                break
        self.seconds[self.told.fault] += time.monotonic() - started


class _Patient:
    """Stands for a service and its clients, so that the checker outlasts a stray failover."""

    def __init__(self, traffic, rng):
        self.admin = self.gate = self.booking = self
        self.get = partial(traffic.request, rng, "GET")
        self.post = partial(traffic.request, rng, "POST")
