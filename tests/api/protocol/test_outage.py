"""The service while its Redis is away."""

from tests.support.desk import on, refusal
from tests.support.flights import seats
from tests.support.servers import eventually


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
