"""Each `UPGRADE_*` setting of a release still has its effect."""

from tests.releases.pins import PINS
from tests.support.desk import answer, on, open_desk, refusal
from tests.support.flights import details
from tests.support.provider import open_sign_on
from tests.support.servers import ServiceProcess, run_command

CHECKED = {
    *("REDIS_URL", "PARTITIONS", "RETENTION_DAYS", "POLICY_DIR", "API_KEYS", "URL", "API_KEY"),
    *("DATA_DIR", "API_KEYS_FILE", "MIN_REPLICAS"),
    *("OIDC_ISSUER", "OIDC_AUDIENCE", "OIDC_ROLES", "OIDC_CLIENT_ID", "OIDC_SCOPE"),
    *("OIDC_ROLES_CLAIM", "OIDC_STATIONS_CLAIM", "OIDC_NAME_CLAIM"),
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


def test_the_settings_of_single_sign_on(tmp_path):
    """The provider sets the issuer, the audience, the roles and the client's id."""
    settings = {
        "UPGRADE_OIDC_ROLES_CLAIM": "realm.roles",
        "UPGRADE_OIDC_STATIONS_CLAIM": "airports",
        "UPGRADE_OIDC_NAME_CLAIM": "badge",
        "UPGRADE_OIDC_SCOPE": "openid upgrades",
    }
    with open_sign_on(tmp_path, **settings) as (provider, desk):
        token = provider.made_token(realm={"roles": ["analysts"]}, airports=["LAX"], badge="b17")
        caller = answer(desk.service.client(token).get("/v1/me"))
        console = desk.get("/v1/sign-in", "anonymous")["provider"]

    assert (caller["name"], caller["role"], caller["stations"]) == ("b17", "ops", ["LAX"])
    assert (console["client_id"], console["scope"]) == ("console", "openid upgrades")
