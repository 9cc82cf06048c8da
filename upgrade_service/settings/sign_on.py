"""Single sign-on, by OpenID Connect."""

import re
from collections.abc import Mapping
from urllib.parse import urlsplit

from msgspec import Struct

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.settings.grants import Grant, invalid_setting, parse_grant

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_PARAMETERS = ("audience", "resource", "scope", "logout_uri")
_LDAP_PART = r"\s*(CN|OU|DC|O|L|ST|C|UID)=(\\.|[^,=\\])+"
_LDAP_ENTRY = re.compile(rf"({_LDAP_PART},)+{_LDAP_PART}=[^,=]+", re.IGNORECASE)


class SignOn(Struct, frozen=True, kw_only=True):
    """The settings for single sign-on, from the `UPGRADE_OIDC_*` variables."""

    issuer: str
    token_issuer: str
    audience: str
    grants: tuple[tuple[str, Grant], ...]
    """Each value of a token's roles claim with the access that it gives, in the order tried."""
    roles_claim: str
    stations_claim: str | None
    name_claim: str | None
    client_id: str | None
    """The client id with which the console signs users in."""
    scope: str
    parameters: tuple[str, ...]
    """The optional parameters that the console sends to the provider, since providers differ."""


def read_sign_on(env: Mapping[str, str]) -> SignOn | None:
    """Read the single sign-on settings, or return None if `UPGRADE_OIDC_ISSUER` is not set."""

    def setting(name: str) -> str | None:
        return env.get(f"UPGRADE_OIDC_{name}", "").strip() or None

    if (issuer := setting("ISSUER")) is None:
        return None
    if not is_safe_url(issuer):
        raise invalid_setting("UPGRADE_OIDC_ISSUER must be an https URL, or http on loopback")
    audience, roles = setting("AUDIENCE"), setting("ROLES")
    if audience is None or roles is None:
        raise invalid_setting(
            "with UPGRADE_OIDC_ISSUER, set UPGRADE_OIDC_AUDIENCE and UPGRADE_OIDC_ROLES"
        )
    return SignOn(
        issuer=issuer,
        token_issuer=setting("TOKEN_ISSUER") or issuer,
        audience=audience,
        grants=_parse_grants(roles),
        roles_claim=setting("ROLES_CLAIM") or "groups",
        stations_claim=setting("STATIONS_CLAIM"),
        name_claim=setting("NAME_CLAIM"),
        client_id=setting("CLIENT_ID"),
        scope=setting("SCOPE") or "openid profile offline_access",
        parameters=_parse_parameters(setting("PARAMETERS") or "audience,resource"),
    )


def is_safe_url(url: str) -> bool:
    """Return whether a URL is https, or http on loopback."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    secure = parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _LOOPBACK)
    return secure and bool(parts.hostname)


def _parse_parameters(text: str) -> tuple[str, ...]:
    names = tuple(text.replace(",", " ").split())
    if not set(names) <= set(_PARAMETERS):
        raise invalid_setting(
            f"UPGRADE_OIDC_PARAMETERS takes any of {', '.join(_PARAMETERS)}, not {text!r}"
        )
    return names


def _parse_grants(text: str) -> tuple[tuple[str, Grant], ...]:
    """Parse `value=role` entries, which give a role to users whose sign-on token has that value.

    Entries are split on newlines if there are any, and else on commas. Newlines let a value hold
    commas, as LDAP names do. A lone LDAP entry needs no newline.
    """
    try:
        return _parse_entries(text.split("\n" if "\n" in text else ","))
    except InvalidError:
        # Only an LDAP name is taken whole, so that a mistyped role in a list is still refused.
        if not _LDAP_ENTRY.fullmatch(text):
            raise
    return _parse_entries([text])


def _parse_entries(entries: list[str]) -> tuple[tuple[str, Grant], ...]:
    grants = []
    for n, entry in enumerate(filter(str.strip, entries), 1):
        value, _, grant = entry.rpartition("=")
        where = f"UPGRADE_OIDC_ROLES, entry {n}"
        if not value.strip():
            raise invalid_setting(f"{where}: it must read value=role, as in gate-agents=gate@SFO")
        grants.append((value.strip(), parse_grant(grant, where)))
    return tuple(grants)
