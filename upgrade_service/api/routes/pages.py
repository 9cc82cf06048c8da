"""The routes that serve the console and the passenger's page, and say how the console signs in.

They hold no flight's data, so they need no key.
"""

import re
from functools import cache
from pathlib import Path, PurePath
from typing import TypeAlias
from urllib.parse import quote

from litestar import Response, get
from litestar.params import FromPath
from msgspec import Struct
from msgspec.json import encode

from upgrade_service.api.access import ANYONE
from upgrade_service.api.request import ApiRequest
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.files import CONSOLE, PASSENGER_PAGE
from upgrade_service.operations.runtime.service import Service
from upgrade_service.settings.brand import Brand

Files: TypeAlias = dict[str, bytes]

_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".json": "application/json",
}
# With trusted types required and none allowed, the browser refuses to turn any text into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src {}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
# Opened by itself, an SVG is a document: it keeps its own styles, and gets no script or origin.
_LOGO_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"
# Stripped from the passenger's page, where they are a tenth of what a phone would load.
_INDENTS_AND_COMMENTS = re.compile(rb"(?m)^ *(?://.*\n|/\*.*\*/\n|\n)?")
# A link whose "#" a mail scanner has escaped, once or more. nginx-passengers.conf has the same.
_ESCAPED_LINK = re.compile(rb"/my(?:/%(?:25)*23|[/?].*?%(?:25)*23(?=[\w-]{44}))([\w-]*)")


class ConsoleClient(Struct, frozen=True, kw_only=True):
    """The console's OpenID Connect client settings, and the provider's endpoints."""

    issuer: str
    client_id: str
    scope: str
    audience: str
    parameters: tuple[str, ...]
    authorization_endpoint: str
    token_endpoint: str
    end_session_endpoint: str | None
    revocation_endpoint: str | None


class SignIn(Struct, frozen=True, omit_defaults=True):
    """How the console signs people in.

    `provider` is null if the console takes only keys, or if single sign-on is `unavailable`.
    """

    provider: ConsoleClient | None
    unavailable: bool = False


@get("/v1/sign-in", tags=["Service"], roles=ANYONE)
async def get_sign_in(request: ApiRequest) -> SignIn:
    """Say which single sign-on provider the staff's web console uses, if any."""
    provider, client = request.service.provider, await console_client(request.service)
    return SignIn(client, unavailable=bool(provider and provider.settings.client_id and not client))


@get("/", roles=ANYONE, include_in_schema=False)
async def get_console(request: ApiRequest) -> Response[bytes]:
    return _serve(_files(CONSOLE), "/index.html", await console_client(request.service))


@get("/docs", roles=ANYONE, include_in_schema=False)
async def get_docs(request: ApiRequest) -> Response[bytes]:
    if request.scope["raw_path"].endswith(b"/"):  # from there, the page's relative links would miss
        return Response(b"", status_code=308, headers={"location": "../docs"})
    return _serve(_files(CONSOLE), "/docs.html", await console_client(request.service))


@get("/console/{name:path}", roles=ANYONE, include_in_schema=False)
async def get_asset(name: FromPath[str]) -> Response[bytes]:
    return _serve(_files(CONSOLE), name)


@get("/my", roles=ANYONE, include_in_schema=False)
async def get_passenger_page(request: ApiRequest) -> Response[bytes]:
    if redirect := _redirect_escaped_link(request):
        return redirect
    if not request.scope["raw_path"].endswith(b"/"):  # its relative links need the slash
        return Response(b"", status_code=308, headers={"location": "my/"})
    return _serve(request.app.state["passenger_files"], "/index.html")


@get("/my/{name:path}", roles=ANYONE, include_in_schema=False)
async def get_passenger_asset(request: ApiRequest, name: FromPath[str]) -> Response[bytes]:
    return _redirect_escaped_link(request) or _serve(request.app.state["passenger_files"], name)


def _redirect_escaped_link(request: ApiRequest) -> Response[bytes] | None:
    """Return a redirect that repairs a passenger's link whose `#` was escaped, or else None."""
    path = request.scope["raw_path"]
    if not (link := _ESCAPED_LINK.match(path + b"?" + request.scope["query_string"])):
        return None
    root = "../" * (path.count(b"/") - 1)  # relative, since a proxy may have stripped a prefix
    return Response(b"", status_code=302, headers={"location": f"{root}my/#{link[1].decode()}"})


def passenger_files(brand: Brand) -> Files:
    """Return the files of the passenger's page by URL path, with the airline's brand applied."""
    logo = brand.logo[0] if brand.logo else None
    colours = f":root {{ --brand: {brand.colour}; --on-brand: {brand.text_colour}; }}\n"
    sources = {**_files(PASSENGER_PAGE), "/dom.js": _files(CONSOLE)["/lib/dom.js"]}
    return {
        **{name: _INDENTS_AND_COMMENTS.sub(b"", text) for name, text in sources.items()},
        "/icon.svg": _files(CONSOLE)["/icon.svg"],
        **{f"/words/{language}.json": encode(words) for language, words in brand.words.items()},
        **({f"/{logo}": brand.logo[1]} if brand.logo else {}),
        "/brand.json": encode({"name": brand.name, "logo": logo, "languages": sorted(brand.words)}),
        "/brand.css": colours.encode(),
    }


def _serve(files: Files, name: str, client: ConsoleClient | None = None) -> Response[bytes]:
    """Return the named web file, with a content security policy that limits where it connects.

    Given the console's single sign-on settings as `client`, the page may also call that provider's
    token endpoints.
    """
    if name not in files:
        raise NotFoundError("not_found", "there is no such file")
    endpoints = filter(None, (client.token_endpoint, client.revocation_endpoint) if client else ())
    sources = (quote(url.partition("?")[0], safe=":/%[]") for url in endpoints)
    policy = _LOGO_POLICY if name == "/logo.svg" else _POLICY.format(" ".join(["'self'", *sources]))
    headers = {"content-security-policy": policy}
    return Response(files[name], media_type=_MEDIA_TYPES[PurePath(name).suffix], headers=headers)


@cache
def _files(folder: Path) -> Files:
    """Return the contents of a folder's web files by URL path.

    They are read once and looked up by name, so that no request names a path on the disk.
    """
    return {
        "/" + path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.suffix in _MEDIA_TYPES
    }


async def console_client(service: Service) -> ConsoleClient | None:
    """Return the staff web console's single sign-on settings, or None if off or unreachable."""
    if (provider := service.provider) is None or provider.settings.client_id is None:
        return None
    if provider.discovery is None:
        await provider.ask()
    found = provider.discovery
    if not (found and found.authorization_endpoint and found.token_endpoint):
        return None
    return ConsoleClient(
        issuer=found.issuer,
        client_id=provider.settings.client_id,
        scope=provider.settings.scope,
        audience=provider.settings.audience,
        parameters=provider.settings.parameters,
        authorization_endpoint=found.authorization_endpoint,
        token_endpoint=found.token_endpoint,
        end_session_endpoint=found.end_session_endpoint,
        revocation_endpoint=found.revocation_endpoint,
    )


ROUTES = [get_sign_in, get_console, get_docs, get_asset, get_passenger_page, get_passenger_asset]
