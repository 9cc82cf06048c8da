"""A query parameter that a route does not take is named in the reply."""

import pytest

HEADER = "X-Ignored-Parameters"


@pytest.mark.parametrize(
    ("url", "named"),
    [
        ("/v1/logs", None),
        ("/v1/logs?limit=1&%6Frder=asc&=1", None),
        ("/v1/logs?fligth=1&limit=1&fligth=2&bare", "fligth, bare"),
        ("/v1/logs?limit=0&Limit=1", "Limit"),
        ("/v1/summary?from=2026-01-01&to=2026-01-02&first=1", "first"),
        ("/v1/flights/nowhere?flight=1", "flight"),
        ("/v1/logs.csv?limit=1", "limit"),
        ("/docs?a=1", "a"),
        ("/nowhere?a=1", None),
        ("/healthz?a%0D%0Ab:%00,%C3%A9=1", "a%0D%0Ab%3A%00%2C%C3%A9"),
        ("/healthz?" + "x" * 500, "x" * 64),
        ("/healthz?" + "&".join("abcdefghijkl"), "a, b, c, d, e, f, g, h, i, j, *"),
    ],
)
def test_it_names_what_was_ignored_escaped_and_bounded(desk, url, named):
    assert desk.service.admin.get(url).headers.get(HEADER) == named
    assert desk.service.admin.head(url).headers.get(HEADER) == named


def test_every_route_sends_it_and_describes_it(desk):
    for path, operations in desk.get("/openapi.json")["paths"].items():
        for verb, operation in operations.items():
            taken = {p["name"]: "1" for p in operation.get("parameters", ()) if p["in"] == "query"}
            reply = desk.service.anonymous.request(verb, path, params=taken | {"stray": "1"})

            assert reply.headers[HEADER] == "stray", (verb, path)
            assert HEADER in operation["responses"][str(reply.status_code)]["headers"]
