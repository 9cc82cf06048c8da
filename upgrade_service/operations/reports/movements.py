"""Every charge, refund and forfeit, by when it happened."""

from collections.abc import AsyncIterator
from datetime import datetime, timedelta
from typing import Literal

from msgspec import Struct

from upgrade_service.clearing import Award
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.streams.feed import FeedEntry, feed_between


class Movement(Struct, frozen=True):
    """A charge, refund or forfeit of an award's price.

    The kind `unconfirmed` is a charge still to come, listed only so that rows add up to the
    summary.
    """

    at: datetime
    kind: Literal["charge", "refund", "forfeit", "unconfirmed"]
    award: Award


class Movements(Struct, frozen=True):
    kept_from: datetime | None
    """The time from which the feed is still stored, if the range asked for begins earlier."""
    chunks: AsyncIterator[list[Movement]]


async def read_movements(
    service: Service, first: datetime | None, end: datetime | None, stations: Stations
) -> Movements:
    """Return the charges, refunds and forfeits from `first` up to `end`, read from the feed.

    The range defaults to all of the feed that is still stored. Only flights that leave the airports
    in `stations` count, or all flights if that is None.
    """

    async def chunks() -> AsyncIterator[list[Movement]]:
        turn = service.priority.steps("export")
        async for entries in feed_between(service.store, max(first or oldest, oldest), end, turn):
            yield list(
                filter(None, (_movement(e) for e in entries if leaves_from(stations, e.flight)))
            )

    if first and end and first >= end:
        raise InvalidError("invalid_request", "`from` is after `to`")
    oldest = service.now() + timedelta(seconds=1) - service.store.retention
    await service.store.ping()  # while an outage can still be answered
    return Movements(oldest if (first or end or oldest) < oldest else None, chunks())


def _movement(entry: FeedEntry) -> Movement | None:
    """Return the charge, refund or forfeit that a feed entry shows, or None if no money moved.

    Money is known to have moved only once the booking system has confirmed.
    """
    award = entry.award
    if award.confirmed_at is None or not award.paid:
        return None
    return Movement(
        entry.at, "charge" if award.live else "refund" if award.refund else "forfeit", award
    )
