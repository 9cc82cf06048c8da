"""Each topology with the faults that it can suffer, and a run that deals them out."""

import random
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from tests.faults.checker import violations
from tests.faults.traffic import Told, Traffic
from tests.support.desk import Desk
from tests.support.flights import policy
from tests.support.relay import Relay
from tests.support.servers import RedisServer, ServiceProcess, eventually
from tests.support.topologies import Cluster, SentinelGroup, replicas_online
from upgrade_service.store.scripts import load_script

PARTITIONS = 2


def _flush(nodes):
    for node in nodes:
        node.client.script_flush()


@contextmanager
def standalone(directory, rng):
    def restart():
        master.kill()
        master.start()

    def drop_reply():
        relay.lose_reply_to(load_script(rng.choice(["commit", "commit", "ingest"])).sha.encode())
        relay.wait_for_loss()

    with (
        RedisServer(directory / "master", "--repl-diskless-sync-delay", 0) as master,
        RedisServer(directory / "replica", "--replicaof", "127.0.0.1", master.port),
        Relay(master.port) as relay,
    ):
        eventually(lambda: replicas_online(master))
        yield (
            f"redis://127.0.0.1:{relay.port}",
            {
                "kill master": restart,
                "drop reply": drop_reply,
                "flush scripts": lambda: _flush([master]),
            },
        )


@contextmanager
def sentinel(directory, rng):
    with SentinelGroup(directory) as group:
        yield (
            group.url,
            {
                "kill master": group.kill_master,
                "force failover": group.force_failover,
                "flush scripts": lambda: _flush(group.nodes),
            },
        )


@contextmanager
def cluster(directory, rng):
    def partition():
        return f"upgrade:{{{rng.randrange(PARTITIONS)}}}:awards"

    with Cluster(directory) as group:
        yield (
            group.url,
            {
                "kill master": lambda: group.kill_master(partition()),
                "move slot": lambda: group.move_slot(partition()),
                "flush scripts": lambda: _flush(group.nodes),
            },
        )


TOPOLOGIES = {"standalone": standalone, "sentinel": sentinel, "cluster": cluster}


@dataclass
class Outcome:
    faults: Counter
    told: Told
    violations: Counter


def run(topology, directory, *, rounds, seed, min_replicas=1, only=None):
    """A round deals each fault once, in a seeded order, and lets work resume after each."""
    rng, dealt = random.Random(f"{topology}/{seed}"), Counter()
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "default.toml").write_text(policy())

    def kill_service():
        victim = rng.choice(services)
        victim.kill()
        victim.start()

    def resume():
        goal = len(traffic.told.clears) + 15
        eventually(lambda: len(traffic.told.clears) >= goal, seconds=120)

    with ExitStack() as stack:
        url, faults = stack.enter_context(TOPOLOGIES[topology](directory, rng))
        faults["kill service"] = kill_service
        settings = {
            "UPGRADE_REDIS_URL": url,
            "UPGRADE_POLICY_DIR": directory,
            "UPGRADE_PARTITIONS": PARTITIONS,
            "UPGRADE_MIN_REPLICAS": min_replicas,
        }
        services = [
            stack.enter_context(ServiceProcess(directory / f"service{n}", **settings))
            for n in (1, 2)
        ]
        with Traffic(services, seed) as traffic:
            resume()
            for _ in range(rounds):
                kinds = only or sorted(faults)
                for kind in rng.sample(kinds, len(kinds)):
                    faults[kind]()
                    dealt[kind] += 1
                    resume()
        ops = services[0].ops
        eventually(lambda: "upgrade_unsettled_flights 0.0" in ops.get("/metrics").text, seconds=60)
        traffic.catch_up()
        return Outcome(dealt, traffic.told, violations(traffic.told, Desk(services[0], None)))
