"""The service's settings, read from `UPGRADE_*` environment variables."""

import re
from collections.abc import Mapping
from pathlib import Path

import platformdirs
from msgspec import Struct

from upgrade_service.files import CONFIG_DIR
from upgrade_service.settings.brand import Brand, read_brand
from upgrade_service.settings.grants import invalid_setting
from upgrade_service.settings.keys import ApiKey, read_keys
from upgrade_service.settings.sign_on import SignOn, read_sign_on
from upgrade_service.settings.webhook import Webhook, read_webhook

_VOUCHABLE = re.compile(
    "maxmemory-policy=(noeviction|(allkeys|volatile)-[a-z]+)"
    "|appendonly=(yes|no)|appendfsync=(always|everysec|no)"
)
_PUBLIC_URL = re.compile(
    r"(https://[\w.-]+|https?://(localhost|127\.0\.0\.1|\[::1\]))(:\d{1,5})?(/[\w.~%-]+)*", re.ASCII
)


class Settings(Struct, frozen=True, kw_only=True):
    redis_url: str | None
    """The address of Redis, or None to run an embedded server."""
    partitions: int
    min_replicas: int
    vouched: Mapping[str, str]
    """Redis's configuration as the operator states it, for a server that hides its own."""
    retention_days: int
    data_dir: Path
    policy_dir: Path
    keys: tuple[ApiKey, ...]
    sign_on: SignOn | None
    brand: Brand
    public_url: str = ""
    """The address that comes before `/my/` in a passenger's link."""
    schedule: bool = True
    webhook: Webhook | None = None

    @classmethod
    def from_env(cls, env: Mapping[str, str]) -> "Settings":
        """Read and check the settings from environment variables. An empty one is ignored."""
        data_dir = env.get("UPGRADE_DATA_DIR") or platformdirs.user_data_path("upgrade-service")
        brand_dir = env.get("UPGRADE_BRAND_DIR")
        return cls(
            redis_url=env.get("UPGRADE_REDIS_URL", "").strip() or None,
            partitions=_number(env, "UPGRADE_PARTITIONS", default=1, low=1, high=256),
            min_replicas=_number(env, "UPGRADE_MIN_REPLICAS", default=0, low=0, high=16),
            vouched=_vouched(env),
            retention_days=_number(env, "UPGRADE_RETENTION_DAYS", default=30, low=1, high=3650),
            data_dir=Path(data_dir).expanduser().absolute(),
            policy_dir=policy_dir(env),
            keys=read_keys(env),
            sign_on=read_sign_on(env),
            brand=read_brand(Path(brand_dir).expanduser() if brand_dir else None),
            public_url=_public_url(env),
            schedule=bool(_number(env, "UPGRADE_SCHEDULE", default=1, low=0, high=1)),
            webhook=read_webhook(env),
        )


def policy_dir(env: Mapping[str, str]) -> Path:
    return Path(env.get("UPGRADE_POLICY_DIR") or CONFIG_DIR)


def _public_url(env: Mapping[str, str]) -> str:
    url = env.get("UPGRADE_PUBLIC_URL", "").strip().rstrip("/")
    if url and not _PUBLIC_URL.fullmatch(url):
        raise invalid_setting(
            "UPGRADE_PUBLIC_URL must be an https address with no user, query or fragment, "
            "as in https://upgrades.example.com"
        )
    if re.search("[^/]/my$", url):
        raise invalid_setting("UPGRADE_PUBLIC_URL must leave out /my/, which each link adds")
    return url


def _vouched(env: Mapping[str, str]) -> dict[str, str]:
    """Parse `UPGRADE_REDIS_VOUCH`, such as `appendonly=yes`, into values by Redis setting.

    They are the operator's word on how Redis is set up, for when Redis will not say.
    """
    vouched = {}
    for item in env.get("UPGRADE_REDIS_VOUCH", "").replace(",", " ").split():
        if not _VOUCHABLE.fullmatch(item):
            raise invalid_setting(
                "UPGRADE_REDIS_VOUCH takes values of maxmemory-policy, appendonly and appendfsync, "
                f"as in appendonly=yes,appendfsync=always, not {item!r}"
            )
        name, value = item.split("=")
        vouched[name] = value
    return vouched


def _number(env: Mapping[str, str], name: str, *, default: int, low: int, high: int) -> int:
    """Read an environment variable as a whole number from `low` to `high`, or refuse it."""
    text = env.get(name, "").strip() or str(default)
    if not (re.fullmatch("[0-9]{1,9}", text) and low <= int(text) <= high):
        raise invalid_setting(f"{name} must be a whole number from {low} to {high}, not {text!r}")
    return int(text)
