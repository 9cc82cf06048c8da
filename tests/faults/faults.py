"""The faults. Each strikes, undoes itself, and says whether it bit: only then does it count.

It bit if the load felt it: a request was held up, refused or repeated. Where the service may ride
a fault out, work done under it counts too. It strikes in its turn, so that it can be one of a pair.
"""

import signal
import time
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial

from tests.faults import policies
from tests.faults.stores import SENTINEL_IDLE_TIMEOUT, insist
from tests.faults.traffic import BEAT, soon
from upgrade_service.store.core.scripts import load_script


def _is_replica(greeting):
    return b"REPLCONF" in greeting


def _is_sentinel(greeting):
    return b"sentinel-" in greeting


def _is_service(greeting):
    return not _is_replica(greeting) and not _is_sentinel(greeting)


@contextmanager
def _paused(victim):
    (process := victim.process).send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@contextmanager
def _dead(server, after=0):
    time.sleep(after)
    server.kill()
    try:
        yield
    finally:
        server.start()


@contextmanager
def _losing_reply(relay, marker):
    try:
        yield relay.lose_reply_to(marker)
    finally:
        relay.lose_reply_to(None)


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
    """It strikes once. `victim` is the process to pick on, which the other of a pair spares."""

    def __init__(self, store, watch, victim, rng, cue):
        self.store, self.watch, self.victim, self.rng, self.cue = store, watch, victim, rng, cue
        self.traffic, self.told = watch.traffic, watch.traffic.told

    def _master(self):
        return self.store.master_of(self.traffic.flight)

    @contextmanager
    def _during(self, trouble):
        with ExitStack() as stack:
            with self.cue.turn():
                value = stack.enter_context(trouble)
            yield value
            self.cue.linger()

    def _outlast_the_other(self):
        if self.cue.paired:
            self.cue.outlast()
            self.store.mend()
            self.traffic.resume()

    def _burst(self):
        """Let the blow fall amid many writes."""
        self.traffic.hurry(1.5)
        time.sleep(self.rng.uniform(0.2, 0.5))

    def _refusal(self):
        """A check of whether a request has had a 503 since this call."""
        before = self.traffic.refused
        return lambda: self.traffic.refused > before

    def _replaces(self, master, trouble):
        self._burst()
        refused = self._refusal()
        with self._during(trouble):
            self.store.wait_for_successor(master)
        return soon(refused, 2)

    def _meets_a_clear(self):
        """For a fault that the service may ride out: a clear is made under it, or held up."""
        clears = len(self.told.clears)
        return soon(lambda: len(self.told.clears) > clears, 0.6) or self.traffic.suffers()

    # Deaths

    def kill_service(self):
        self._burst()
        before = self.traffic.unanswered[self.victim]
        with self._during(self.victim.down(self.victim.kill)):
            return soon(lambda: self.traffic.unanswered[self.victim] > before, 2)

    def kill_master(self):
        """In a pair it waits a beat, so that the master dies with the other's harm done."""
        return self._replaces(master := self._master(), _dead(master, after=BEAT * self.cue.paired))

    # Pauses

    def pause_service(self):
        with self._during(_paused(self.victim)):
            return self.traffic.suffers(at=self.victim)

    def pause_master(self):
        with self._during(_paused(self._master())):
            return self.traffic.suffers()

    def pause_replica(self):
        with self._during(_paused(self.rng.choice(self.store.replicas_of(self._master())))):
            return self._meets_a_clear()

    def pause_sentinel(self):
        # After two seconds a Sentinel would distrust its clock, and do nothing for thirty.
        with self._during(_paused(self.rng.choice(self.store.sentinels))):
            return self._meets_a_clear()

    def pause_master_until_replaced(self):
        return self._replaces(master := self._master(), _paused(master))

    # Partitions

    def cut_service_from_master(self):
        with self._during(self._master().relay.cut(_is_service)) as held:
            return held.wait(2) and self.traffic.suffers()

    def cut_service_past_its_timeout(self):
        """What it gave up on then reaches the master late."""
        with self._during(self._master().relay.cut(_is_service)) as held:
            return held.wait(2) and soon(self._refusal(), 6)

    def cut_master_from_replicas(self):
        with self._during(self._master().relay.cut(_is_replica)) as held:
            return held.wait(2) and self._meets_a_clear()

    def cut_master_from_sentinels(self):
        return self._replaces(master := self._master(), master.relay.cut(_is_sentinel))

    def cut_master_from_replicas_and_sentinels(self):
        master = self._master()
        return self._replaces(master, master.relay.cut(lambda greeting: not _is_service(greeting)))

    def drop_reply(self):
        name = self.rng.choice(["commit", "commit", "ingest", "put_manifest"])
        script = load_script(f"flight/{name}")
        refused = self._refusal()
        with self._during(_losing_reply(self._master().relay, script.sha.encode())) as lost:
            return lost.wait(5) and soon(refused, 0.5)

    # The store's own troubles

    def flush_scripts(self):
        master = self._master()
        before = _errors(master, "NOSCRIPT")
        with self.cue.turn():
            insist(master.client.script_flush)
        return soon(lambda: _errors(master, "NOSCRIPT") > before, 2) and self._meets_a_clear()

    def fill_memory(self):
        master = self._master()
        read = partial(self.victim.admin.get, f"/v1/flights/{self.traffic.flight}")
        with self._during(_configured(master, "maxmemory", 1, 0)):
            bit = soon(self._refusal(), 2)
            # The other of a pair may rightly stop a read.
            readable = self.cue.paired or soon(lambda: read().is_success, 4)
            if not readable and master is self._master():
                self.told.note("reads refused at full memory", read().text)
        return bit

    def move_slot(self):
        key, source = self.store.key_of(self.traffic.flight), self._master()
        target = next(master for master in insist(self.store.masters) if master is not source)
        self.traffic.hurry(0.3)
        with self.cue.turn():
            self.store.begin_move(key, target)
        self.cue.linger()
        if self.cue.paired:  # an operator would not take the keys from a master that was deposed
            self.store.mend()
        source = insist(lambda: self.store.owner(key))
        before = _errors(source, "MOVED")
        self.store.finish_move(key, target)
        return soon(lambda: _errors(source, "MOVED") > before, 2)

    # Failovers

    def force_failover(self):
        master = self._master()
        self._burst()
        refused = self._refusal()
        with self.cue.turn():
            self.store.order_failover()
        self.store.wait_for_successor(master)
        return soon(refused, 2)

    def fail_over_idle_sentinels(self):
        master, refused = self._master(), self._refusal()
        with self.traffic.silence():
            time.sleep(SENTINEL_IDLE_TIMEOUT + 1.7)  # they count in whole seconds
            with self.cue.turn():
                self.store.order_failover()
            self.traffic.hurry(2)
        self.traffic.pour_events(self.rng, 1.5)
        self.store.wait_for_successor(master)
        return soon(refused, 2)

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
            cut = master.relay.cut(lambda g: _is_replica(g) and b"%d" % heir.port in g)
            with self._during(cut) as held:
                bit = self._meets_a_clear() and held.is_set()
                if self._master() is not master:
                    return False
                with _dead(master):
                    self.store.wait_for_successor(master)
        return bit

    # Clocks

    def set_clock_behind(self):
        return self._with_clock(-60 * self.rng.choice([1, 10, 90]), restart=False)

    def start_with_clock_ahead(self):
        """A process trims what is past retention as it starts."""
        return self._with_clock(86_400 * self.rng.choice([31, 45, 90]), restart=True)

    def _with_clock(self, shift, restart):
        victim, answered = self.victim, self.traffic.answered
        victim.shift_clock(shift)
        try:
            if restart:
                victim.restart()
            with self.cue.turn():
                before = answered[victim]
            self.cue.linger()
            self._outlast_the_other()
            return soon(lambda: answered[victim] >= before + 4, 5)
        finally:
            victim.shift_clock(0)

    # Policies

    def roll_out_policy(self):
        version, retries = self._next_version(), self.told.retries
        [other] = [service for service in self.traffic.services if service is not self.victim]
        with self._during(self.victim.down(self.victim.stop)):
            self.watch.file.write_text(policies.source(version))
        self.watch.open_flights(version, through=other)
        other.restart()
        self.watch.open_flights(version, through=self.victim)
        return self._followed(version) and self.told.retries > retries

    def put_policy(self):
        version = self._next_version()
        path, body = f"/v1/policies/{policies.NAME}", policies.source(version)
        toml = {"Content-Type": "application/toml"}
        with self._during(nullcontext()):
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
        self._outlast_the_other()
        self.watch.check_processes()
        return self._meets_a_clear()
