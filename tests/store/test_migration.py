"""Older formats, as their own releases write them, under today's service and beside it."""

import json
import re
import shutil
import signal
import subprocess
from datetime import UTC, datetime, timedelta
from functools import cache

import pytest

from tests.releases.checkout import ROOT, export
from tests.support.desk import Desk, contents, new_flight_id, on, refusal
from tests.support.flights import (
    booked,
    cash,
    free,
    just_now,
    minute,
    passenger,
    passenger_status,
    policy,
    preferences,
    seats,
)
from tests.support.servers import ServiceProcess, clean_env, eventually
from tests.support.tools import find_tool

INTAKE, GROUP = "upgrade:events", "upgrade-service"
TWO_FOR_ONE_SEAT = [
    seats("business", 1),
    booked("ann", "business", name="DOE/ANN"),
    passenger_status("ann", "cancelled", occurred_at=minute(1)),
    passenger_status("ann", "no_show", occurred_at=minute(2)),
    *passenger("bob", free(), tier="gold"),
    *passenger("cy", free()),
]


@pytest.fixture
def settings(redis_server, policy_dir, tmp_path):
    too_new = shutil.ignore_patterns("status-as-an-offer.toml")  # older releases lack `worth`
    return {
        "UPGRADE_REDIS_URL": redis_server.url,
        "UPGRADE_POLICY_DIR": shutil.copytree(policy_dir, tmp_path / "policies", ignore=too_new),
        "UPGRADE_PARTITIONS": 3,
    }


@pytest.fixture(scope="module")
def command_of(tmp_path_factory):
    return cache(lambda release: export(release, tmp_path_factory.mktemp("code")))


@pytest.fixture
def release():
    return "d5f5361"


@pytest.fixture
def old(tmp_path, redis_server, settings, command_of, release):
    with ServiceProcess(tmp_path / "old", command=command_of(release), **settings) as service:
        yield Desk(service, redis_server)


@pytest.fixture
def upgrade(tmp_path, redis_server, settings):
    """Starts today's service, and waits for its sweep."""
    service = ServiceProcess(tmp_path / "new", **settings)

    def start():
        service.start()
        eventually(lambda: not redis_server.client.hexists("upgrade:format", "migrating"))
        return Desk(service, redis_server)

    yield start
    service.stop()


def test_the_guides_commands_show_the_format_and_the_end_of_the_sweep(old, upgrade):
    guide = (ROOT / "docs/upgrading.md").read_text()
    see_format, see_sweep, *_ = re.findall(r"```sh\n(.*?)```", guide, re.S)
    env = clean_env(PORT=old.redis.port, CLI=find_tool("valkey-cli", "redis-cli"))

    def run(step):
        script = 'valkey-cli() { "$CLI" "$@"; }\n' + step
        return subprocess.check_output(["bash", "-ec", script], env=env, text=True).strip()

    old.open_simple_flight()
    assert f"## From format {run(see_format)}\n" in guide

    upgrade()

    assert (run(see_format), run(see_sweep)) == ("4", "0")
    old.redis.client.hset("upgrade:format", "migrating", 1)
    assert run(see_sweep) == "1"


def test_the_sweep_moves_every_flight_and_recovers_what_its_log_knows(old, upgrade):
    flights = [old.open_flight(TWO_FOR_ONE_SEAT) for _ in range(6)]
    incomplete = new_flight_id()
    old.send(on(incomplete, booked("ann")))
    left = datetime.now(UTC) - timedelta(hours=1)
    flown = old.open_flight(
        seats("business", 1), passenger("ann", cash(bid=200)), departs_at=left.isoformat()
    )
    withdrawal = preferences("ann", occurred_at=just_now())
    paid = old.confirm(*old.clear(flown)["awards"])
    old.tell(flown, withdrawal)
    client = old.redis.client
    deadline = client.pexpiretime(*client.keys(f"*{flown}:records"))
    assert len(old.preview(flights[0])["awards"]) == 2
    old.service.stop()

    new = upgrade()
    new.settle()

    assert client.hget("upgrade:format", "version") == b"4"
    assert {client.type(key) for key in client.keys("*:records")} == {b"string"}
    assert {client.pexpiretime(key) for key in client.keys(f"*{flown}:*")} == {deadline}
    (kept,) = new.awards(flown)
    assert kept == kept | paid
    assert [each["id"] for each in new.items("/v1/flights", incomplete=True)] == [incomplete]
    for flight in flights:
        assert new.view(flight)["passengers"][0]["name"] == "DOE/ANN"
        assert new.send(on(flight, TWO_FOR_ONE_SEAT))["applied"] == 0
        assert [award["passenger"] for award in new.clear(flight)["awards"]] == ["bob"]


def sell_through_the_intake(new, flights):
    """Each flight's last seat, and an invalid entry, while only an old process can take them."""
    client = new.redis.client
    sales = [on(each, seats("business", 0, occurred_at=just_now()))[0] for each in flights]
    new.service.process.send_signal(signal.SIGSTOP)
    try:
        for event in [*sales, {"type": "junk"}]:
            client.xadd(INTAKE, {"event": json.dumps(event)})
        eventually(lambda: client.xpending(INTAKE, GROUP)["pending"] >= len(sales))
    finally:
        new.service.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("release", ["d5f5361", "14712c9", "d4cfdc7"])
def test_an_old_process_doubles_no_award_holds_back_no_entry_and_never_starts_again(old, upgrade):
    swept = old.open_flight(TWO_FOR_ONE_SEAT)
    sold = [old.open_simple_flight() for _ in range(8)]
    new = upgrade()
    born_new, read_once, sent_to = (
        new.open_flight(TWO_FOR_ONE_SEAT),
        old.open_flight(TWO_FOR_ONE_SEAT),
        old.open_flight(),
    )
    new.view(read_once)
    new.send(on(sent_to, TWO_FOR_ONE_SEAT))

    for flight in (swept, born_new, read_once, sent_to):
        before = contents(new.redis.client, f"*{flight}:timelines")
        refusal(old.try_clear(flight), 503)
        refusal(old.try_by_hand(flight, "cy"), 503)
        refusal(old.service.booking.post("/v1/events", json=on(flight, seats("business", 9))), 503)

        assert contents(new.redis.client, f"*{flight}:timelines") == before != {}
        assert len(new.clear(flight)["awards"]) == 1
        assert [award["passenger"] for award in old.awards(flight)] == ["bob"]

    sell_through_the_intake(new, sold)
    assert [new.clear(flight)["awards"] for flight in sold] == [[]] * len(sold)
    assert [new.redis.client.xlen(each) for each in (INTAKE, "upgrade:rejected")] == [0, 1]

    old.service.stop()
    with pytest.raises(AssertionError, match="format version 4"):
        old.service.start()


@pytest.mark.parametrize("release", ["14712c9"])
def test_an_award_of_format_2_keeps_the_forfeit_terms_of_its_clear(old, upgrade):
    def paid(*people):
        buyers = [passenger(who, cash(bid=200)) for who in people]
        flight = old.open_flight(seats("business", len(people)), *buyers)
        return flight, {a["passenger"]: old.confirm(a) for a in old.clear(flight)["awards"]}

    def now(who, status):
        return passenger_status(who, status, occurred_at=just_now())

    def refunds(desk, flight):
        return {award["passenger"]: award["refund"] for award in desk.awards(flight)}

    before_the_push, _ = paid("early")
    assert old.put_policy('forfeit = ["no_show"]\n' + policy(codes=["J"])).is_success
    flight, awards = paid("absent", "offloaded", "restored", "withdrew")
    old.tell(flight, now("absent", "no_show"), now("offloaded", "no_show"))
    old.tell(flight, now("offloaded", "offloaded"))
    old.revoke(awards["restored"], "downgrade")
    path = f"/v1/flights/{flight}/awards/{awards['restored']['id']}/restore"
    old.confirm(old.service.gate.post(path).json())
    assert refunds(old, flight)["offloaded"] is False
    old.service.stop()

    new = upgrade()
    new.tell(before_the_push, now("early", "no_show"))
    newer = preferences("withdrew", free(), occurred_at=just_now())
    new.tell(flight, now("restored", "no_show"), newer)
    new.tell(flight, preferences("withdrew", occurred_at=minute(5)))

    assert refunds(new, before_the_push) == {"early": True}
    assert refunds(new, flight) == {
        "absent": False,
        "offloaded": True,
        "restored": False,
        "withdrew": True,
    }
    assert not new.redis.client.hexists("upgrade:format", "upgraded_at")


@pytest.mark.parametrize("release", ["14712c9"])
def test_a_cabin_stored_in_full_width_is_one_record_with_its_plain_code(old, upgrade):
    assert old.put_policy(policy(codes=["J"])).is_success
    wide = seats("\N{FULLWIDTH LATIN CAPITAL LETTER J}", 1)
    flight = old.open_flight(wide, passenger("bob", free(), tier="gold"))
    old.service.stop()

    new = upgrade()
    assert [award["passenger"] for award in new.clear(flight)["awards"]] == ["bob"]
    new.tell(flight, seats("J", 3, occurred_at=just_now()))
    assert new.cabins(flight, "open")["business"] == 2
