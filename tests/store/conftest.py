"""The store and its operations in this process, with no background work to disturb a test."""

import json

import pytest

from tests.support.flights import policy
from upgrade_service.clearing import parse_policy
from upgrade_service.operations.commands.ingest import ingest
from upgrade_service.operations.commands.policies import publish_files
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.store import open_store


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture(params=[1, 4], ids=["1-partition", "4-partitions"])
async def store(request, redis_server):
    async with open_store(redis_server.url, partitions=request.param, retention_days=7) as opened:
        yield opened


@pytest.fixture
async def service(store):
    opened = Service(store)
    await publish_files(opened, [parse_policy(policy())])
    return opened


@pytest.fixture
def send(service):
    async def send(events):
        receipt, _ = await ingest(service, json.dumps(events).encode(), "tester", may_book=True)
        return receipt

    return send
