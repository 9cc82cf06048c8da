"""A copy of the sign-on provider's public documents, for a process that starts while it is down."""

from upgrade_service.store import keys
from upgrade_service.store.core.store import Store


async def save_provider_documents(store: Store, issuer: str, documents: bytes) -> None:
    await store.client.call("HSET", keys.PROVIDERS, issuer, documents)


async def read_provider_documents(store: Store, issuer: str) -> bytes | None:
    documents: bytes | None = await store.client.call("HGET", keys.PROVIDERS, issuer)
    return documents
