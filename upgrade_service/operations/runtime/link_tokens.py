"""The tokens of passengers' links: random bytes, the flight, and a keyed checksum of both.

The checksum lets a process refuse a made-up token without asking Redis. It grants nothing: only
a token whose digest is stored opens a request.
"""

import asyncio
import hashlib
import hmac
import re
import secrets
import time
from base64 import urlsafe_b64decode, urlsafe_b64encode
from contextlib import suppress

from msgspec import Struct

from upgrade_service.operations.errors import LinksUnavailableError, StoreUnavailableError
from upgrade_service.store.core.store import Store
from upgrade_service.store.flight.links import checksum_key

_RANDOM_BYTES, _CHECKSUM_BYTES = 21, 9
_TOKEN = re.compile("(?:[A-Za-z0-9_-]{4}){11,32}")
_REREAD_AFTER = 1.0


class LinkId(Struct, frozen=True):
    """A link's flight and the SHA-256 of its token, under which the link is stored."""

    flight: str
    digest: str


class LinkTokens:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._key: bytes | None = None
        self._reading, self._reread_at = asyncio.Lock(), 0.0

    async def make(self, flight: str) -> tuple[str, LinkId]:
        """Return a new secret token for a passenger's link, and the link's id in the store."""
        self._key = await checksum_key(self._store, durable=True)
        # Whole groups of three bytes, so that a token needs no padding and has one spelling.
        body = secrets.token_bytes(_RANDOM_BYTES) + (flight + " " * (-len(flight) % 3)).encode()
        # The flight comes last: it never encodes to a final dash, which a mail reader might drop.
        raw = _checksum(self._key, body) + body
        return urlsafe_b64encode(raw).decode(), _id_of(raw)

    async def recognise(self, token: str) -> LinkId | None:
        """Return the link id of a token, or None if its format or checksum is wrong."""
        if not _TOKEN.fullmatch(token):
            return None
        raw = urlsafe_b64decode(token)
        if not self._has_valid_checksum(raw):
            await self._reread_key()
        return _id_of(raw) if self._has_valid_checksum(raw) else None

    def _has_valid_checksum(self, raw: bytes) -> bool:
        checksum, body = raw[:_CHECKSUM_BYTES], raw[_CHECKSUM_BYTES:]
        return self._key is not None and hmac.compare_digest(checksum, _checksum(self._key, body))

    async def _reread_key(self) -> None:
        """Read the secret key for link tokens' checksums from Redis again, at most once a second.

        A store that has lost its data gets a new key. Raises if this process still has none.
        """
        async with self._reading:
            if time.monotonic() >= self._reread_at:
                with suppress(StoreUnavailableError):
                    self._key = await checksum_key(self._store, durable=False)
                self._reread_at = time.monotonic() + _REREAD_AFTER
        if self._key is None:
            raise LinksUnavailableError("store_unavailable", "Redis did not answer; ask again")


def _checksum(key: bytes, body: bytes) -> bytes:
    return hmac.digest(key, body, "sha256")[:_CHECKSUM_BYTES]


def _id_of(raw: bytes) -> LinkId:
    flight = raw[_CHECKSUM_BYTES + _RANDOM_BYTES :].decode().rstrip()
    return LinkId(flight, hashlib.sha256(raw).hexdigest())
