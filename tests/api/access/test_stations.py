"""Every route in the OpenAPI document, for every role, with and without stations."""

import json
import re

import pytest
from litestar import get
from litestar.testing import TestClient

from tests.support.desk import answer, ask, contents, new_flight_id, on, open_desk, refusal
from tests.support.flights import booked, cash, passenger, seats
from tests.support.routes import example, open_example
from tests.support.servers import API_KEYS, ROLES, eventually
from upgrade_service.api import app
from upgrade_service.api.routes import ROUTES
from upgrade_service.clearing import RefusedError
from upgrade_service.settings import Settings

LIMITED = {role: f"{role}-at-the-bay".ljust(32, "0") for role in ROLES if role != "admin"}
KEYS = ",".join(
    [API_KEYS, *(f"{role}-sfo:{role}@sfo+OAK:{secret}" for role, secret in LIMITED.items())]
)
WHOLE_NETWORK = {"GET /metrics"}
DAY = {"from": "2030-03-14", "to": "2030-03-14"}


@pytest.fixture(scope="module")
def desk(tmp_path_factory, policy_dir):
    settings = {"UPGRADE_POLICY_DIR": policy_dir, "UPGRADE_API_KEYS": KEYS, "UPGRADE_PARTITIONS": 2}
    with open_desk(tmp_path_factory.mktemp("stations"), **settings) as opened:
        yield opened


@pytest.fixture(scope="module")
def limited(desk):
    return {role: desk.service.client(secret) for role, secret in LIMITED.items()}


@pytest.fixture(scope="module")
def elsewhere(desk):
    """A flight from another station, which flies to one of ours and has taken money."""
    ids = open_example(
        desk,
        passenger("rich", cash(bid=450)),
        flight_id=new_flight_id(origin="LHR"),
        destination="SFO",
    )
    for award in desk.awards(ids["flight"], passenger="rich"):
        desk.confirm(award)
    desk.send(on(new_flight_id(origin="LHR"), booked("ann")))
    return ids


def routes(desk):
    """Each route that needs a key, with the roles that the document gives it."""
    paths = desk.get("/openapi.json")["paths"]
    return {
        f"{verb.upper()} {path}": re.search("Roles: ([a-z, ]+)", operation["description"])[1].split(
            ", "
        )
        for path in paths
        for verb, operation in paths[path].items()
        if operation["security"] == [{"key": []}]
    }


def call(client, route, ids, **query):
    verb, path, options = example(route, ids)
    return ask(client, verb, path, params=query, **options)


@pytest.mark.parametrize("role", LIMITED)
def test_at_its_own_station_a_key_does_what_its_role_does_anywhere(desk, limited, role):
    for client in (getattr(desk.service, role), limited[role]):
        ids = open_example(desk)
        for route, roles in routes(desk).items():
            changes = role in roles and route.startswith("POST")
            reply = call(client, route, open_example(desk) if changes else ids)

            if role in roles and not (client is limited[role] and route in WHOLE_NETWORK):
                assert reply.is_success, route
            else:
                refusal(reply, 403, "forbidden")


@pytest.mark.parametrize("role", LIMITED)
def test_it_neither_sees_nor_touches_another_station(desk, limited, elsewhere, role):
    before = desk.stored(elsewhere["flight"])
    queries = [
        {},
        DAY,
        {"airport": "SFO"},
        {"origin": "LHR"},
        {"incomplete": True},
        {"type": "award"},
        {"number": elsewhere["flight"].partition("-")[0]},
    ]
    for route in routes(desk):
        names_it = "{flight}" in route or "{airport}" in route or route == "POST /v1/events"
        for query in queries:
            reply = call(limited[role], route, elsewhere, **query)

            if names_it:
                refusal(reply, 403, "forbidden")
            elif reply.is_success and "stream" not in route:
                assert "LHR" not in reply.text, (route, query)
                assert "450.00" not in reply.text, (route, query)
        if route.startswith(("GET /v1/logs", "GET /v1/awards")):
            refusal(call(limited[role], route, elsewhere, flight=elsewhere["flight"]), 403)
    assert desk.stored(elsewhere["flight"]) == before


def test_filtered_lists_hold_all_of_its_own(desk, limited, elsewhere):
    payer = passenger("payer", cash(bid=200))
    own = [
        open_example(desk, payer, flight_id=new_flight_id("2030-03-15", origin))["flight"]
        for origin in ("SFO", "OAK")
    ]
    open_example(desk, payer, flight_id=new_flight_id("2030-03-15", "LHR"))

    def read(path, **query):
        return answer(limited["ops"].get(path, params=query | {"limit": 1000}))

    assert [each["id"] for each in read("/v1/flights", date="2030-03-15")["items"]] == sorted(own)
    for path in ("/v1/awards", "/v1/logs"):
        assert {entry["flight"] for entry in read(path)["items"]} >= set(own)
    day = {"from": "2030-03-15", "to": "2030-03-15"}
    assert (
        read("/v1/summary", **day)["total"]["clears"],
        desk.get("/v1/summary", **day)["total"]["clears"],
    ) == (2, 3)
    for path, query in (
        ("/v1/awards.csv", {"dates": "flight", "sums": True}),
        ("/v1/summary/flights.csv", {}),
    ):
        text = limited["ops"].get(path, params=day | query).text
        assert [name in text for name in (*own, "LHR")] == [True, True, False]
    assert read("/v1/me")["stations"] == ["OAK", "SFO"]


def test_a_live_stream_is_filtered(desk, limited):
    with limited["gate"].stream("GET", "/v1/logs/stream", params={"type": "clear"}) as stream:
        flights = [
            open_example(desk, flight_id=new_flight_id(origin=origin))["flight"]
            for origin in ("LHR", "SFO")
        ]
        first = next(line for line in stream.iter_lines() if line.startswith("data:"))

    assert json.loads(first.removeprefix("data:"))["flight"] == flights[1]


@pytest.mark.parametrize("event", [seats("business", 9), seats("", 9)], ids=["valid", "invalid"])
def test_one_event_for_another_station_stores_nothing(desk, limited, event):
    own, other = new_flight_id(), new_flight_id(origin="LHR")

    refusal(
        limited["gate"].post("/v1/events", json=on(own, seats("business", 1)) + on(other, event)),
        403,
    )

    assert desk.stored(own) == desk.stored(other) == {}


def test_a_new_route_is_closed_until_it_says_otherwise(desk, policy_dir, monkeypatch):
    @get("/v1/new", roles=("gate",), include_in_schema=False)
    async def new_route() -> str:
        return "everything"

    monkeypatch.setattr(app, "ROUTES", [*ROUTES, new_route])
    env = {
        "UPGRADE_REDIS_URL": desk.redis.url,
        "UPGRADE_PARTITIONS": "2",
        "UPGRADE_POLICY_DIR": str(policy_dir),
        "UPGRADE_API_KEYS": KEYS,
    }
    with TestClient(app.create_app(Settings.from_env(env)).app) as client:
        replies = [
            client.get("/v1/new", headers=each.headers)
            for each in (desk.service.gate, desk.service.client(LIMITED["gate"]))
        ]

    assert [reply.status_code for reply in replies] == [200, 403]


@pytest.mark.parametrize("role", ["admin@SFO", "gate@", "gate@SFO+", "gate@KSFO", "pilot@SFO"])
def test_a_wrong_key_is_refused_without_quoting_it(role):
    with pytest.raises(RefusedError, match="key 1") as refused:
        Settings.from_env({"UPGRADE_API_KEYS": f"a:{role}:{LIMITED['gate']}"})

    assert LIMITED["gate"] not in str(refused.value)


def test_refusals_are_logged_without_secrets_and_a_stranger_cannot_fill_the_log(own_desk):
    desk, stranger = own_desk, own_desk.service.client("a-guess-at-a-secret")
    for n in range(150):
        refusal(stranger.get(f"/v1/flights/guess-{n}"), 401)
        refusal(desk.try_clear(new_flight_id(), role="ops"), 403)

    entries = eventually(lambda: len(found := desk.log(role="ops", type="access")) >= 2 and found)

    assert sorted((e["actor"], e["refusal"]["status"], e["refusal"]["route"]) for e in entries) == [
        ("ops-1", 403, "POST /v1/flights/{flight}/clears"),
        ("unknown", 401, "GET /v1/flights/{flight}"),
    ]
    assert "guess" not in str(contents(desk.redis.client))
    assert desk.log() == []
    refusal(desk.service.gate.get("/v1/logs", params={"type": "access"}), 403)
