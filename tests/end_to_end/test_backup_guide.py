"""The commands of docs/backup.md, run as they are written."""

import json
import re
import shutil
import subprocess
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from textwrap import dedent

import pytest

from tests.api.access.test_links import end, erase, own
from tests.end_to_end.test_booking_example import example
from tests.support.desk import Desk, on, open_desk
from tests.support.flights import (
    cabin,
    cash,
    just_now,
    passenger,
    policy_of,
    seats,
)
from tests.support.servers import COMMAND, SECRETS, ServiceProcess, clean_env, eventually
from tests.support.tools import find_tool
from tests.support.topologies import Cluster, SentinelGroup
from upgrade_service.store.connection.embedded import server_binary

GUIDE = (Path(__file__).parents[2] / "docs/backup.md").read_text()


def commands(heading, step):
    return dedent(re.findall(r"```sh\n(.*?)^ *```", GUIDE.partition(heading)[2], re.M | re.S)[step])


@pytest.fixture
def follow(tmp_path, monkeypatch):
    tools = tmp_path / "bin"
    tools.mkdir()
    (tools / "valkey-cli").symlink_to(find_tool("valkey-cli", "redis-cli"))
    (tools / "valkey-server").symlink_to(server_binary())
    (tools / "upgrade-service").symlink_to(COMMAND)
    monkeypatch.setenv("PATH", str(tools), prepend=":")

    def run(heading, step, cwd=tmp_path, **variables):
        script, env = commands(heading, step), clean_env(**variables)
        subprocess.run(["bash", "-ec", script], cwd=cwd, env=env, check=True, timeout=60)

    return run


def test_a_restore_by_the_steps_sells_no_seat_twice_and_none_unpaid(tmp_path, policy_dir, follow):
    books = example["Books"](tmp_path / "books.sqlite")
    schedule = [{"minutes_before": 180, "phase": "advance"}]
    (tmp_path / "policy.toml").write_text(policy_of(cabin("business"), schedule=schedule))
    first = passenger("ann", cash(bid=300), tier="gold")  # or the flight's own draw would decide
    bids = first, passenger("bob", cash(bid=200), name="SMITH/BOB")

    def run_booking_system():
        for _ in range(3):
            example["read_page"](desk.service.booking, books, wait=0)

    with open_desk(
        tmp_path, "--repl-diskless-sync-delay", 0, UPGRADE_POLICY_DIR=policy_dir
    ) as desk:
        service, redis = desk.service, desk.redis
        flight = desk.open_flight(seats("business", 1), *bids)
        for who in ("ann", "bob"):
            books.db.execute(
                "INSERT INTO tickets VALUES (?, ?, 'economy', NULL, NULL)", [flight, who]
            )
        clear = desk.clear(flight, key="k")
        run_booking_system()
        soon = (datetime.now(UTC) + timedelta(hours=2)).isoformat()
        sold = desk.open_flight(seats("business", 1), *bids, departs_at=soon)
        cursor = desk.follow()[1]
        follow("## Your own Redis", 0, PORT=redis.port)

        desk.revoke(clear["awards"][0], "declined", role="gate")
        desk.clear(flight)
        run_booking_system()
        desk.send(sale := on(sold, seats("business", 0, occurred_at=just_now())))
        (tmp_path / "events.jsonl").write_text(json.dumps(sale[0]))

        service.stop()
        redis.stop()
        follow("## Your own Redis", 1, DATA=redis.directory)
        redis.start()
        usual = service.command
        service.command = ["bash", "-c", f"PORT={service.port}; exec env {commands('## After', 0)}"]
        service.start()
        admin = {"UPGRADE_URL": service.url, "UPGRADE_API_KEY": SECRETS["admin"]}
        assert desk.clear(flight, key="k") == clear
        assert desk.follow(cursor)[0] == []
        assert service.booking.get("/v1/awards", params=books.cursor()).status_code == 410
        assert "SMITH" in str(desk.view(flight))
        follow("## After", 1, **admin)
        follow("## After", 2, **admin, PASSENGER="bob", FLIGHT=flight)
        assert "SMITH" not in str(desk.view(flight))
        run_booking_system()
        assert desk.metric("unconfirmed_awards") == 0
        assert desk.clears(sold) == []
        service.stop()
        service.command = usual
        service.start()

        assert [each["awards"] for each in eventually(lambda: desk.clears(sold))] == [[]]
        desk.clear(flight)
        run_booking_system()
        ann, bob = desk.awards(flight)
        assert (ann["reason"], bob["state"]) == ("declined", "confirmed")
        kept = books.db.execute("SELECT award FROM movements GROUP BY award HAVING count(*) = 1")
        assert kept.fetchall() == [(bob["id"],)]
        tickets = books.db.execute("SELECT passenger, upgraded_to FROM tickets")
        assert dict(tickets) == {"ann": None, "bob": "business"}


def test_step_6_ends_again_each_link_that_a_restore_brings_back(tmp_path, policy_dir, follow):
    def statuses():
        return [own(desk, token).status_code for token in tokens]

    with open_desk(
        tmp_path, "--repl-diskless-sync-delay", 0, UPGRADE_POLICY_DIR=policy_dir
    ) as desk:
        service, redis, flight = desk.service, desk.redis, desk.open_simple_flight(4)
        tokens = [desk.link(flight, f"p{n}") for n in range(4)]
        follow("## Your own Redis", 0, PORT=redis.port)
        end(desk, flight, "p0")
        erase(desk, flight, "p1")
        for _ in range(20):
            desk.link(flight, "p2")
        assert statuses() == [401, 401, 401, 200]

        saved = desk.log(type="link", role="admin")
        service.stop()
        redis.stop()
        follow("## Your own Redis", 1, DATA=redis.directory)
        redis.start()
        service.start()
        assert statuses() == [200, 200, 200, 200]
        admin = {"UPGRADE_URL": service.url, "UPGRADE_API_KEY": SECRETS["admin"]}
        for entry in saved:
            follow("## After", 3, **admin, PASSENGER=entry["passenger"], FLIGHT=entry["flight"])

        assert statuses() == [401, 401, 401, 200]


def test_a_restore_under_sentinel_is_on_every_server_that_could_be_promoted(
    tmp_path, policy_dir, follow
):
    def is_ready(replica):
        with suppress(subprocess.CalledProcessError):
            follow("### Sentinel", 2, PORT=replica.port)
            return True

    with SentinelGroup(tmp_path) as group:
        settings = {"UPGRADE_REDIS_URL": group.url, "UPGRADE_POLICY_DIR": policy_dir}
        with ServiceProcess(tmp_path / "service", UPGRADE_MIN_REPLICAS=1, **settings) as service:
            desk, master = Desk(service, None), group.master()
            kept = desk.clear(desk.open_simple_flight())["awards"]
            follow("## Your own Redis", 0, PORT=master.port)
            desk.clear(desk.open_simple_flight())
            service.stop()

            for server in (*group.sentinels, *group.nodes):
                follow("### Sentinel", 0, PORT=server.port)
                server.process.wait()
            for node in group.nodes:
                follow("## Your own Redis", 1, DATA=node.directory)
            master.start()
            address = {"MASTER_HOST": "127.0.0.1", "MASTER_PORT": master.port}
            for replica in set(group.nodes) - {master}:
                replica.start()
                follow("### Sentinel", 1, PORT=replica.port, **address)
                eventually(lambda replica=replica: is_ready(replica))
            for sentinel in group.sentinels:
                sentinel.start()
            service.start()

            eventually(lambda: service.anonymous.get("/readyz").is_success)
            assert [entry["award"] for entry in desk.follow()[0]] == kept
            assert [node.client.xlen("upgrade:{0}:awards") for node in group.nodes] == [1, 1, 1]


def test_the_guides_backup_restores_a_cluster(tmp_path, policy_dir, follow):
    with Cluster(tmp_path) as cluster:
        settings = {"UPGRADE_REDIS_URL": cluster.url, "UPGRADE_POLICY_DIR": policy_dir}
        with ServiceProcess(tmp_path / "service", UPGRADE_PARTITIONS=4, **settings) as service:
            desk = Desk(service, None)
            flights = [desk.open_simple_flight() for _ in range(8)]
            clears = [desk.clear(flight, key="k") for flight in flights]
            saved = {node: tmp_path / f"backup-{node.port}" for node in cluster.nodes}
            for node, folder in saved.items():
                folder.mkdir()
                follow("## Your own Redis", 0, folder, PORT=node.port)
                follow("### Cluster", 0, folder, PORT=node.port)
            service.stop()
            for node in cluster.nodes:
                node.kill()
                shutil.rmtree(node.directory)

            for node, folder in saved.items():
                follow("## Your own Redis", 1, folder, DATA=node.directory)
                follow("### Cluster", 1, folder, DATA=node.directory)
                node.start()
            cluster.wait_until_whole()
            service.start()

            assert [desk.clear(flight, key="k") for flight in flights] == clears
            assert desk.clear(desk.open_simple_flight())["awards"]

            assert desk.metric("store_went_back_total") == 0
            cluster.owner("upgrade:{0}:counters").client.flushall()
            eventually(lambda: desk.metric("store_went_back_total") == 1)
            assert '"store.went_back"' in service.logged
