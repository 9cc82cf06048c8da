"""CSV exports of the log, the summary and the charges, escaped so that no cell is a formula."""

import codecs
import csv
import io
import re
from collections.abc import AsyncIterator, Iterable
from decimal import Decimal
from itertools import product

import msgspec

from upgrade_service.operations.reports.breakdown import BreakdownRow
from upgrade_service.operations.reports.flight_movements import FlightRow
from upgrade_service.operations.reports.logs import LogEntry
from upgrade_service.operations.reports.movements import Movement, Movements
from upgrade_service.operations.reports.summary import Summary

# A spreadsheet set to another separator may begin a cell after any of these, quotes or not.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[ "]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_NUMBER_LIKE = re.compile(r"[0-9.][0-9.:eE-]*")

_NOT_IN_DETAIL = ("type", "id", "flight", "occurred_at", "sequence", "passenger")
_AWARD_FIELDS = (
    *("passenger", "from_cabin", "cabin", "channel", "cash", "currency", "miles"),
    *("state", "reason", "note"),
)
_MOVEMENT_FIELDS = (
    *("passenger", "party", "cabin", "channel", "cash", "currency", "miles"),
    *("policy_cash", "policy_currency", "reference", "reason", "cause"),
)
_MOVEMENT_COLUMNS = ("at", "kind", "flight", "award", *_MOVEMENT_FIELDS)
_SUM_COLUMNS = {
    "confirmed_cash": ("cash", {"confirmed"}),
    "unconfirmed_cash": ("cash", {"awarded"}),
    "forfeited_cash": ("cash", {"forfeited"}),
    "live_miles": ("miles", {"awarded", "confirmed"}),
    "forfeited_miles": ("miles", {"forfeited"}),
}
"""The columns that add up to the summary: each one's amount, and the award states that count."""
_BREAKDOWN_COUNTS = (
    *("flights", "awards", "unconfirmed", "revoked", "seats_left_empty"),
    *("miles", "forfeited_miles"),
)
_LOG_COLUMNS = (
    "at",
    "type",
    "flight",
    "actor",
    "clear",
    "award",
    *_AWARD_FIELDS,
    "detail",
    "cause",
)


def as_text(cell: str) -> str:
    """Add an apostrophe wherever a spreadsheet would read a formula, a number or a date."""
    return "'" + cell if _NUMBER_LIKE.fullmatch(cell) else _FORMULA.sub(r"\1'", cell)


def attachment(name: str) -> dict[str, str]:
    """Return the header that makes a browser save the reply as `upgrade-NAME.csv`."""
    return {"content-disposition": f'attachment; filename="upgrade-{name}.csv"'}


def summary_csv(summary: Summary) -> bytes:
    channels = list(summary.total.by_channel)
    currencies = [revenue.currency for revenue in summary.total.revenue]
    forfeits = [revenue.currency for revenue in summary.total.revenue if revenue.forfeited]
    has_forfeited_miles = summary.total.forfeited_miles > 0
    header = [
        *("date", "clears", "awards", "unconfirmed", "revoked", "seats left empty", "miles"),
        *(f"awards by {channel}" for channel in channels),
        *(f"{code} {state}" for code in currencies for state in ("confirmed", "unconfirmed")),
        *(f"{code} forfeited" for code in forfeits),
        *(["forfeited miles"] if has_forfeited_miles else []),
    ]
    rows: list[Iterable[object]] = [header]
    rows += [(day, "not kept") for day in summary.not_kept]
    for day in summary.days:
        forfeited = {sums.currency: sums.forfeited for sums in day.revenue}
        cash = {sums.currency: (sums.confirmed, sums.unconfirmed) for sums in day.revenue}
        rows.append(
            [
                *(day.date, day.clears, day.awards, day.unconfirmed, day.revoked),
                *(day.seats_left_empty, day.miles),
                *(day.by_channel.get(channel, 0) for channel in channels),
                *(amount for code in currencies for amount in cash.get(code, (0, 0))),
                *(forfeited.get(code, 0) for code in forfeits),
                *([day.forfeited_miles] if has_forfeited_miles else []),
            ]
        )
    return codecs.BOM_UTF8 + _encode_rows(rows)


def breakdown_csv(by: str, rows: list[BreakdownRow]) -> bytes:
    """Return a CSV of awards, empty seats and revenue, a row for each flight, route or airport.

    `by` is the heading of the first column, which names the row. Each currency has three columns:
    confirmed, unconfirmed and forfeited cash.
    """
    currencies = sorted({sums.currency for row in rows for sums in row.revenue})
    cash_columns = list(product(currencies, ("confirmed", "unconfirmed", "forfeited")))

    def cells(row: BreakdownRow) -> list[object]:
        revenue = {sums.currency: sums for sums in row.revenue}
        cash = (getattr(revenue[c], state) if c in revenue else 0 for c, state in cash_columns)
        return [row.key, *(getattr(row, name) for name in _BREAKDOWN_COUNTS), *cash]

    counts = (name.replace("_", " ") for name in _BREAKDOWN_COUNTS)
    header = [by, *counts, *map(" ".join, cash_columns)]
    return codecs.BOM_UTF8 + _encode_rows([header, *map(cells, rows)])


async def log_csv(chunks: AsyncIterator[list[LogEntry]]) -> AsyncIterator[bytes]:
    yield codecs.BOM_UTF8 + _encode_rows([_LOG_COLUMNS])
    async for entries in chunks:
        yield _encode_rows(map(_log_row, entries))


async def movements_csv(found: Movements) -> AsyncIterator[bytes]:
    """Yield a CSV of charges, refunds and forfeits, in chunks."""
    yield codecs.BOM_UTF8 + _encode_rows([_MOVEMENT_COLUMNS])
    if found.kept_from:
        yield _encode_rows([_sparse_row(at=found.kept_from, kind="not_kept_before")])
    async for movements in found.chunks:
        if movements:
            yield _encode_rows(map(_movement_row, movements))


async def flight_movements_csv(
    chunks: AsyncIterator[list[FlightRow]], *, sums: bool
) -> AsyncIterator[bytes]:
    """Yield a CSV of some flights' charges, refunds and forfeits, in chunks.

    `sums` adds rows for unconfirmed awards, and columns of cash and miles whose sums match the
    revenue in the daily summary.
    """
    columns = _SUM_COLUMNS if sums else {}

    def lines(rows: list[FlightRow]) -> Iterable[list[object]]:
        for row in rows:
            if not isinstance(row.source, Movement):
                cells = _sparse_row(
                    kind=row.source, flight=row.flight, currency=row.sums[0].currency
                )
            elif sums or row.source.kind != "unconfirmed":
                cells = _movement_row(row.source)
            else:
                continue
            yield cells + [
                sum(getattr(subtotal, amount) for subtotal in row.sums if subtotal.state in states)
                for amount, states in columns.values()
            ]

    yield codecs.BOM_UTF8 + _encode_rows([(*_MOVEMENT_COLUMNS, *columns)])
    async for rows in chunks:
        if text := _encode_rows(lines(rows)):
            yield text


def _sparse_row(**cells: object) -> list[object]:
    """Return a row for the CSV of charges, refunds and forfeits, with only these columns filled."""
    return [cells.get(column) for column in _MOVEMENT_COLUMNS]


def _movement_row(movement: Movement) -> list[object]:
    award = movement.award
    row = {field: getattr(award, field) for field in _MOVEMENT_FIELDS}
    row.update(cash=Decimal(award.cash), policy_cash=Decimal(award.policy_cash or award.cash))
    row.update(policy_currency=award.policy_currency or award.currency)
    return [movement.at, movement.kind, award.flight, award.id, *row.values()]


def _log_row(entry: LogEntry) -> list[object]:
    row: dict[str, object] = dict.fromkeys(_LOG_COLUMNS)
    row.update(at=entry.at, type=entry.type, flight=entry.flight, actor=entry.actor)
    if award := entry.award:
        row.update({field: getattr(award, field) for field in _AWARD_FIELDS})
        row.update(award=award.id, clear=award.clear, cash=Decimal(award.cash), cause=award.cause)
    elif clear := entry.clear:
        counts = f"{clear.awards} awarded, {clear.seats_left_empty} left empty"
        row.update(clear=clear.id, detail=f"{clear.phase} clear: {counts}")
    elif entry.cabin:
        row.update(cabin=entry.cabin, detail=f"overfull by {entry.overfull}")
    elif policy := entry.policy:
        row.update(detail=f"policy {policy.name}, version {policy.version}")
    elif refusal := entry.refusal:
        row.update(
            detail=f"{refusal.count} of {refusal.status} on {refusal.route}: {refusal.detail}"
        )
    elif entry.passenger:
        row.update(passenger=entry.passenger, cause=entry.cause)
    elif entry.errors:
        row.update(detail=" | ".join(problem.message for problem in entry.errors))
    elif event := entry.event:
        row.update(passenger=getattr(event, "passenger", None), detail=event.__struct_config__.tag)
        if entry.type == "action.taken":
            fields = msgspec.to_builtins(event)
            details = {name: value for name, value in fields.items() if name not in _NOT_IN_DETAIL}
            row.update(detail=f"{row['detail']} {msgspec.json.encode(details).decode()}")
    return list(row.values())


def _encode_rows(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode()
