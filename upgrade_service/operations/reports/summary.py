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
from upgrade_service.store.totals.tallies import (
    AwardCount,
    AwardSum,
    Tally,
    read_tally,
    tallies_kept_from,
)

_DAY = datetime.timedelta(days=1)


class Revenue(Struct, frozen=True):
    """The cash of live awards: what the booking system has taken, and what it has yet to.

    `forfeited` is the cash of revoked awards that is not given back.
    """

    currency: str
    confirmed: Decimal
    unconfirmed: Decimal
    forfeited: Decimal


class Figures(Struct, frozen=True, kw_only=True):
    """`awards`, `miles` and the breakdowns count live awards.

    `seats_left_empty` counts those of each closed flight, and those left by the latest gate clear
    of each open one. `forfeited` counts those of the `revoked` that are not refunded.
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
    date: datetime.date


class Summary(Struct, frozen=True):
    """`not_kept` lists the dates whose figures may have expired. They are in no other field."""

    total: Figures
    days: list[DayFigures]
    not_kept: list[datetime.date]


async def summarise_days(
    service: Service, first: datetime.date | None, last: datetime.date | None, stations: Stations
) -> Summary:
    days = days_between(first, last, service.now().date())
    step, tallies = service.priority.steps("summary"), []
    for week in in_parts(days, 7):
        async with step():
            tallies += await asyncio.gather(*(read_tally(service.store, d, stations) for d in week))
    async with step():
        oldest = await tallies_kept_from(service.store, stations)
    known = {
        day: tally
        for day, tally in zip(days, tallies, strict=True)
        if day >= oldest or tally.clears or tally.awards
    }
    return Summary(
        _figures(list(known.values())),
        [DayFigures(date=day, **asdict(_figures([tally]))) for day, tally in known.items()],
        [day for day in days if day not in known],
    )


def days_between(
    first: datetime.date | None, last: datetime.date | None, today: datetime.date
) -> list[datetime.date]:
    """A week, unless both ends are given. It is already tomorrow at some airports."""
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
        for each in awards:
            self.count[each.state] += each.count
            self.miles[each.state] += each.miles
            if each.state != "revoked":
                self._cash.setdefault(each.currency, defaultdict(Decimal))[each.state] += each.cash

    @property
    def live(self) -> int:
        return self.count["awarded"] + self.count["confirmed"]

    def confirmed_cash(self, currency: str) -> Decimal:
        return self._cash.get(currency, {}).get("confirmed", Decimal(0))

    def fields(self) -> dict[str, Any]:
        """Those that the summary and its breakdown share."""
        return {
            "awards": self.live,
            "unconfirmed": self.count["awarded"],
            "revoked": self.count["revoked"] + self.count["forfeited"],
            "miles": self.miles["awarded"] + self.miles["confirmed"],
            "forfeited": self.count["forfeited"],
            "forfeited_miles": self.miles["forfeited"],
            "revenue": [_revenue(*each) for each in sorted(self._cash.items())],
        }


def _revenue(currency: str, cash: dict[str, Decimal]) -> Revenue:
    nothing = sum(cash.values(), Decimal(0)) * 0  # with the currency's decimals
    states = "confirmed", "awarded", "forfeited"
    return Revenue(currency, *(nothing + cash.get(state, 0) for state in states))


def _figures(tallies: Sequence[Tally]) -> Figures:
    counts, sums = [count for tally in tallies for count in tally.awards], Sums()
    sums.add(counts)
    live = [each for each in counts if each.state in ("awarded", "confirmed")]
    return Figures(
        **sums.fields(),
        clears=sum(tally.clears for tally in tallies),
        by_channel=_count_by("channel", live),
        by_cabin=_count_by("cabin", live),
        seats_left_empty=sum(tally.empty_seats for tally in tallies),
    )


def _count_by(field: str, live: list[AwardCount]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for each in live:
        counts[getattr(each, field)] += each.count
    return dict(sorted(counts.items()))
