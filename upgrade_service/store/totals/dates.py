"""Each flight date's totals of clears, empty seats and awards, raised by each commit.

Awards are counted by price instead of being summed, so that no total can overflow or round.
"""

import asyncio
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct

from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.store.core.store import Store, from_ms
from upgrade_service.store.keys import FORMAT, date_totals_beside
from upgrade_service.store.totals.counters import CounterName, read_counters

OUTLIVES_FLIGHTS = timedelta(days=397)
"""How much longer than its flights a date's totals are stored.

Thirteen months lets any month be compared with the same month of the year before.
"""


class AwardSum(Struct, frozen=True, array_like=True):
    """The number and total price of some awards that share a state and a currency."""

    state: str
    currency: str
    count: int
    cash: Decimal
    miles: int


class AwardCount(AwardSum, frozen=True):
    """The number and total price of a date's awards of one state, cabin, channel and price."""

    cabin: str
    channel: str


class DateTotals(Struct, frozen=True):
    """One flight date's totals of clears, seats left empty and awards."""

    clears: int
    empty_seats: int
    awards: list[AwardCount]


def counted_state(award: Award) -> str:
    """Return an award's state for reports: its own, or `forfeited` if revoked with no refund."""
    return "forfeited" if award.refund is False else award.state


def award_counter(award: Award) -> CounterName:
    """Return the name of the daily counter for an award's state, cabin, channel and price."""
    state = counted_state(award)
    return "award", state, award.cabin, award.channel, award.currency, award.cash, str(award.miles)


async def earliest_date_with_totals(store: Store, stations: Stations = None) -> date:
    """Return the earliest flight date whose counts of clears and awards cannot have expired yet."""
    oldest = store.clock.now() - store.retention - OUTLIVES_FLIGHTS
    # Format 1 kept a date's totals only as long as its flights, and none for a station.
    if upgraded := await store.client.call("HGET", FORMAT, "upgraded_at"):
        oldest = max(oldest, from_ms(int(upgraded)) - store.retention * (stations is None))
    return oldest.date() + timedelta(days=1)


async def read_date_totals(store: Store, day: date, stations: Stations = None) -> DateTotals:
    """Return the counts of clears, empty seats and awards for the flights of one date.

    With `stations`, count only the flights from those airports.
    """
    shares: list[str | None] = [None] if stations is None else list(stations)
    keys = (
        date_totals_beside(partition.counters, day.isoformat(), share)
        for partition in store.partitions
        for share in shares
    )
    counts: Counter[CounterName] = Counter()
    for found in await asyncio.gather(*(read_counters(store, key) for key in keys)):
        counts.update(found)
    priced = ((name[1:], n) for name, n in counts.items() if name[0] == "award" and n > 0)
    awards = [
        AwardCount(state, currency, n, n * Decimal(cash), n * int(miles), cabin, channel)
        for (state, cabin, channel, currency, cash, miles), n in priced
    ]
    return DateTotals(counts["clears",], counts["empty_seats",], awards)
