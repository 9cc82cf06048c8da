"""Settling skips its commit only where that would do nothing."""

from tests.support.flights import passenger_status

PARTITION = "upgrade:{0}"


def settle_again(desk, flight):
    desk.redis.client.zadd(f"{PARTITION}:unsettled", {flight: 0})
    desk.settle()


def test_a_revocation_that_the_store_lost_is_made_again(desk):
    flight, client = desk.open_simple_flight(), desk.redis.client
    awards, state = (f"{PARTITION}:flight:{flight}:{key}" for key in ("awards", "state"))
    desk.clear(flight)
    live = client.hgetall(awards)
    desk.tell(flight, passenger_status("p0", "no_show"))

    for _ in range(2):  # the second time, the process has already settled this very version
        client.hset(awards, mapping=live)
        client.hset(state, "version", "before the revocation")
        settle_again(desk, flight)

        assert [award["state"] for award in desk.awards(flight)] == ["revoked"]
