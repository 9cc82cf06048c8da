"""Each `UPGRADE_*` setting of a release still has its effect."""

import time
from datetime import UTC, datetime, timedelta

from tests.releases.pins import PINS
from tests.support.desk import Desk, answer, on, open_desk, refusal
from tests.support.flights import details, free, passenger, seats
from tests.support.provider import open_sign_on
from tests.support.servers import ServiceProcess, eventually, run_command

CHECKED = {
    *("REDIS_URL", "PARTITIONS", "RETENTION_DAYS", "POLICY_DIR", "API_KEYS", "URL", "API_KEY"),
    *("DATA_DIR", "API_KEYS_FILE", "MIN_REPLICAS"),
    *("OIDC_ISSUER", "OIDC_AUDIENCE", "OIDC_ROLES", "OIDC_CLIENT_ID", "OIDC_SCOPE"),
    *("OIDC_ROLES_CLAIM", "OIDC_STATIONS_CLAIM", "OIDC_NAME_CLAIM"),
    *("REDIS_VOUCH", "SCHEDULE", "PUBLIC_URL", "BRAND_DIR", "OIDC_TOKEN_ISSUER", "OIDC_PARAMETERS"),
}
SECRET = "a-secret-from-a-file".ljust(32, "0")


def test_every_setting_is_checked_here(pin):
    assert set(pin.read("surface.json")["settings"]) <= {f"UPGRADE_{name}" for name in CHECKED}


def test_the_settings_of_a_service_on_its_own_server(tmp_path):
    with PINS[0].desk(tmp_path, empty=True, UPGRADE_RETENTION_DAYS=7, UPGRADE_PARTITIONS=3) as desk:
        flight = desk.open_flight(policy="pinned", departs_at="2025-03-14T18:00:00Z")
        lives = [desk.redis.client.ttl(key) for key in desk.stored(flight)]

        assert {round(seconds / 86_400) for seconds in lives} == {7}
        assert desk.redis.client.hget("upgrade:format", "partitions") == b"3"
        assert desk.view(flight)["currency"] == "USD"


def test_the_settings_of_an_embedded_service_and_its_client(tmp_path):
    (tmp_path / "keys").write_text(f"# a comment\nfiled:booking:{SECRET}\n")
    settings = {"UPGRADE_API_KEYS_FILE": tmp_path / "keys", "UPGRADE_DATA_DIR": tmp_path / "kept"}

    with ServiceProcess(tmp_path, **settings) as service:
        client = {"UPGRADE_URL": service.url, "UPGRADE_API_KEY": SECRET}
        done = run_command("send", PINS[0].folder / "flight.jsonl", "--json", **client)

    assert done.returncode == 0, done.stderr
    assert list((tmp_path / "kept").rglob("*.aof"))


def test_a_write_waits_for_its_replicas(tmp_path):
    with open_desk(tmp_path, UPGRADE_MIN_REPLICAS=1) as desk:
        reply = desk.service.booking.post("/v1/events", json=on("ZZ1-2030-03-14-SFO", details()))

    refusal(reply, 503, "store_unavailable")


def test_a_vouch_stands_in_for_what_redis_hides(tmp_path, redis_server):
    redis_server.client.execute_command("ACL", "SETUSER", "default", "-config")
    vouch = "maxmemory-policy=noeviction,appendonly=yes,appendfsync=everysec"

    with ServiceProcess(
        tmp_path, UPGRADE_REDIS_URL=redis_server.url, UPGRADE_REDIS_VOUCH=vouch
    ) as service:
        metric = Desk(service, redis_server).metric

        assert metric('store_hazards{kind="unchecked"}') == 0
        assert metric('store_hazards{kind="persistence"}') == 1


def test_a_process_without_the_schedule_leaves_its_clears_to_another(tmp_path):
    pin, leaves = PINS[0], datetime.now(UTC) + timedelta(days=30)

    with pin.desk(tmp_path, empty=True, UPGRADE_SCHEDULE=0) as desk:
        waiting = seats("business", 1), passenger("ann", free())
        flight = desk.open_flight(*waiting, policy="early", departs_at=leaves.isoformat())
        time.sleep(1.5)  # a process with the schedule looks twice a second

        assert desk.clears(flight) == []
        with ServiceProcess(tmp_path / "other", UPGRADE_REDIS_URL=desk.redis.url, **pin.settings):
            eventually(lambda: desk.clears(flight))


def test_the_settings_of_the_passengers_page(tmp_path):
    (tmp_path / "brand").mkdir()
    (tmp_path / "brand" / "brand.toml").write_text('name = "Zephyr Air"\ncolour = "#0a5c36"\n')
    settings = {"UPGRADE_BRAND_DIR": tmp_path / "brand", "UPGRADE_PUBLIC_URL": "https://zz.example"}

    with PINS[0].desk(tmp_path, empty=True, **settings) as desk:
        flight = desk.open_flight(passenger("ann"), policy="pinned")
        link = answer(desk.try_link(flight, "ann", expires_at="2099-03-14T18:00:00Z"), 201)

        assert link["url"].startswith("https://zz.example/my/#")
        assert desk.get("/my/brand.json", "anonymous")["name"] == "Zephyr Air"


def test_the_settings_of_single_sign_on(tmp_path):
    """The provider sets the issuer, the audience, the roles and the client's id."""
    settings = {
        "UPGRADE_OIDC_ROLES_CLAIM": "realm.roles",
        "UPGRADE_OIDC_STATIONS_CLAIM": "airports",
        "UPGRADE_OIDC_NAME_CLAIM": "badge",
        "UPGRADE_OIDC_SCOPE": "openid upgrades",
        "UPGRADE_OIDC_TOKEN_ISSUER": "https://tokens.example",
        "UPGRADE_OIDC_PARAMETERS": "scope",
    }
    with open_sign_on(tmp_path, **settings) as (provider, desk):
        claims = {"realm": {"roles": ["analysts"]}, "airports": ["LAX"], "badge": "b17"}
        token = provider.made_token(iss="https://tokens.example", **claims)
        caller = answer(desk.service.client(token).get("/v1/me"))
        console = desk.get("/v1/sign-in", "anonymous")["provider"]

    assert (caller["name"], caller["role"], caller["stations"]) == ("b17", "ops", ["LAX"])
    assert (console["client_id"], console["scope"]) == ("console", "openid upgrades")
    assert console["parameters"] == ["scope"]
