"""Who may call what."""

import pytest

from tests.support.desk import ask, new_flight_id, on, refusal
from tests.support.flights import (
    booked,
    details,
    flight_status,
    free,
    own_terms,
    passenger_status,
    preferences,
    seats,
)
from tests.support.routes import BY_LINK, DELETE_POLICY, add_unused_policy, example, open_example
from tests.support.servers import ROLES, SECRETS

STAFF = {"admin", "gate", "booking", "ops"}
ANYONE = {*ROLES, "anonymous"}
ALLOWED = {
    "POST /v1/events": {"admin", "gate", "booking"},
    "PUT /v1/flights/{flight}/manifest": {"admin", "booking"},
    "GET /v1/flights": STAFF,
    "GET /v1/flights/{flight}": STAFF,
    "GET /v1/flights/{flight}/preview": STAFF,
    "POST /v1/flights/{flight}/clears": {"admin", "gate"},
    "GET /v1/flights/{flight}/clears": STAFF,
    "GET /v1/flights/{flight}/clears/{clear}": STAFF,
    "GET /v1/flights/{flight}/clears/{clear}/passengers/{passenger}": STAFF,
    "GET /v1/flights/{flight}/awards": STAFF,
    "GET /v1/flights/{flight}/awards/{award}": STAFF,
    "GET /v1/flights/{flight}/clears/{clear}/input": STAFF,
    "POST /v1/flights/{flight}/awards": {"admin", "gate"},
    "POST /v1/flights/{flight}/awards/{award}/confirm": {"admin", "booking"},
    "POST /v1/flights/{flight}/awards/{award}/confirm-refund": {"admin", "booking"},
    "POST /v1/flights/{flight}/awards/{award}/refund": {"admin", "booking"},
    "POST /v1/flights/{flight}/awards/{award}/revoke": {"admin", "gate", "booking"},
    "GET /v1/flights/{flight}/results": STAFF,
    "GET /v1/flights/{flight}/board": set(ROLES),
    "GET /v1/flights/{flight}/live": STAFF,
    "GET /v1/flights/{flight}/board/live": set(ROLES),
    "GET /v1/gates/{airport}/{gate}/board/live": set(ROLES),
    "GET /v1/policies": STAFF,
    "GET /v1/policies/{name}": STAFF,
    "PUT /v1/policies/{name}": {"admin"},
    "DELETE /v1/policies/{name}": {"admin"},
    "POST /v1/flights/{flight}/preview": STAFF,
    "GET /v1/flights/{flight}/passengers/{passenger}": STAFF,
    "GET /v1/flights/{flight}/passengers/{passenger}/history": STAFF,
    "POST /v1/awards/search": STAFF,
    "GET /v1/awards.csv": STAFF,
    "POST /v1/flights/{flight}/actions": {"admin", "gate", "booking"},
    "POST /v1/flights/{flight}/commands/preview": {"admin", "gate", "booking"},
    "POST /v1/flights/{flight}/commands": {"admin", "gate", "booking"},
    "POST /v1/flights/{flight}/passengers/{passenger}/preview": {"admin", "gate", "booking"},
    "POST /v1/flights/{flight}/swap/preview": {"admin", "gate"},
    "POST /v1/flights/{flight}/swap": {"admin", "gate"},
    "GET /v1/flights/{flight}/passengers/{passenger}/openings": {"admin", "gate"},
    "POST /v1/flights/{flight}/awards/{award}/restore": {"admin", "gate"},
    "POST /v1/scans": {"admin", "gate"},
    "GET /v1/gates/{airport}/{gate}/board": set(ROLES),
    "GET /v1/summary/flights": STAFF,
    "GET /v1/summary/flights.csv": STAFF,
    "POST /v1/erasures": {"admin"},
    "POST /v1/flights/{flight}/passengers/{passenger}/links": {"admin", "booking"},
    "DELETE /v1/flights/{flight}/passengers/{passenger}/links": {"admin", "booking"},
    "GET /v1/sign-in": ANYONE,
    "GET /v1/me": set(ROLES),
    "GET /v1/summary": STAFF,
    "GET /v1/summary.csv": STAFF,
    "GET /v1/logs.csv": STAFF,
    "GET /v1/awards": STAFF,
    "GET /v1/logs": STAFF,
    "GET /v1/logs/stream": STAFF,
    "GET /metrics": {"admin", "ops"},
    "GET /healthz": ANYONE,
    "GET /readyz": ANYONE,
    "GET /openapi.json": ANYONE,
}


@pytest.fixture
def ids(desk):
    return open_example(desk)


def test_the_table_holds_every_route(desk):
    paths = desk.get("/openapi.json")["paths"]
    assert {f"{verb.upper()} {path}" for path in paths for verb in paths[path]} == {
        *ALLOWED,
        *BY_LINK,
    }


@pytest.mark.parametrize("role", sorted(ANYONE))
@pytest.mark.parametrize("route", ALLOWED)
def test_a_route_admits_its_roles_and_no_other(desk, ids, route, role):
    if route == DELETE_POLICY:
        add_unused_policy(desk)
    verb, path, options = example(route, ids)
    reply = ask(getattr(desk.service, role), verb, path, **options)
    assert len(reply.headers.multi_items()) == len(reply.headers.keys()), "a header is sent twice"
    assert reply.headers["cache-control"] == "no-store"
    if role in ALLOWED[route]:
        assert reply.is_success, reply.text
    elif role == "anonymous":
        refusal(reply, 401, "unauthorized")
        assert reply.headers["www-authenticate"] == "Bearer"
    else:
        refusal(reply, 403, "forbidden")


@pytest.mark.parametrize(
    "header",
    [
        "Bearer",
        "Bearer " + SECRETS["admin"][:-1],
        "Bearer " + SECRETS["admin"].upper(),
        "Basic " + SECRETS["admin"],
        SECRETS["admin"],
        b"Bearer \xff\xfe",
    ],
)
def test_a_wrong_key_is_no_key(desk, header):
    reply = desk.service.anonymous.get("/v1/flights", headers={"Authorization": header})
    refusal(reply, 401, "unauthorized")


def test_a_refused_caller_clears_nothing(desk):
    flight = desk.open_simple_flight()
    refusal(desk.try_clear(flight, role="booking"), 403)
    refusal(desk.try_clear(flight, role="anonymous"), 401)
    assert desk.clears(flight) == desk.awards(flight) == []


@pytest.mark.parametrize(
    "event", [details(), booked("ann"), flight_status("cancelled"), own_terms("business")]
)
def test_only_booking_may_book_or_cancel(desk, event):
    flight = new_flight_id()
    events = on(flight, seats("business", 1), event)
    problem = refusal(desk.service.gate.post("/v1/events", json=events), 403, "forbidden")
    assert "event 1" in problem["detail"]
    assert desk.stored(flight) == {}
    assert desk.send(events, "booking")["applied"] == 2
    assert desk.send(events, "admin")["duplicate"] == 2


def test_the_gate_may_send_every_other_event(desk):
    events = [
        flight_status("closed"),
        flight_status("open"),
        seats("business", 1),
        passenger_status("ann", "cancelled"),
        preferences("ann", free()),
    ]
    assert desk.send(on(new_flight_id(), events), "gate")["applied"] == len(events)
