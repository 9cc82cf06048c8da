"""Awards, revenue and empty seats by flight date, for dashboards."""

import asyncio
import datetime
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.totals.tallies import AwardCount, Tally, read_tally, tallies_kept_from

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
    tallies = await asyncio.gather(*(read_tally(service.store, day, stations) for day in days))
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


def _figures(tallies: Sequence[Tally]) -> Figures:
    counts = [count for tally in tallies for count in tally.awards]
    live = [each for each in counts if each.state in ("awarded", "confirmed")]
    forfeited = [each for each in counts if each.state == "forfeited"]
    return Figures(
        clears=sum(tally.clears for tally in tallies),
        awards=sum(each.count for each in live),
        unconfirmed=sum(each.count for each in counts if each.state == "awarded"),
        revoked=sum(each.count for each in counts if each.state in ("revoked", "forfeited")),
        by_channel=_count_by("channel", live),
        by_cabin=_count_by("cabin", live),
        revenue=_revenue(live + forfeited),
        forfeited=sum(each.count for each in forfeited),
        forfeited_miles=sum(each.miles * each.count for each in forfeited),
        miles=sum(each.miles * each.count for each in live),
        seats_left_empty=sum(tally.empty_seats for tally in tallies),
    )


def _count_by(field: str, live: list[AwardCount]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for each in live:
        counts[getattr(each, field)] += each.count
    return dict(sorted(counts.items()))


def _revenue(counts: list[AwardCount]) -> list[Revenue]:
    def total(currency: str, state: str) -> Decimal:
        # Adding a product with False keeps the currency's decimals in a total of nothing.
        own = (each for each in counts if each.currency == currency)
        return sum((each.cash * each.count * (each.state == state) for each in own), Decimal(0))

    return [
        Revenue(code, total(code, "confirmed"), total(code, "awarded"), total(code, "forfeited"))
        for code in sorted({each.currency for each in counts})
    ]
