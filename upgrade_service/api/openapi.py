"""The OpenAPI document.

Litestar describes the paths and parameters. Bodies are described by msgspec, which is what
really decodes and encodes them, and errors by each route's `roles` and `refusals`.
"""

from http import HTTPStatus
from importlib.metadata import version
from typing import Any, get_args, get_origin

from litestar import Litestar, Response
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import OpenAPIConfig
from litestar.routes import HTTPRoute

from upgrade_service.api import middleware
from upgrade_service.api.access import BY_LINK
from upgrade_service.api.examples import add_examples
from upgrade_service.api.problems import MEDIA_TYPE, Problem
from upgrade_service.api.request import ApiRequest
from upgrade_service.api.schemas import Body, Use, fill_in

_DESCRIPTION = """Clears airline upgrades across status, cash and miles.

Send `Authorization: Bearer KEY`. Any body may be sent with `Content-Encoding: gzip` (a broken
stream is 422), and JSON may begin with a byte-order mark. Every `GET` also answers `HEAD`, and an
offer to upgrade the connection is ignored. Every reply has an `X-Request-ID`, yours if you sent
one, which the process log carries. Errors are RFC 9457 problem details with a stable `code`.

The examples are about one synthetic flight. Send that of `POST /v1/events` first, to open it."""
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
_IGNORED = {
    "description": "The query parameters that this route does not take, if any: the first "
    f"{middleware.MOST_IGNORED} names, percent-encoded, cut to 64 bytes and parted by "
    "commas, then `*` for more.",
    "schema": {"type": "string"},
}
_ETAG = {"ETag": {"description": "Changes whenever the reply does.", "schema": {"type": "string"}}}
_VERSION = {"ETag": {"description": "Of the request alone.", "schema": {"type": "string"}}}
_SECURITY = {
    "key": {"type": "http", "scheme": "bearer"},
    "link": {"type": "http", "scheme": "bearer", "description": "What follows `#` in a link."},
}
_IF_NONE_MATCH = {
    "name": "If-None-Match",
    "in": "header",
    "required": False,
    "schema": {"type": "string"},
}
_HEADERS = {
    middleware.IGNORED_HEADER: {"$ref": f"#/components/headers/{middleware.IGNORED_HEADER}"}
}


def describe(handlers: list[HTTPRouteHandler]) -> dict[str, Any]:
    """Return the OpenAPI document for these route handlers."""
    # A second application, since the serving one would mount Litestar's own pages and their CDNs.
    config = OpenAPIConfig("Upgrade service", version("upgrade-service"), description=_DESCRIPTION)
    app = Litestar(handlers, request_class=ApiRequest, openapi_config=config, logging_config=None)
    document: dict[str, Any] = app.openapi_schema.to_schema()
    document["servers"] = [{"url": "."}]  # beside this document, under any prefix of a proxy
    bodies: list[Body] = []

    def content(shape: Any, media_type: str, use: Use = "reply") -> dict[str, Any]:
        schema: dict[str, Any] = {}  # filled in below, once every shape is known
        bodies.append(Body(shape, use, schema))
        return {media_type: {"schema": schema}}

    for route in app.routes:
        if not isinstance(route, HTTPRoute) or route.path_format not in document["paths"]:
            continue
        for method, operation in document["paths"][route.path_format].items():
            handler = route.route_handler_map[method.upper()][0]
            roles, body = handler.opt["roles"], handler.opt.get("body")
            reply = _reply_of(handler)
            media_type = handler.opt.get("produces", "application/json")
            use: Use = "preview" if route.path_format.endswith("/preview") else "reply"
            operation["responses"] = {
                str(handler.status_code): {
                    "description": HTTPStatus(handler.status_code).phrase,
                    "content": content(reply, media_type, use),
                }
            } | {
                str(status): {
                    "description": HTTPStatus(status).phrase,
                    "content": content(Problem, MEDIA_TYPE),
                }
                for status in _refusals(handler, route.path_format, operation)
            }
            if pushed := handler.opt.get("document"):
                operation["responses"]["200"]["x-document"] = content(
                    pushed, "application/json", "preview"
                )
            for status, response in operation["responses"].items():
                response["headers"] = _HEADERS | (_RETRY_AFTER if status in ("429", "503") else {})
            if roles == BY_LINK:
                operation["responses"]["200"]["headers"] |= _VERSION
            elif method == "get" and _is_tagged(handler):
                operation["responses"]["200"]["headers"] |= _ETAG
                operation["responses"]["304"] = {"description": "It is what `If-None-Match` names"}
                operation.setdefault("parameters", []).append(dict(_IF_NONE_MATCH))
            operation["responses"]["400"] = {
                "description": "The HTTP server cannot parse the request, or its URL is too long",
                "content": content(str, "text/plain"),
            }
            if body is not None:
                accepted = content(body, handler.opt.get("consumes", "application/json"), "request")
                if body is str:
                    accepted |= content(str, "text/plain")
                if handler.opt.get("json_lines"):
                    accepted |= content(str, "application/x-ndjson", "request")
                required = not handler.opt.get("body_optional")
                operation["requestBody"] = {"required": required, "content": accepted}
            _annotate(operation, handler, roles)
            add_examples(method, operation)

    document["components"] = {
        "schemas": fill_in(bodies),
        "headers": {middleware.IGNORED_HEADER: _IGNORED},
        "securitySchemes": _SECURITY,
    }
    return document


def _reply_of(handler: HTTPRouteHandler) -> Any:
    """Return the type of a route's reply body, which is `str` for a file or a stream."""
    reply = handler.parsed_fn_signature.return_type.annotation
    if _is_tagged(handler):
        return get_args(reply)[0]
    kind = get_origin(reply) or reply
    return str if isinstance(kind, type) and issubclass(kind, Response) else reply


def _is_tagged(handler: HTTPRouteHandler) -> bool:
    """Return whether a route sends an ETag, judging by its returning a typed `Response`."""
    reply = handler.parsed_fn_signature.return_type.annotation
    return get_origin(reply) is Response and get_args(reply) != (bytes,)


def _refusals(handler: HTTPRouteHandler, path: str, operation: dict[str, Any]) -> list[int]:
    """Return the error statuses with which a route can answer."""
    statuses = set(handler.opt.get("refusals", ()))
    if roles := handler.opt["roles"]:
        statuses |= {401, 429, 503} if roles == BY_LINK else {401, 403, 429, 503}
    if "{" in path:
        statuses.add(404)
    if any(parameter["in"] != "path" for parameter in operation.get("parameters", ())):
        statuses.add(422)
    if "body" in handler.opt:
        statuses |= {408, 413, 415, 422}
    return sorted(statuses)


def _annotate(operation: dict[str, Any], handler: HTTPRouteHandler, roles: tuple[str, ...]) -> None:
    """Fill in an OpenAPI operation's id, text and security, and make no parameter nullable.

    The text is the handler's docstring, followed by the `roles` that may call it.
    """
    summary, _, more = (handler.fn.__doc__ or "").partition("\n")
    who = f"Roles: {', '.join(dict.fromkeys((*roles, 'admin')))}." if roles else "No key is needed."
    if roles == BY_LINK:
        who = "Only for the token of a passenger's link."
    elif roles and "stations" not in handler.opt:
        who = f"Not for callers who are limited to stations. {who}"
    operation["operationId"] = handler.handler_name
    operation["summary"] = summary.rstrip(".")
    operation["description"] = f"{' '.join(more.split())} {who}".strip()
    operation["security"] = [{"link" if roles == BY_LINK else "key": []}] if roles else []
    for parameter in operation.get("parameters", ()):
        # A parameter may be left out, but a query string has no way to say null.
        schema = parameter["schema"]
        if options := [o for o in schema.pop("oneOf", ()) if o.get("type") != "null"]:
            schema.update(options[0] if len(options) == 1 else {"anyOf": options})
        if "enum" in schema:
            schema.update(type="string", enum=[v for v in schema["enum"] if v is not None])
