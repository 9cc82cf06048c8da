"""Callers' identities, and how a sign-on provider's token is verified and turned into one."""

import re
from collections.abc import Container
from datetime import datetime
from typing import Any

import jwt
from msgspec import Struct

from upgrade_service.clearing.basics.errors import ForbiddenError, RefusedError
from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.operations.runtime.link_tokens import LinkId
from upgrade_service.operations.runtime.sign_on import Provider
from upgrade_service.settings.grants import PASSENGER, Role
from upgrade_service.settings.sign_on import SignOn

_ALGORITHMS = (
    *(f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)),
    "EdDSA",
)
_EARLY_BY = 60
"""The seconds by which the provider's clock may be ahead."""
_FAULTS: dict[type[Exception], str] = {
    jwt.InvalidAudienceError: "it is meant for another audience",
    jwt.InvalidIssuerError: "it comes from another issuer",
    jwt.MissingRequiredClaimError: "it lacks `iss`, `aud`, `sub` or `exp`",
}


class Identity(Struct, frozen=True):
    """A caller's name and role, and the airports to which they are limited, if any."""

    name: str
    role: Role
    stations: Stations
    expires_at: float | None = None
    """When the caller's token expires, in seconds since 1970. None for a key."""


class LinkHolder(Struct, frozen=True):
    """A caller who has presented a passenger's link, and so has no role."""

    link: LinkId
    name: str = PASSENGER


class UnauthorizedError(RefusedError):
    """The request carries no key or token that the service accepts."""

    def __init__(self, message: str, code: str = "unauthorized") -> None:
        super().__init__(code, message)


class NoAccessError(ForbiddenError):
    """The provider vouches for this person, but nothing gives them a role."""

    def __init__(self, person: str, message: str) -> None:
        super().__init__("forbidden", message)
        self.person = person


async def identify(
    provider: Provider, token: str, now: datetime, reserved_names: Container[str]
) -> Identity:
    """Verify a single sign-on token, and return its bearer's name, role and allowed airports.

    `reserved_names` are the names of API keys and of the service itself, which no person may go by.
    """
    settings, claims = provider.settings, await _verified_claims(provider, token)
    # Times are checked by the store's clock, like all else, and so not by PyJWT.
    expires_at, valid_from = claims["exp"], claims.get("nbf", 0)
    if not all(
        type(time) in (int, float) and 0 <= time < 1e11 for time in (expires_at, valid_from)
    ):
        raise _refused("its times are malformed")
    if not valid_from - _EARLY_BY <= now.timestamp() < expires_at:
        raise _refused("it has expired" if expires_at <= now.timestamp() else "it is not valid yet")
    name = _actor_name(settings, claims, reserved_names)
    claimed_roles = _claim_values(claims, settings.roles_claim)
    grants = [grant for value, grant in settings.grants if value in claimed_roles]
    if not grants and _has_too_many_groups(claims, settings.roles_claim):
        raise NoAccessError(
            name,
            "you are in too many groups for the provider to list them in your token; "
            "ask your administrator to send only this application's groups, or roles",
        )
    if not grants:
        raise _no_access(name, f"nothing in your `{settings.roles_claim}` gives you a role here")
    role = grants[0].role
    granted_stations = [grant.stations for grant in grants if grant.role == role]
    stations = (
        None if None in granted_stations else frozenset().union(*filter(None, granted_stations))
    )
    if settings.stations_claim and role != "admin":
        stations = _narrow_stations(stations, _claim_values(claims, settings.stations_claim))
        if stations == frozenset():
            raise _no_access(name, f"your `{settings.stations_claim}` gives you no station here")
    return Identity(name, role, stations, expires_at)


async def _verified_claims(provider: Provider, token: str) -> dict[str, Any]:
    """Return a token's claims, after checking its signature, issuer and audience but no time."""
    try:
        header = jwt.get_unverified_header(token)
    except (jwt.PyJWTError, ValueError, RecursionError):
        raise _refused("it is malformed") from None
    if header.get("alg") not in _ALGORITHMS:
        raise _refused("it is not signed with an accepted algorithm")
    for key in await provider.keys_with_id(header.get("kid")):
        try:
            return jwt.decode(
                token,
                key.key,
                algorithms=_ALGORITHMS,
                audience=provider.settings.audience,
                issuer=provider.settings.token_issuer,
                options={
                    "require": ["iss", "aud", "sub", "exp"],
                    "verify_exp": False,
                    "verify_nbf": False,
                    "verify_iat": False,
                },
            )
        except (jwt.InvalidSignatureError, jwt.InvalidKeyError, TypeError, ValueError):
            continue  # signed by another key, or with another kind
        except jwt.PyJWTError as error:
            raise _refused(_FAULTS.get(type(error), "it is malformed")) from None
    if "kid" not in header:
        await provider.ask()  # only a failure can show that such a provider has a new key
    raise _refused("none of the provider's keys signed it")


def _actor_name(settings: SignOn, claims: dict[str, Any], reserved_names: Container[str]) -> str:
    """Return the name to log for a signed-on person, prefixed with `sso:` if it is reserved."""
    tried = (
        (settings.name_claim, "sub")
        if settings.name_claim
        else ("preferred_username", "email", "sub")
    )
    found = next(
        (value for claim in tried for value in _claim_values(claims, claim) if value.strip()), "?"
    )
    name = "".join(filter(str.isprintable, found)).strip()[:200]
    return f"sso:{name}" if name in reserved_names or not name else name


def _no_access(person: str, why: str) -> NoAccessError:
    return NoAccessError(person, f"your account has no access: {why}")


def _has_too_many_groups(claims: dict[str, Any], claim: str) -> bool:
    """Return whether the token says that its bearer's groups were too many to list.

    Entra ID then leaves the groups out, and sets `_claim_names` or `hasgroups` instead.
    """
    return bool(
        _claim_values(claims, f"_claim_names.{claim}")
        or (claim == "groups" and claims.get("hasgroups"))
    )


def _claim_values(claims: dict[str, Any], claim: str) -> list[str]:
    """Return a claim's string values. Its name may be a path, as in `realm_access.roles`."""
    found = _claim_at(claims, claim)
    return [
        value for value in (found if isinstance(found, list) else [found]) if isinstance(value, str)
    ]


def _claim_at(claims: dict[str, Any], path: str) -> object:
    """Return the value at a dotted path in nested claims, or None.

    A key may itself hold dots, as a client's id does. The shortest key that leads to a value is
    taken.
    """
    if (found := claims.get(path)) is not None:
        return found
    for dot in re.finditer(r"\.", path):
        inner = claims.get(path[: dot.start()])
        if isinstance(inner, dict) and (found := _claim_at(inner, path[dot.end() :])) is not None:
            return found
    return None


def _narrow_stations(stations: Stations, claimed: list[str]) -> Stations:
    """Return the airports in both `stations` (None for all) and a sign-on token's `claimed` codes.

    A claim of `*` stands for every airport.
    """
    words = {word.upper() for value in claimed for word in re.split(r"[\s,+]+", value)}
    if "*" in words:
        return stations
    airports = frozenset(word for word in words if re.fullmatch("[A-Z]{3}", word))
    return airports if stations is None else airports & stations


def _refused(why: str) -> UnauthorizedError:
    return UnauthorizedError(f"the token is refused: {why}")
