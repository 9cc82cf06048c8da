"""Every charge, refund and forfeit on the flights of some dates, to reconcile with the summary.

The rows come from the flights' awards. The feed would not do, since it drops an early charge before
the flight expires.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Award
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.flight_id import flight_date
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.operations.reports.logs import LogQuery, read_whole
from upgrade_service.operations.reports.movements import Movement
from upgrade_service.operations.reports.summary import days_between
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.scripts import in_parts
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.flight.erasure import every_flight
from upgrade_service.store.flight.snapshots import read_awards
from upgrade_service.store.totals.dates import AwardSum
from upgrade_service.store.totals.figures import read_figures, unpack_figures

_FLIGHTS_AT_ONCE = 20


class FlightRow(Struct, frozen=True):
    """One row of the report: a charge, refund, forfeit or unconfirmed award on a flight.

    A flight whose awards cannot be read has one row for each currency instead, and `source` says
    why.

    `sums` is what the row adds to the summary, and is negative for what it takes out.
    """

    flight: str
    source: Movement | Literal["not_kept", "damaged"]
    sums: list[AwardSum]


async def read_flight_movements(
    service: Service, first: date | None, last: date | None, stations: Stations
) -> AsyncIterator[list[FlightRow]]:
    """Return the charges, refunds and forfeits of the flights dated `first` to `last`, in chunks.

    Rows are ordered by date, flight and time. If either date is missing, seven days are covered.
    """

    async def chunks() -> AsyncIterator[list[FlightRow]]:
        for day in days:
            async with step():
                figures = await read_figures(service.store, day.isoformat())
            flights = sorted(f for f in {*figures, *stored[day]} if leaves_from(stations, f))
            for part in in_parts(flights, _FLIGHTS_AT_ONCE):
                async with step():
                    found = await asyncio.gather(
                        *(_flight_rows(service, f, figures.get(f)) for f in part)
                    )
                yield [row for rows in found for row in rows]

    days, step = days_between(first, last, service.now().date()), service.priority.steps("export")
    stored = defaultdict(list)  # a flight from format 1 is in the summary, but may have no figures
    async with step():
        for flight in await every_flight(service.store):
            stored[flight_date(flight)].append(flight)
    return chunks()


async def _flight_rows(service: Service, flight: str, figures: bytes | None) -> list[FlightRow]:
    """Return a flight's charges, refunds and forfeits, as rows of a report.

    If its awards are expired or unreadable, return only the totals stored in `figures`.
    """
    try:
        awards = [award for award in await read_awards(service.store, flight) if award.paid]
        may_be_waived = any(a.confirmed_at and a.refund and a.forfeit for a in awards)
        waivers = await _waivers(service, flight) if may_be_waived else {}
    except NotFoundError:
        return _sums_only(flight, "not_kept", figures)
    except FlightDamagedError:
        return _sums_only(flight, "damaged", figures)
    steps = [step for award in awards for step in _award_movements(award, waivers.get(award.id))]
    return [FlightRow(flight, *step) for step in sorted(steps, key=lambda step: step[0].at)]


def _award_movements(
    award: Award, waived_at: datetime | None
) -> list[tuple[Movement, list[AwardSum]]]:
    """Return an award's charge, refund and forfeit, if any, each with its effect on report totals.

    `waived_at` is when a forfeit was refunded after all. A live award that is not yet confirmed
    gives one `unconfirmed` item.
    """

    def counted(state: str, sign: int = 1) -> AwardSum:
        return AwardSum(state, award.currency, sign, sign * Decimal(award.cash), sign * award.miles)

    if award.confirmed_at is None:
        waiting = Movement(award.awarded_at, "unconfirmed", award), [counted("awarded")]
        return [waiting] if award.live else []
    charged = replace(award, reason=None, cause=None)
    steps = [(Movement(award.confirmed_at, "charge", charged), [counted("confirmed")])]
    if award.revoked_at is None:
        return steps
    ended = counted("confirmed", -1)
    if waived_at is None and award.refund:
        return [*steps, (Movement(award.revoked_at, "refund", award), [ended])]
    steps.append((Movement(award.revoked_at, "forfeit", award), [ended, counted("forfeited")]))
    if waived_at and award.refund:
        steps.append((Movement(waived_at, "refund", award), [counted("forfeited", -1)]))
    return steps


async def _waivers(service: Service, flight: str) -> dict[str | None, datetime]:
    """Return, by award id, when each forfeit was refunded after all. Only the log records that."""
    forfeited, waived = set(), {}
    async for entries in await read_whole(service, LogQuery(flight, "award.revoked", None)):
        for entry in entries:
            assert entry.award is not None
            if not entry.award.refund:
                forfeited.add(entry.award.id)
            elif entry.award.id in forfeited:
                waived[entry.award.id] = entry.at
    return waived


def _sums_only(
    flight: str, why: Literal["not_kept", "damaged"], figures: bytes | None
) -> list[FlightRow]:
    """Return a row of totals for each currency, for a flight whose awards are expired or damaged.

    The totals come from the flight's stored `figures`, which outlive its awards.
    """
    by_currency = defaultdict(list)
    for award_sum in unpack_figures(figures).awards if figures else ():
        if award_sum.cash or award_sum.miles:
            by_currency[award_sum.currency].append(award_sum)
    return [FlightRow(flight, why, sums) for sums in by_currency.values()]
