"""Fetching and caching the single sign-on (OpenID Connect) provider's endpoints and keys."""

import asyncio
import time
from collections import Counter
from contextlib import suppress
from typing import Any

import httpx
import jwt
import msgspec
import structlog
from msgspec import Struct

from upgrade_service.operations.errors import ProviderUnavailableError
from upgrade_service.settings.sign_on import SignOn, is_safe_url
from upgrade_service.store.core.store import Store
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.sign_on import read_provider_documents, save_provider_documents

_FRESH_FOR = 300.0
_SHORTEST_PAUSE = 5.0
_TIMEOUT = 3.0

log = structlog.get_logger()


class Discovery(Struct, frozen=True):
    issuer: str
    jwks_uri: str
    authorization_endpoint: str | None = None
    token_endpoint: str | None = None
    end_session_endpoint: str | None = None
    revocation_endpoint: str | None = None


class _Documents(Struct, frozen=True):
    discovery: Discovery
    jwks: dict[str, Any]


class Provider:
    """The sign-on provider's endpoints and signing keys, as last fetched.

    The last keys stay in use for as long as the provider is unreachable.
    """

    def __init__(self, settings: SignOn, store: Store | None = None) -> None:
        self.settings, self._store = settings, store
        self.discovery: Discovery | None = None
        self.fault: str | None = None
        """The reason that the last request to the provider failed, or None if it succeeded."""
        self.tokens: Counter[str] = Counter()
        """The counts of tokens that this process has "accepted" and "refused"."""
        self._keys: list[jwt.PyJWK] = []
        self._asked_at = self._answered_at = float("-inf")
        self._asking: asyncio.Task[None] | None = None

    async def keys_with_id(self, key_id: object) -> list[jwt.PyJWK]:
        """Return the signing keys with this id, or all keys if `key_id` is None.

        An unknown id makes this ask the provider again. Raises if no keys have ever been fetched.
        """
        if not self._matching(key_id):
            await self.ask()
        if not self._keys:
            raise ProviderUnavailableError(
                "provider_unavailable", "the sign-on provider has not answered yet; try again"
            )
        return self._matching(key_id)

    async def keep_fresh(self) -> bool:
        """Refetch the sign-on provider's keys if five minutes old, or if the last fetch failed.

        A key that the provider has withdrawn then stops working. Always returns False, which tells
        the background loop to sleep before the next call.
        """
        if time.monotonic() > self._answered_at + _FRESH_FOR or self.fault:
            await self.ask()
        return False

    async def recall(self) -> None:
        """Load the sign-on provider's endpoints and signing keys, as last saved in Redis."""
        if self._store and (
            saved := await read_provider_documents(self._store, self.settings.issuer)
        ):
            self._adopt(msgspec.json.decode(saved, type=_Documents))

    async def ask(self) -> None:
        """Fetch the sign-on provider's endpoints and signing keys, at most once in five seconds.

        Concurrent callers share one request. A failure is noted in `self.fault`, and not raised.
        """
        if self._asking is None or (
            self._asking.done() and time.monotonic() > self._asked_at + _SHORTEST_PAUSE
        ):
            self._asked_at, self._asking = time.monotonic(), asyncio.create_task(self._fetch())
        await asyncio.shield(self._asking)

    def _matching(self, key_id: object) -> list[jwt.PyJWK]:
        return [key for key in self._keys if key_id in (None, key.key_id)]

    async def _fetch(self) -> None:
        try:
            async with asyncio.timeout(_TIMEOUT), _new_client() as client:
                documents = await _download(client, self.settings.issuer)
            self._adopt(documents)
        except (
            httpx.HTTPError,
            httpx.InvalidURL,
            TimeoutError,
            ValueError,
            msgspec.DecodeError,
            jwt.PyJWTError,
        ) as error:
            self.fault = str(error) or type(error).__name__
            log.warning("provider.unavailable", cause=self.fault)
            return
        self._answered_at, self.fault = time.monotonic(), None
        if self._store is None:
            return
        with suppress(StoreUnavailableError):
            await save_provider_documents(
                self._store, self.settings.issuer, msgspec.json.encode(documents)
            )

    def _adopt(self, documents: _Documents) -> None:
        keys = jwt.PyJWKSet.from_dict(documents.jwks).keys
        self._keys = [k for k in keys if k.key_type != "oct" and k.public_key_use in (None, "sig")]
        self.discovery = documents.discovery


def _new_client() -> httpx.AsyncClient:
    try:
        return httpx.AsyncClient()
    except OSError as error:
        raise ValueError(f"the certificates in SSL_CERT_FILE cannot be read: {error}") from error


async def _download(client: httpx.AsyncClient, issuer: str) -> _Documents:
    reply = await client.get(f"{issuer.rstrip('/')}/.well-known/openid-configuration")
    discovery = msgspec.json.decode(reply.raise_for_status().content, type=Discovery)
    if discovery.issuer != issuer:
        raise ValueError(f"the provider calls itself {discovery.issuer!r}, not {issuer!r}")
    if not all(map(is_safe_url, filter(None, msgspec.structs.astuple(discovery)))):
        raise ValueError("one of the provider's endpoints is not https")
    reply = await client.get(discovery.jwks_uri)
    return _Documents(discovery, msgspec.json.decode(reply.raise_for_status().content, type=dict))
