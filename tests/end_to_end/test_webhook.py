"""The service posts its feed to a real receiver."""

import asyncio
import base64
import json
import shutil
import signal
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from tests.support.desk import Desk, open_desk
from tests.support.receiver import Receiver
from tests.support.receiver.server import SECRET, signature
from tests.support.servers import ServiceProcess, eventually, free_port
from upgrade_service.store.core.store import open_store
from upgrade_service.store.flight.queues import trim


@pytest.fixture
def receiver(tmp_path):
    with Receiver(tmp_path / "receiver") as started:
        yield started


@pytest.fixture
def hooked(tmp_path, policy_dir, receiver):
    settings = {"UPGRADE_POLICY_DIR": policy_dir, "UPGRADE_PARTITIONS": 4} | receiver.settings
    with open_desk(tmp_path, **settings) as desk:
        yield desk


def sell(desk):
    """Return a new flight whose one award has been created, confirmed and revoked."""
    flight = desk.open_simple_flight()
    (award,) = desk.clear(flight)["awards"]
    desk.confirm(award)
    desk.revoke(award, "declined")
    return flight


def assert_delivered(desk, receiver, flight):
    def taken():
        return [message for message in receiver.taken() if message.get("flight") == flight]

    eventually(lambda: len(taken()) >= 3, seconds=40)
    assert taken() == desk.feed(flight)


def reconciles(receiver):
    return [message for message in receiver.taken() if message["type"] == "feed.reconcile"]


def test_it_starts_with_new_entries_signs_with_both_secrets_and_resumes(
    tmp_path, policy_dir, receiver
):
    other = "whsec_" + base64.b64encode(b"the secret that is being retired").decode()
    with open_desk(tmp_path, UPGRADE_POLICY_DIR=policy_dir, UPGRADE_PARTITIONS=4) as desk:
        sell(desk)
        desk.service.stop()
        desk.service.env |= receiver.settings | {"UPGRADE_WEBHOOK_SECRET": f"{other},{SECRET}"}
        desk.service.env |= {"http_proxy": f"http://127.0.0.1:{free_port()}", "no_proxy": ""}
        desk.service.start()
        assert_delivered(desk, receiver, sell(desk))

        receiver.kill()
        waiting = sell(desk)
        desk.service.stop()
        receiver.start()
        desk.service.start()
        assert_delivered(desk, receiver, waiting)

    assert len(receiver.posts()) == 6
    for post in receiver.posts():
        headers, body = post["headers"], post["body"]
        assert headers["webhook-id"] == json.loads(body)["id"]
        assert headers["content-type"] == "application/json"
        assert abs(int(headers["webhook-timestamp"]) - post["at"]) < 60
        signatures = [signature(secret, headers, body) for secret in (other, SECRET)]
        assert headers["webhook-signature"].split() == signatures


def test_a_refused_entry_is_retried_ever_later_and_holds_back_its_flight(hooked, receiver):
    stuck = hooked.open_simple_flight()
    receiver.answer(307, only=stuck)
    hooked.confirm(*hooked.clear(stuck)["awards"])
    hooked.revoke(*hooked.awards(stuck), "declined")
    assert_delivered(hooked, receiver, sell(hooked))
    eventually(lambda: len(receiver.posts(307)) >= 3)

    assert hooked.metric("webhook_lag_seconds") >= 1.5
    receiver.answer(204)
    assert_delivered(hooked, receiver, stuck)
    refused = receiver.posts(307)
    assert {post["headers"]["webhook-id"] for post in refused} == {hooked.feed(stuck)[0]["id"]}
    assert all(b["at"] - a["at"] >= 0.49 * 2**n for n, (a, b) in enumerate(pairwise(refused)))
    assert {post["path"] for post in receiver.posts()} == {"/hook?token=in-the-address"}
    eventually(lambda: hooked.metric("webhook_lag_seconds") == 0)
    assert "status 307" in hooked.service.logged
    assert SECRET.removeprefix("whsec_") not in hooked.service.logged
    assert "in-the-address" not in hooked.service.logged


def test_a_process_that_wakes_without_its_lease_sends_no_more(hooked, receiver, tmp_path):
    settings = {k: v for k, v in hooked.service.env.items() if k.startswith("UPGRADE_")}
    receiver.answer("hang")
    flight = sell(hooked)  # which the hanging receiver does not hold up
    eventually(receiver.posts)
    hooked.service.process.send_signal(signal.SIGSTOP)
    receiver.answer(204)
    with ServiceProcess(tmp_path / "second", **settings) as second:
        try:
            assert_delivered(Desk(second, hooked.redis), receiver, flight)
        finally:
            hooked.service.process.send_signal(signal.SIGCONT)
        eventually(lambda: "no answer in 10 s" in hooked.service.logged)
        assert_delivered(hooked, receiver, sell(hooked))

    hung, first, *_ = receiver.posts()
    assert first["at"] - hung["at"] > 10
    assert len(receiver.posts()) == 7
    assert hooked.redis.client.hget("upgrade:{0}:webhook", "failures") is None


def test_after_a_restore_the_receiver_is_first_told_to_reconcile(hooked, receiver, tmp_path):
    def restart_after(step):
        hooked.service.stop()
        hooked.redis.stop()
        step()
        hooked.redis.start()
        hooked.service.start()

    def restore():
        shutil.rmtree(hooked.redis.directory)
        shutil.copytree(tmp_path / "backup", hooked.redis.directory)

    assert_delivered(hooked, receiver, sell(hooked))
    assert reconciles(receiver) == []
    restart_after(lambda: shutil.copytree(hooked.redis.directory, tmp_path / "backup"))
    assert_delivered(hooked, receiver, sell(hooked))
    receiver.answer(503)
    before = len(receiver.taken())

    restart_after(restore)
    (refused, *_) = eventually(lambda: receiver.posts(503))  # though the feed has nothing new
    assert hooked.metric("webhook_lag_seconds") > 0
    flight = sell(hooked)
    receiver.answer(204)

    assert_delivered(hooked, receiver, flight)
    assert receiver.taken()[before] == json.loads(refused["body"]) == reconciles(receiver)[-1]
    assert len({message["id"] for message in reconciles(receiver)}) == 2


def test_it_is_told_when_entries_expire_and_when_the_store_is_emptied(hooked, receiver):
    async def age_everything():
        async with open_store(hooked.redis.url, partitions=4) as store:
            await trim(store, datetime.now(UTC) + timedelta(days=31))

    receiver.answer(500)
    sell(hooked)
    asyncio.run(age_everything())
    eventually(lambda: any("feed.reconcile" in post["body"] for post in receiver.posts()))
    receiver.answer(204)
    assert_delivered(hooked, receiver, sell(hooked))
    assert receiver.taken()[0]["type"] == "feed.reconcile"

    hooked.redis.client.flushall()
    eventually(lambda: len(reconciles(receiver)) > 1)
    eventually(lambda: hooked.service.ops.get("/v1/policies/default").is_success)
    assert_delivered(hooked, receiver, sell(hooked))
