"""A request that succeeds, for every route."""

from tests.support.boarding_passes import write_pass
from tests.support.desk import on
from tests.support.flights import booked, cabin, free, passenger, passenger_status, policy_of, seats

LIVE = (
    "/v1/flights/{flight}/live",
    "/v1/flights/{flight}/board/live",
    "/v1/gates/{airport}/{gate}/board/live",
)
BY_LINK = ("GET /my/request", "PUT /my/request", "DELETE /my/request")
DELETE_POLICY = "DELETE /v1/policies/{name}"


def open_example(desk, *events, **details):
    """The path parameters of a new flight: p0 has won, p1 has not asked, and p2 has declined."""
    flight = desk.open_flight(
        seats("business", 9),
        passenger("p0", free(), name="DOE/PAT", locator="ZQ7K2P"),
        booked("p1"),
        passenger("p2", free()),
        *events,
        **{"gate": "G1"} | details,
    )
    awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}
    return {
        "flight": flight,
        "clear": awards["p0"]["clear"],
        "award": awards["p0"]["id"],
        "lost": desk.revoke(awards["p2"], "declined")["id"],
        "passenger": "p0",
        "name": "default",
        "airport": flight[-3:],
        "gate": "G1",
    }


def add_unused_policy(desk):
    """The one that the example of `DELETE_POLICY` deletes."""
    desk.put_policy(policy_of(cabin("business"), name="unused"), "unused").raise_for_status()


def example(route, ids):
    """The verb, path and options of a request to a route such as `GET /v1/me`."""
    if route.endswith(("/restore", "refund")):
        ids = ids | {"award": ids["lost"]}
    if route == "PUT /v1/policies/{name}":
        return "PUT", "/v1/policies/spare", {"content": policy_of(cabin("business"), name="spare")}
    if route == DELETE_POLICY:
        return "DELETE", "/v1/policies/unused", {}
    swap = {"cabins": [{"cabin": "business", "capacity": 70}]}
    seating = {"type": "passenger.seated", "passenger": "p0", "seat": "2A"}
    commands = {"commands": [{"type": "actions", "events": [seating]}]}
    manifest = {
        "as_of": "2025-01-01T00:00:00Z",
        "departs_at": "2030-03-14T18:00:00Z",
        "destination": "JFK",
        "policy": "default",
        "cabins": [],
        "passengers": [],
    }
    bodies = {
        "POST /v1/flights/{flight}/commands/preview": commands,
        "POST /v1/flights/{flight}/commands": commands,
        "POST /v1/events": on(ids["flight"], passenger_status("p0", "boarded")),
        "POST /v1/flights/{flight}/preview": {"events": on(ids["flight"], booked("p2"))},
        "POST /v1/flights/{flight}/actions": {
            "events": [{"type": "passenger.seated", "passenger": "p0", "seat": "2A"}]
        },
        "POST /v1/flights/{flight}/passengers/{passenger}/preview": {"choices": [free()]},
        "POST /v1/flights/{flight}/swap/preview": swap,
        "POST /v1/flights/{flight}/swap": swap,
        "PUT /v1/flights/{flight}/manifest": manifest,
        "PUT /my/request": {"choices": [free()]},
        "POST /v1/erasures": {"passenger": "p1", "flights": [ids["flight"]]},
        "POST /v1/awards/search": {"passenger": "p0"},
        "POST /v1/scans": {"barcode": write_pass("DOE/PAT", ids["flight"])},
        "POST /v1/flights/{flight}/clears": {"phase": "gate"},
        "POST /v1/flights/{flight}/awards": {"passenger": "p1", "cabin": "J", "note": "crew rest"},
        "POST /v1/flights/{flight}/awards/{award}/revoke": {"reason": "declined"},
        "POST /v1/flights/{flight}/awards/{award}/refund": {"note": "goodwill"},
    }
    verb, path = route.format(**ids).split()
    return verb, path, {"json": bodies.get(route)}
