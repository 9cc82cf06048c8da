"""The server that the service runs for itself when it is given no other."""

from collections.abc import Mapping
from pathlib import Path

from upgrade_service.settings import Settings
from upgrade_service.store.connection.embedded import embedded_server
from upgrade_service.store.connection.recovery import back_up, repair, restore
from upgrade_service.store.errors import StoreError

__all__ = ["back_up", "embedded_server", "own_directory", "repair", "restore"]


def own_directory(env: Mapping[str, str]) -> Path:
    """Refuses where the service uses another server, lest the wrong store be backed up."""
    settings = Settings.from_env(env)
    if settings.redis_url:
        raise StoreError(
            "this command is for the embedded server, and UPGRADE_REDIS_URL names another; "
            "see docs/backup.md"
        )
    return settings.data_dir
