import json
import zlib

import msgspec
import pytest

from tests.support.desk import open_desk
from tests.support.flights import block, cash, passenger, policy, seats
from tests.support.servers import SECRETS, free_port, run_command


def verify(desk, flight, clear_id, **settings):
    usual = {"UPGRADE_URL": desk.service.url, "UPGRADE_API_KEY": SECRETS["ops"]}
    return run_command("verify", flight, clear_id, **usual | settings)


def auction(desk):
    flight = desk.open_flight(
        seats("business", 1),
        passenger("ann", cash(bid=300), tier="gold"),
        passenger("bob", cash(bid=400)),
    )
    return flight, desk.clear(flight)


def rewrite(desk, flight, key, field, change):
    key = f"upgrade:{{0}}:flight:{flight}:{key}"
    desk.redis.client.hset(key, field, change(desk.redis.client.hget(key, field)))


@pytest.mark.parametrize("case", ["widebody", "couple-passed-over", "cascade"])
def test_an_honest_clear_is_verified_even_after_its_awards_move_on(desk, case):
    flight = desk.open_case(case)
    clear = desk.clear(flight)
    desk.revoke(clear["awards"][0], "declined", role="gate")

    done = verify(desk, flight.lower(), clear["id"])

    assert (done.returncode, done.stderr) == (0, "")
    assert f"its {len(clear['awards'])} awards follow" in done.stdout


def test_a_clear_is_verified_under_the_policy_that_it_had(tmp_path):
    (tmp_path / "default.toml").write_text(policy(block(rank=["tier"])))
    with open_desk(tmp_path, UPGRADE_POLICY_DIR=tmp_path) as desk:
        flight, clear = auction(desk)
        (tmp_path / "default.toml").write_text(policy(block(rank=["value"])))
        desk.service.stop()
        desk.service.start()

        assert [clear["awards"][0]["passenger"], auction(desk)[1]["awards"][0]["passenger"]] == [
            "ann",
            "bob",
        ]
        assert verify(desk, flight, clear["id"]).returncode == 0


def dearer(stored):
    return stored.replace(b'"300.00"', b'"500.00"')


def tiers_swapped(packed):
    clear_input = msgspec.msgpack.decode(zlib.decompress(packed))
    for record in clear_input["records"]:
        if record["type"] == "passenger.booked":
            record["tier"] = "gold" if record["passenger"] == "bob" else None
    return zlib.compress(msgspec.msgpack.encode(clear_input))


def emptied(stored):
    return json.dumps(json.loads(stored) | {"awards": []})


@pytest.mark.parametrize(
    ("key", "field", "change", "fault"),
    [
        ("clears", "clear:1", dearer, "the clear gives ann the cash 500.00, not 300.00"),
        ("clears", "clear:1", emptied, "the clear lacks the award due to ann"),
        ("awards", None, dearer, "the award endpoint gives ann the cash 500.00, not 300.00"),
        ("clears", "input:1", tiers_swapped, "its digest does not follow from its input"),
        ("clears", "input:1", lambda packed: packed[:-9], "input cannot be read"),
    ],
)
def test_a_clear_that_was_tampered_with_fails(tampered_desk, key, field, change, fault):
    desk = tampered_desk
    flight, clear = auction(desk)
    rewrite(desk, flight, key, field or clear["awards"][0]["id"], change)

    done = verify(desk, flight, clear["id"])

    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    assert fault in line


@pytest.fixture(scope="module")
def tampered_desk(tmp_path_factory, policy_dir):
    with open_desk(tmp_path_factory.mktemp("tampered"), UPGRADE_POLICY_DIR=policy_dir) as opened:
        yield opened


def test_a_missing_clear_key_or_service_is_one_line(desk):
    flight = desk.open_simple_flight()
    nowhere = f"http://127.0.0.1:{free_port()}"

    assert "404: flight" in verify(desk, flight, "1-none").stderr
    assert "set UPGRADE_API_KEY" in verify(desk, flight, "1-none", UPGRADE_API_KEY="").stderr
    assert "no answer from UPGRADE_URL" in verify(desk, flight, "1-a", UPGRADE_URL=nowhere).stderr
