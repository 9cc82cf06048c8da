"""The store's time, which every process goes by, whatever its own clock says."""

import time
from datetime import UTC, datetime

from upgrade_service.store.connection.client import Client


class StoreClock:
    """Runs on the monotonic clock between readings, so a step of the wall clock changes nothing."""

    def __init__(self, client: Client, key: str) -> None:
        self._client, self._key = client, key
        self._offset = time.time() - time.monotonic()

    def now(self) -> datetime:
        return datetime.fromtimestamp(time.monotonic() + self._offset, UTC)

    @property
    def skew(self) -> float:
        """How many seconds this machine's clock is ahead of the store's."""
        return time.time() - time.monotonic() - self._offset

    async def read(self) -> None:
        """A reading bounds the offset. One within the bounds stays, so time does not jitter."""
        asked = time.monotonic()
        seconds, microseconds = await self._client.send(self._key, ("TIME",))
        told = int(seconds) + int(microseconds) / 1e6
        least, most = told - time.monotonic(), told - asked
        agreeing = (
            each for each in (self._offset + self.skew, self._offset) if least <= each <= most
        )
        self._offset = next(agreeing, (least + most) / 2)
