"""The faults. Each strikes, undoes itself, and says whether it bit: only then does it count."""

import signal
import time
from contextlib import contextmanager

from tests.faults import policies
from tests.faults.stores import SENTINEL_IDLE_TIMEOUT, insist
from tests.faults.traffic import soon
from upgrade_service.store.core.scripts import load_script


def _is_replica(greeting):
    return b"REPLCONF" in greeting


def _is_sentinel(greeting):
    return b"sentinel-" in greeting


def _is_service(greeting):
    return not _is_replica(greeting) and not _is_sentinel(greeting)


@contextmanager
def _paused(victim):
    victim.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        victim.process.send_signal(signal.SIGCONT)


@contextmanager
def _configured(node, name, value, usual):
    insist(lambda: node.client.config_set(name, value))
    try:
        yield
    finally:
        insist(lambda: node.client.config_set(name, usual))


def _errors(node, code):
    return insist(node.client.info).get(f"errorstat_{code}", {}).get("count", 0)


class Faults:
    def __init__(self, store, traffic, policy_file, rng):
        self.store, self.traffic, self.policy_file, self.rng = store, traffic, policy_file, rng
        self.told, self.services = traffic.told, traffic.services
        self.watch = policies.PolicyWatch(traffic, rng)

    def _master(self):
        return self.store.master_of(self.traffic.flight)

    def _disturbs(self, blow):
        """Strike amid a burst of writes. Whether any request had to be repeated."""
        retries = self.told.retries
        self.traffic.hurry(1.5)
        time.sleep(self.rng.uniform(0.2, 0.5))
        blow()
        return soon(lambda: self.told.retries > retries, 2)

    def _meets_a_clear(self):
        """For a fault that the service may ride out: a clear is made under it, or held up."""
        clears = len(self.told.clears)
        return soon(lambda: len(self.told.clears) > clears, 0.6) or self.traffic.suffers()

    # Deaths

    def kill_service(self):
        victim = self.rng.choice(self.services)
        bit = self._disturbs(victim.kill)
        victim.start()
        return bit

    def kill_master(self):
        return self._disturbs(lambda: self.store.kill(self._master()))

    # Pauses

    def pause_service(self):
        with _paused(self.rng.choice(self.services)):
            return self.traffic.suffers()

    def pause_master(self):
        with _paused(self._master()):
            return self.traffic.suffers()

    def pause_replica(self):
        with _paused(self.rng.choice(self.store.replicas_of(self._master()))):
            return self._meets_a_clear()

    def pause_sentinel(self):
        # After two seconds a Sentinel would distrust its clock, and do nothing for thirty.
        with _paused(self.rng.choice(self.store.sentinels)):
            clears = len(self.told.clears)
            return soon(lambda: len(self.told.clears) > clears, 1.2)

    def pause_master_until_replaced(self):
        def blow():
            with _paused(master := self._master()):
                self.store.wait_for_successor(master)

        return self._disturbs(blow)

    # Partitions

    def cut_service_from_master(self):
        with self._master().relay.cut(_is_service) as held:
            return self.traffic.suffers() and held.is_set()

    def cut_service_past_its_timeout(self):
        """What it gave up on then reaches the master late."""
        retries = self.told.retries
        with self._master().relay.cut(_is_service):
            return soon(lambda: self.told.retries > retries, 6)

    def cut_master_from_replicas(self):
        with self._master().relay.cut(_is_replica) as held:
            return self._meets_a_clear() and held.is_set()

    def cut_master_from_sentinels(self):
        return self._cut_until_replaced(_is_sentinel)

    def cut_master_from_replicas_and_sentinels(self):
        return self._cut_until_replaced(lambda greeting: not _is_service(greeting))

    def _cut_until_replaced(self, chosen):
        def blow():
            with (master := self._master()).relay.cut(chosen):
                self.store.wait_for_successor(master)

        return self._disturbs(blow)

    def drop_reply(self):
        relay, retries = self._master().relay, self.told.retries
        script = load_script("flight/" + self.rng.choice(["commit", "commit", "ingest"]))
        relay.lose_reply_to(script.sha.encode())
        relay.wait_for_loss()
        return soon(lambda: self.told.retries > retries, 0.3)

    # The store's own troubles

    def flush_scripts(self):
        master = self._master()
        before = _errors(master, "NOSCRIPT")
        insist(master.client.script_flush)
        return soon(lambda: _errors(master, "NOSCRIPT") > before, 2) and self._meets_a_clear()

    def fill_memory(self):
        master, retries = self._master(), self.told.retries
        reader, path = self.rng.choice(self.services).admin, f"/v1/flights/{self.traffic.flight}"
        with _configured(master, "maxmemory", 1, 0):
            bit = soon(lambda: self.told.retries > retries, 2)
            if not soon(lambda: reader.get(path).is_success, 4) and master is self._master():
                self.told.note("reads refused at full memory", reader.get(path).text)
        return bit

    def move_slot(self):
        source = self._master()
        before = _errors(source, "MOVED")
        self.traffic.hurry(0.3)
        self.store.move(self.traffic.flight)
        return soon(lambda: _errors(source, "MOVED") > before, 2)

    def force_failover(self):
        def blow():
            master = self._master()
            self.store.order_failover()
            self.store.wait_for_successor(master)

        return self._disturbs(blow)

    def fail_over_idle_sentinels(self):
        master, retries = self._master(), self.told.retries
        with self.traffic.silence():
            time.sleep(SENTINEL_IDLE_TIMEOUT + 1.7)  # they count in whole seconds
            self.store.order_failover()
            self.traffic.hurry(2)
        self.traffic.pour_events(self.rng, 1.5)
        self.store.wait_for_successor(master)
        return soon(lambda: self.told.retries > retries, 2)

    def kill_master_of_unequal_replicas(self):
        """The only replica that keeps up is one that may never be promoted."""
        master = self._master()
        if len(replicas := self.store.replicas_of(master)) < 2:
            return False
        barred, heir = self.rng.sample(replicas, 2)

        def known(sentinel):
            seen = sentinel.client.sentinel_slaves("upgrades")
            return any(each["slave-priority"] == 0 for each in seen)

        with _configured(barred, "replica-priority", 0, 100):
            insist(lambda: all(map(known, self.store.sentinels)))
            self.traffic.resume()
            with master.relay.cut(lambda g: _is_replica(g) and b"%d" % heir.port in g) as held:
                bit = self._meets_a_clear() and held.is_set()
                if self._master() is not master:
                    return False
                self.store.kill(master)
        return bit

    # Clocks

    def set_clock_behind(self):
        return self._with_clock(-60 * self.rng.choice([1, 10, 90]), restart=False)

    def start_with_clock_ahead(self):
        """A process trims what is past retention as it starts."""
        return self._with_clock(86_400 * self.rng.choice([31, 45, 90]), restart=True)

    def _with_clock(self, shift, restart):
        victim = self.rng.choice(self.services)
        victim.shift_clock(shift)
        try:
            if restart:
                victim.stop()
                victim.start()
            before = self.traffic.answered[victim]
            return soon(lambda: self.traffic.answered[victim] >= before + 4, 5)
        finally:
            victim.shift_clock(0)

    # Policies

    def roll_out_policy(self):
        version, retries = self._next_version(), self.told.retries
        self.policy_file.write_text(policies.source(version))
        for service, other in (self.services, self.services[::-1]):
            service.stop()
            service.start()
            self.watch.open_flights(version, through=other)
        return self._followed(version) and self.told.retries > retries

    def put_policy(self):
        version = self._next_version()
        path, body = f"/v1/policies/{policies.NAME}", policies.source(version)
        toml = {"Content-Type": "application/toml"}
        reply = self.traffic.request(self.rng, "PUT", path, content=body, headers=toml)
        if not reply.is_success:
            self.told.surprise(reply)
            return False
        self.watch.open_flights(version)
        return self._followed(version)

    def _next_version(self):
        self.watch.check_processes()  # no restart since has undone the last change
        self.watch.check_flights()
        self.watch.open_flights(self.watch.version + 1)
        return self.watch.version + 1

    def _followed(self, version):
        self.watch.version = version
        self.watch.check_processes()
        return self._meets_a_clear()
