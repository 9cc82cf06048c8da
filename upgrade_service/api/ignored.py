"""Names the query parameters that a route does not take, so that a misspelt filter shows."""

from urllib.parse import parse_qsl, quote

from litestar import Litestar
from litestar.routes import HTTPRoute
from litestar.types import Scope

HEADER = "X-Ignored-Parameters"
MOST_NAMES = 10
NAME_BYTES = 64


class IgnoredParameters:
    def __init__(self, app: Litestar) -> None:
        self._declared: dict[object, set[str]] = {
            handler: {parameter.field_alias for parameter in arguments.expected_query_params}
            for route in app.routes
            if isinstance(route, HTTPRoute)
            for handler, arguments in route.route_handler_map.values()
        }

    def headers(self, scope: Scope) -> list[tuple[bytes, bytes]]:
        """For a request that has been routed. The names are the caller's text, so are escaped."""
        declared = self._declared.get(scope.get("route_handler"))
        if declared is None:
            return []
        sent = dict(parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True))
        ignored = [name for name in sent if name and name not in declared]
        shown = [quote(name.encode()[:NAME_BYTES], safe="") for name in ignored[:MOST_NAMES]]
        if len(ignored) > MOST_NAMES:
            shown.append("*")
        return [(HEADER.lower().encode(), ", ".join(shown).encode())] if shown else []
