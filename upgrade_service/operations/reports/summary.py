"""Awards, revenue and empty seats by flight date, for dashboards."""

import asyncio
import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.scripts import in_parts
from upgrade_service.store.totals.dates import (
    AwardCount,
    AwardSum,
    DateTotals,
    earliest_date_with_totals,
    read_date_totals,
)

_DAY = datetime.timedelta(days=1)


class Revenue(Struct, frozen=True):
    """The cash of awards in one currency.

    `confirmed` is what the booking system has taken for live awards, and `unconfirmed` what it has
    yet to take. `forfeited` is the cash of revoked awards that is not given back.
    """

    currency: str
    confirmed: Decimal
    unconfirmed: Decimal
    forfeited: Decimal


class Figures(Struct, frozen=True, kw_only=True):
    """The totals of clears, awards, revenue and empty seats over some flights.

    `awards`, `miles`, `by_channel` and `by_cabin` count live awards. `seats_left_empty` counts the
    empty seats of each closed flight, and those left by the latest gate clear of each open one.
    `forfeited` counts the `revoked` awards that are not refunded.
    """

    clears: int
    awards: int
    unconfirmed: int
    revoked: int
    by_channel: dict[str, int]
    by_cabin: dict[str, int]
    revenue: list[Revenue]
    miles: int
    seats_left_empty: int
    forfeited: int
    forfeited_miles: int


class DayFigures(Figures, frozen=True, kw_only=True):
    """The totals of the flights of one date."""

    date: datetime.date


class Summary(Struct, frozen=True):
    """The totals over a range of flight dates, and for each date.

    `not_kept` lists the dates whose figures may have expired. They are in no other field.
    """

    total: Figures
    days: list[DayFigures]
    not_kept: list[datetime.date]


async def summarise_days(
    service: Service, first: datetime.date | None, last: datetime.date | None, stations: Stations
) -> Summary:
    days = days_between(first, last, service.now().date())
    step, day_totals = service.priority.steps("summary"), []
    for week in in_parts(days, 7):
        async with step():
            day_totals += await asyncio.gather(
                *(read_date_totals(service.store, d, stations) for d in week)
            )
    async with step():
        oldest = await earliest_date_with_totals(service.store, stations)
    known = {
        day: totals
        for day, totals in zip(days, day_totals, strict=True)
        if day >= oldest or totals.clears or totals.awards
    }
    return Summary(
        _figures(list(known.values())),
        [DayFigures(date=day, **asdict(_figures([totals]))) for day, totals in known.items()],
        [day for day in days if day not in known],
    )


def days_between(
    first: datetime.date | None, last: datetime.date | None, today: datetime.date
) -> list[datetime.date]:
    """Return each date from `first` to `last` inclusive, or seven dates if either is missing.

    With neither, the week ends tomorrow, since it is already tomorrow at some airports.
    """
    try:
        last = last or (first + 6 * _DAY if first else today + _DAY)
        first = first or last - 6 * _DAY
    except OverflowError:
        raise InvalidError("invalid_request", "give both `from` and `to`") from None
    if first > last:
        raise InvalidError("invalid_request", "`from` is after `to`")
    if (count := (last - first).days + 1) > limits.DAYS_PER_SUMMARY:
        raise InvalidError(
            "invalid_request", f"`from` and `to` may span {limits.DAYS_PER_SUMMARY} days at most"
        )
    return [first + n * _DAY for n in range(count)]


class Sums:
    """Running totals of awards, by their state."""

    def __init__(self) -> None:
        self.count: Counter[str] = Counter()
        self.miles: Counter[str] = Counter()
        self._cash: dict[str, dict[str, Decimal]] = {}

    def add(self, awards: Iterable[AwardSum]) -> None:
        for award_sum in awards:
            self.count[award_sum.state] += award_sum.count
            self.miles[award_sum.state] += award_sum.miles
            if award_sum.state != "revoked":
                self._cash.setdefault(award_sum.currency, defaultdict(Decimal))[
                    award_sum.state
                ] += award_sum.cash

    @property
    def live(self) -> int:
        return self.count["awarded"] + self.count["confirmed"]

    def confirmed_cash(self, currency: str) -> Decimal:
        return self._cash.get(currency, {}).get("confirmed", Decimal(0))

    def fields(self) -> dict[str, Any]:
        """Return the totals of awards, miles and revenue as keyword arguments for a report."""
        return {
            "awards": self.live,
            "unconfirmed": self.count["awarded"],
            "revoked": self.count["revoked"] + self.count["forfeited"],
            "miles": self.miles["awarded"] + self.miles["confirmed"],
            "forfeited": self.count["forfeited"],
            "forfeited_miles": self.miles["forfeited"],
            "revenue": [_revenue(*currency_cash) for currency_cash in sorted(self._cash.items())],
        }


def _revenue(currency: str, cash: dict[str, Decimal]) -> Revenue:
    nothing = sum(cash.values(), Decimal(0)) * 0  # with the currency's decimals
    states = "confirmed", "awarded", "forfeited"
    return Revenue(currency, *(nothing + cash.get(state, 0) for state in states))


def _figures(day_totals: Sequence[DateTotals]) -> Figures:
    counts, sums = [count for day in day_totals for count in day.awards], Sums()
    sums.add(counts)
    live = [count for count in counts if count.state in ("awarded", "confirmed")]
    return Figures(
        **sums.fields(),
        clears=sum(day.clears for day in day_totals),
        by_channel=_count_by("channel", live),
        by_cabin=_count_by("cabin", live),
        seats_left_empty=sum(day.empty_seats for day in day_totals),
    )


def _count_by(field: str, live: list[AwardCount]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for award_count in live:
        counts[getattr(award_count, field)] += award_count.count
    return dict(sorted(counts.items()))
