"""API keys, as `name:role:secret`."""

import re
from collections.abc import Mapping
from pathlib import Path

from msgspec import Struct

from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.files import blaming
from upgrade_service.settings.grants import (
    OWN_ACTORS,
    PASSENGER,
    Grant,
    invalid_setting,
    parse_grant,
)

SHORTEST_SECRET = 24


class ApiKey(Struct, frozen=True):
    name: str
    grant: Grant
    secret: str

    def __repr__(self) -> str:
        return f"ApiKey({self.name!r}, {self.grant})"


def read_keys(env: Mapping[str, str]) -> tuple[ApiKey, ...]:
    """Read the API keys from `UPGRADE_API_KEYS` and `UPGRADE_API_KEYS_FILE`."""
    keys = _parse_keys(env.get("UPGRADE_API_KEYS", ""), "UPGRADE_API_KEYS")
    if name := env.get("UPGRADE_API_KEYS_FILE"):
        with blaming(Path(name)):
            listed = _parse_keys(decode_text(Path(name).read_bytes()), "UPGRADE_API_KEYS_FILE")
        if not listed:
            raise invalid_setting(f"UPGRADE_API_KEYS_FILE: {name} holds no key")
        keys += listed
    owners: dict[str, ApiKey] = {}
    for key in keys:
        if owners.setdefault(key.secret, key) != key:
            raise invalid_setting(
                f"API keys {owners[key.secret].name!r} and {key.name!r} share a secret"
            )
    return tuple(owners.values())


def _parse_keys(text: str, source: str) -> list[ApiKey]:
    """Parse `name:role:secret` entries, split on commas and newlines, skipping `#` comment lines.

    Errors give an entry's number and not its text, since a misplaced part may be the secret.
    """
    lines = (line for line in text.splitlines() if not line.lstrip().startswith("#"))
    entries = [entry for line in lines for entry in line.split(",") if entry.strip()]
    keys = []
    for n, entry in enumerate(entries, 1):
        parts = [part.strip() for part in entry.split(":", 2)]
        where = f"{source}, key {n}"
        if len(parts) != 3 or not parts[0]:
            raise invalid_setting(f"{where}: it must read name:role:secret")
        name, role, secret = parts
        if name == PASSENGER:  # earlier releases allow it, so it is renamed and not refused
            name = f"key:{name}"
        if name in OWN_ACTORS:
            raise invalid_setting(
                f"{where}: the name {name!r} is reserved for the service's own work"
            )
        grant = parse_grant(role, where)
        if len(secret) < SHORTEST_SECRET:
            raise invalid_setting(
                f"{where}: the secret must have {SHORTEST_SECRET} characters or more"
            )
        if not re.fullmatch("[!-~]+", secret):
            raise invalid_setting(f"{where}: the secret must be printable ASCII without spaces")
        keys.append(ApiKey(name, grant, secret))
    return keys
