"""The service's settings, read from `UPGRADE_*` environment variables."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, TypeAlias, cast, get_args

import platformdirs
from msgspec import Struct

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.files import CONFIG_DIR, blaming

Role: TypeAlias = Literal["admin", "gate", "booking", "ops", "display"]

SHORTEST_SECRET = 24
_OWN_ACTORS = ("intake", "schedule", "service")


class ApiKey(Struct, frozen=True):
    name: str
    role: Role
    secret: str

    def __repr__(self) -> str:
        return f"ApiKey({self.name!r}, {self.role!r})"


class Settings(Struct, frozen=True, kw_only=True):
    redis_url: str | None
    """None means an embedded server."""
    partitions: int
    min_replicas: int
    retention_days: int
    data_dir: Path
    policy_dir: Path
    keys: tuple[ApiKey, ...]

    @classmethod
    def from_env(cls, env: Mapping[str, str]) -> "Settings":
        """A variable that is empty counts as not set."""
        data_dir = env.get("UPGRADE_DATA_DIR") or platformdirs.user_data_path("upgrade-service")
        return cls(
            redis_url=env.get("UPGRADE_REDIS_URL", "").strip() or None,
            partitions=_number(env, "UPGRADE_PARTITIONS", default=1, low=1, high=256),
            min_replicas=_number(env, "UPGRADE_MIN_REPLICAS", default=0, low=0, high=16),
            retention_days=_number(env, "UPGRADE_RETENTION_DAYS", default=30, low=1, high=3650),
            data_dir=Path(data_dir).expanduser().absolute(),
            policy_dir=policy_dir(env),
            keys=_keys(env),
        )


def policy_dir(env: Mapping[str, str]) -> Path:
    return Path(env.get("UPGRADE_POLICY_DIR") or CONFIG_DIR)


def _number(env: Mapping[str, str], name: str, *, default: int, low: int, high: int) -> int:
    text = env.get(name, "").strip() or str(default)
    if not (re.fullmatch("[0-9]{1,9}", text) and low <= int(text) <= high):
        raise _wrong(f"{name} must be a whole number from {low} to {high}, not {text!r}")
    return int(text)


def _keys(env: Mapping[str, str]) -> tuple[ApiKey, ...]:
    keys = _parse_keys(env.get("UPGRADE_API_KEYS", ""), "UPGRADE_API_KEYS")
    if name := env.get("UPGRADE_API_KEYS_FILE"):
        with blaming(Path(name)):
            listed = _parse_keys(decode_text(Path(name).read_bytes()), "UPGRADE_API_KEYS_FILE")
        if not listed:
            raise _wrong(f"UPGRADE_API_KEYS_FILE: {name} holds no key")
        keys += listed
    owners: dict[str, ApiKey] = {}
    for key in keys:
        if owners.setdefault(key.secret, key) != key:
            raise _wrong(f"API keys {owners[key.secret].name!r} and {key.name!r} share a secret")
    return tuple(owners.values())


def _parse_keys(text: str, source: str) -> list[ApiKey]:
    """Errors count the entries and quote none, since a misplaced part may be the secret."""
    lines = (line for line in text.splitlines() if not line.lstrip().startswith("#"))
    entries = [entry for line in lines for entry in line.split(",") if entry.strip()]
    keys = []
    for n, entry in enumerate(entries, 1):
        parts = [part.strip() for part in entry.split(":", 2)]
        where = f"{source}, key {n}"
        if len(parts) != 3 or not parts[0]:
            raise _wrong(f"{where}: it must read name:role:secret")
        name, role, secret = parts
        if name in _OWN_ACTORS:
            raise _wrong(f"{where}: the name {name!r} is reserved for the service's own work")
        if role not in get_args(Role):
            raise _wrong(f"{where}: the role must be one of {', '.join(get_args(Role))}")
        if len(secret) < SHORTEST_SECRET:
            raise _wrong(f"{where}: the secret must have {SHORTEST_SECRET} characters or more")
        if not re.fullmatch("[!-~]+", secret):
            raise _wrong(f"{where}: the secret must be printable ASCII without spaces")
        keys.append(ApiKey(name, cast(Role, role), secret))
    return keys


def _wrong(message: str) -> InvalidError:
    return InvalidError("invalid_setting", message)
