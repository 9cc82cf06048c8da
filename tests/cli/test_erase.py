"""Erasing one passenger, from memory and from Redis's files."""

from tests.support.desk import contents, on
from tests.support.flights import booked, cash, minute, passenger, seats
from tests.support.servers import SECRETS, eventually, run_command


def test_a_name_and_locator_go_for_good_and_the_money_stays(own_desk):
    desk, client = own_desk, own_desk.redis.client
    client.config_set("rdbcompression", "no")
    personal = {"name": "ZEBEDEE/QUINN", "locator": "ZQ7K2P"}
    events = [
        seats("business", 1),
        *passenger("ann", cash(bid=200), **personal),
        booked("ann", "J", occurred_at=minute(-1), **personal),
        booked("bob", name="ROE/BOB"),
    ]
    flights = [desk.open_flight(events) for _ in range(3)]
    clear = desk.clear(flights[0])

    def command(*args):
        return run_command(*args, UPGRADE_URL=desk.service.url, UPGRADE_API_KEY=SECRETS["admin"])

    def on_disk():
        return b"".join(path.read_bytes() for path in desk.redis.directory.glob("appendonlydir/*"))

    def names(flight):
        return [each["name"] for each in desk.view(flight)["passengers"]]

    assert command("erase", "ann", flights[0].lower()).returncode == 0
    assert [names(flight)[0] for flight in flights[:2]] == [None, "ZEBEDEE/QUINN"]
    assert b"ZEBEDEE" in on_disk()
    assert command("erase", "ann", "--everywhere", "--rewrite").returncode == 0
    eventually(
        lambda: (
            not client.info("persistence")["aof_rewrite_in_progress"]
            and len(list(desk.redis.directory.glob("appendonlydir/*"))) == 3
        )
    )
    assert desk.send(on(flights[0], events))["applied"] == 0

    for kept in (str(contents(client)).encode(), on_disk()):
        assert (b"ZEBEDEE" in kept, b"ZQ7K2P" in kept, b"ROE/BOB" in kept) == (False, False, True)
    assert desk.awards(flights[0]) == clear["awards"]
    assert command("verify", flights[0], clear["id"]).returncode == 0
    assert {
        (e["flight"], e["passenger"], e["actor"]) for e in desk.log(role="ops", type="erasure")
    } == {(f, "ann", "admin-1") for f in flights}
    assert "no such flight" in command("erase", "nobody", "--everywhere").stderr
