"""Starting the service from its settings, and finding the embedded Redis server's directory.

The command line may not import the store, so the embedded server's start, backup, restore and
repair are exported from here.
"""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path

import structlog

from upgrade_service.files import is_shipped, read_policies
from upgrade_service.operations.commands.policies import add_shipped, publish_files
from upgrade_service.operations.runtime.airports import time_zones
from upgrade_service.operations.runtime.service import Service
from upgrade_service.operations.runtime.sign_on import Provider
from upgrade_service.operations.runtime.webhook import open_webhook
from upgrade_service.settings import Settings
from upgrade_service.store.connection.embedded import embedded_server as embedded_server
from upgrade_service.store.connection.recovery import back_up as back_up
from upgrade_service.store.connection.recovery import repair as repair
from upgrade_service.store.connection.recovery import restore as restore
from upgrade_service.store.core.hazards import find_hazards
from upgrade_service.store.core.store import open_store
from upgrade_service.store.errors import StoreError


@asynccontextmanager
async def open_service(settings: Settings) -> AsyncIterator[Service]:
    """Start the service and yield it, connected to Redis, with sign-on and the webhook set up.

    The policy files are first stored in Redis, where every process reads them.
    """
    assert settings.redis_url is not None, "the embedded server is started first"
    files = read_policies(settings.policy_dir).values()
    shipped = [policy for policy in files if is_shipped(policy, settings.policy_dir)]
    operator_files = [policy for policy in files if not is_shipped(policy, settings.policy_dir)]
    time_zones()  # read now, and not under the first request
    async with open_store(
        settings.redis_url,
        partitions=settings.partitions,
        min_replicas=settings.min_replicas,
        retention_days=settings.retention_days,
    ) as store:
        store.client.vouched = settings.vouched
        service = Service(store)
        await add_shipped(service, shipped)
        await publish_files(service, operator_files)
        if settings.sign_on:
            service.provider = Provider(settings.sign_on, store)
            await service.provider.recall()
        async with open_webhook(settings.webhook, store) as service.webhook:
            yield service


async def warn_of_hazards(service: Service) -> None:
    """Log a warning for each way in which the Redis servers' set-up could lose data."""
    for hazard in await find_hazards(service.store.client, service.store.partitions):
        structlog.get_logger().warning("store.hazard", kind=hazard.kind, detail=hazard.message)


def embedded_directory(env: Mapping[str, str]) -> Path:
    """Return the embedded Redis server's data directory.

    Raises if the settings name another server, so that the wrong store is never backed up.
    """
    settings = Settings.from_env(env)
    if settings.redis_url:
        raise StoreError(
            "this command is for the embedded server, and UPGRADE_REDIS_URL names another; "
            "see docs/backup.md"
        )
    return settings.data_dir
