"""The log, the summary and the charges as CSV in which a spreadsheet finds no formula."""

import codecs
import csv
import io
import re
from collections.abc import AsyncIterator, Iterable
from decimal import Decimal

import msgspec

from upgrade_service.operations.replies import LogEntry
from upgrade_service.operations.reports.movements import Movement, Statement
from upgrade_service.operations.reports.summary import Summary

# A spreadsheet set to another separator may begin a cell after any of these, quotes or not.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[ "]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_NUMBER_LIKE = re.compile(r"[0-9.][0-9.:eE-]*")

_NOT_SAID = ("type", "id", "flight", "occurred_at", "sequence", "passenger")
_AWARD_FIELDS = (
    *("passenger", "from_cabin", "cabin", "channel", "cash", "currency", "miles"),
    *("state", "reason", "note"),
)
_MOVEMENT_FIELDS = (
    *("passenger", "party", "cabin", "channel", "cash", "currency", "miles"),
    *("policy_cash", "policy_currency", "reference", "reason", "cause"),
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
    """With an apostrophe wherever a spreadsheet would read a formula, a number or a date."""
    return "'" + cell if _NUMBER_LIKE.fullmatch(cell) else _FORMULA.sub(r"\1'", cell)


def attachment(name: str) -> dict[str, str]:
    return {"content-disposition": f'attachment; filename="upgrade-{name}.csv"'}


def summary_csv(summary: Summary) -> bytes:
    channels = list(summary.total.by_channel)
    currencies = [revenue.currency for revenue in summary.total.revenue]
    forfeits = [revenue.currency for revenue in summary.total.revenue if revenue.forfeited]
    header = [
        *("date", "clears", "awards", "unconfirmed", "revoked", "seats left empty", "miles"),
        *(f"awards by {channel}" for channel in channels),
        *(f"{code} {state}" for code in currencies for state in ("confirmed", "unconfirmed")),
        *(f"{code} forfeited" for code in forfeits),
    ]
    rows: list[Iterable[object]] = [header]
    rows += [(day, "not kept") for day in summary.not_kept]
    for day in summary.days:
        forfeited = {each.currency: each.forfeited for each in day.revenue}
        cash = {each.currency: (each.confirmed, each.unconfirmed) for each in day.revenue}
        rows.append(
            [
                *(day.date, day.clears, day.awards, day.unconfirmed, day.revoked),
                *(day.seats_left_empty, day.miles),
                *(day.by_channel.get(channel, 0) for channel in channels),
                *(amount for code in currencies for amount in cash.get(code, (0, 0))),
                *(forfeited.get(code, 0) for code in forfeits),
            ]
        )
    return codecs.BOM_UTF8 + _lines(rows)


async def log_csv(chunks: AsyncIterator[list[LogEntry]]) -> AsyncIterator[bytes]:
    yield codecs.BOM_UTF8 + _lines([_LOG_COLUMNS])
    async for entries in chunks:
        yield _lines(map(_log_row, entries))


async def movements_csv(statement: Statement) -> AsyncIterator[bytes]:
    yield codecs.BOM_UTF8 + _lines([("at", "kind", "flight", "award", *_MOVEMENT_FIELDS)])
    if statement.kept_from:
        yield _lines(
            [(statement.kept_from, "not_kept_before", *[None] * (2 + len(_MOVEMENT_FIELDS)))]
        )
    async for movements in statement.chunks:
        if movements:
            yield _lines(map(_movement_row, movements))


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
            said = {name: value for name, value in fields.items() if name not in _NOT_SAID}
            row.update(detail=f"{row['detail']} {msgspec.json.encode(said).decode()}")
    return list(row.values())


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode()
