"""A request that succeeds, for every route."""

from tests.support.desk import on
from tests.support.flights import booked, cabin, free, passenger, passenger_status, policy_of, seats


def open_example(desk, *events, **details):
    """The path parameters of a new flight on which p0 has won and p1 could be given a seat."""
    flight = desk.open_flight(
        seats("business", 9), passenger("p0", free()), booked("p1"), *events, **details
    )
    award = desk.clear(flight)["awards"][0]
    return {
        "flight": flight,
        "clear": award["clear"],
        "award": award["id"],
        "passenger": "p0",
        "name": "default",
    }


def example(route, ids):
    """The verb, path and options of a request to a route such as `GET /v1/me`."""
    if route == "PUT /v1/policies/{name}":
        return "PUT", "/v1/policies/spare", {"content": policy_of(cabin("business"), name="spare")}
    bodies = {
        "POST /v1/events": on(ids["flight"], passenger_status("p0", "boarded")),
        "POST /v1/flights/{flight}/preview": {"events": on(ids["flight"], booked("p2"))},
        "POST /v1/flights/{flight}/clears": {"phase": "gate"},
        "POST /v1/flights/{flight}/awards": {"passenger": "p1", "cabin": "J", "note": "crew rest"},
        "POST /v1/flights/{flight}/awards/{award}/revoke": {"reason": "declined"},
    }
    verb, path = route.format(**ids).split()
    return verb, path, {"json": bodies.get(route)}
