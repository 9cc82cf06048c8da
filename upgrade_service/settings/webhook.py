"""Where the award feed is posted, and the secrets that sign it."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from upgrade_service.settings.grants import invalid_setting

_URL = re.compile(
    r"(https://([\w-]{1,63}(\.[\w-]{1,63})*\.?|\[[0-9a-fA-F:]+\])"
    r"|http://(localhost|127\.0\.0\.1|\[::1\]))"
    r"(:(?P<port>\d{1,5}))?([/?][!-\"$-~]*)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Webhook:
    """The webhook's address and signing secrets.

    The `repr` shows neither, since an address may hold a token too.
    """

    url: str = field(repr=False)
    secrets: tuple[bytes, ...] = field(repr=False)


def read_webhook(env: Mapping[str, str]) -> Webhook | None:
    """Return the webhook's settings, or None if it is off. Errors quote no value."""
    url = env.get("UPGRADE_WEBHOOK_URL", "").strip()
    secrets = env.get("UPGRADE_WEBHOOK_SECRET", "").replace(",", " ").split()
    if not url and not secrets:
        return None
    if not url or not secrets:
        raise invalid_setting("set both UPGRADE_WEBHOOK_URL and UPGRADE_WEBHOOK_SECRET, or neither")
    if not (address := _URL.fullmatch(url)) or not 0 < int(address["port"] or 443) < 2**16:
        raise invalid_setting(
            "UPGRADE_WEBHOOK_URL must be an https address (or http on localhost) with no user "
            "or fragment, as in https://booking.example.com/upgrades"
        )
    if len(secrets) > 2:
        raise invalid_setting(
            "UPGRADE_WEBHOOK_SECRET takes one secret, or two while one is rotated"
        )
    return Webhook(url, tuple(map(_decode_secret, secrets)))


def _decode_secret(text: str) -> bytes:
    encoded = text.removeprefix("whsec_").rstrip("=")
    try:
        secret = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        secret = b""
    if not 24 <= len(secret) <= 64:
        raise invalid_setting(
            "UPGRADE_WEBHOOK_SECRET must be whsec_ and then 24 to 64 bytes in base64; "
            "`echo whsec_$(openssl rand -base64 32)` makes one"
        )
    return secret
