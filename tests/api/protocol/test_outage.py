"""The service while its Redis is away, or cannot write."""

import resource
import sys

import pytest

from tests.support.desk import Desk, on, refusal
from tests.support.flights import seats
from tests.support.servers import RedisServer, ServiceProcess, eventually


def test_says_to_retry_and_then_carries_on(own_desk):
    flight, admin = own_desk.open_simple_flight(), own_desk.service.admin
    own_desk.redis.kill()

    reads = ["/readyz", "/v1/flights", f"/v1/flights/{flight}", "/v1/awards?wait=60", "/v1/logs"]
    for reply in (
        *map(admin.get, reads),
        admin.post("/v1/events", json=on(flight, seats("business", 0))),
        own_desk.try_clear(flight),
    ):
        refusal(reply, 503, "store_unavailable")
        assert int(reply.headers["retry-after"]) > 0
    assert admin.get("/healthz").status_code == 200

    own_desk.redis.start()
    eventually(lambda: admin.get("/readyz").is_success)
    assert len(own_desk.clear(flight)["awards"]) == 1


class RedisOnASmallDisk(RedisServer):
    """A limit on the size of its files stands in for the disk: a write past it is an error."""

    def command(self):
        return ["sh", "-c", 'trap "" XFSZ; exec "$@"', "sh", *super().command()]

    def leave_room(self, size):
        limit = resource.RLIM_INFINITY
        if size is not None:
            limit = max(each.stat().st_size for each in self.directory.rglob("*.aof")) + size
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
@pytest.mark.parametrize("sync", ["everysec", "always"], ids=["refuses writes", "ends"])
def test_it_is_not_ready_while_the_disk_is_full(tmp_path, policy_dir, sync):
    """A server that syncs every write ends on the first that fails, and reads after a restart."""

    def is_ready():
        if not redis.running:
            redis.start()
            redis.leave_room(room)
        return service.anonymous.get("/readyz").is_success

    with (
        RedisOnASmallDisk(tmp_path / "redis", "--appendfsync", sync) as redis,
        ServiceProcess(
            tmp_path / "service", UPGRADE_REDIS_URL=redis.url, UPGRADE_POLICY_DIR=policy_dir
        ) as service,
    ):
        desk = Desk(service, redis)
        flight = desk.open_simple_flight(20)
        desk.settle()
        redis.leave_room(room := 3000)  # what is left of the last block
        eventually(lambda: desk.try_clear(flight).status_code == 503)
        if sync == "always":
            redis.process.wait(20)

        assert not is_ready()
        assert service.anonymous.get("/healthz").is_success

        if sync == "always":
            redis.process.wait(20)
            room = None
        else:
            assert service.ops.get(f"/v1/flights/{flight}/awards").is_success
            redis.leave_room(None)
        eventually(is_ready)
        assert desk.clear(desk.open_simple_flight())["awards"]
