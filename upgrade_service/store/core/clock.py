"""The store's time, which every process goes by, whatever its own clock says."""

import time
from datetime import UTC, datetime

from upgrade_service.store.connection.client import Client


class StoreClock:
    """A clock that follows Redis's time.

    It runs on the monotonic clock between readings, so a step of this machine's wall clock changes
    nothing.
    """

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
        """Ask Redis for its time, and correct this clock's offset.

        The round trip bounds the offset. If this machine's clock or the present offset is within
        the bounds, it is used, so that time does not jitter.
        """
        asked = time.monotonic()
        seconds, microseconds = await self._client.send(self._key, ("TIME",))
        redis_time = int(seconds) + int(microseconds) / 1e6
        least, most = redis_time - time.monotonic(), redis_time - asked
        agreeing = (
            offset for offset in (self._offset + self.skew, self._offset) if least <= offset <= most
        )
        self._offset = next(agreeing, (least + most) / 2)
