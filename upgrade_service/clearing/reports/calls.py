"""Whom a gate must tell what."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.awards import WITHDRAWN, Award
from upgrade_service.clearing.flight.events import LEFT
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.reports.passengers import PassengerView
from upgrade_service.clearing.reports.statement import Statement, statements
from upgrade_service.clearing.reports.statement_words import read_out
from upgrade_service.clearing.standing.warnings import LEFT_BEHIND, FlightWarning

CallKind: TypeAlias = Literal[
    "upgraded", "payment_failed", "downgrade", "declined", "withdrawn", "lost"
]


class Call(Struct, frozen=True, kw_only=True):
    """News for one passenger. `partners` are those of their party who hold an upgrade.

    `left_behind` are those of it who have no choices, and so did not move up with them.
    `message` reads out their `statement`.
    """

    id: str
    passenger: str
    kind: CallKind
    award: Award
    called: bool
    message: str
    statement: Statement
    partners: list[str]
    left_behind: list[str] = []


def call_list(
    flight: Flight,
    policy: Policy | None,
    passengers: list[PassengerView],
    warnings: list[FlightWarning],
    unchanged: Iterable[Call] = (),
) -> list[Call]:
    """Return a call for each traveller who has won or lost an upgrade, by when they won it.

    The `unchanged` calls lend their statements, which take most of the work.
    """
    upgraded = [each for each in passengers if each.award and each.party]
    warned = {each.passenger for each in warnings if each.code == LEFT_BEHIND}
    idle = [each for each in passengers if each.id in warned]
    to_call = [p for p in passengers if (p.award or p.lost_award) and p.status not in LEFT]
    said = {call.passenger: (call.statement, call.message) for call in unchanged}
    changed = [each for each in to_call if each.id not in said]
    for passenger, statement in zip(changed, statements(flight, policy, changed), strict=True):
        said[passenger.id] = statement, " ".join(read_out(statement))
    calls = []
    for passenger in to_call:
        statement, message = said[passenger.id]
        award = passenger.award or passenger.lost_award
        assert award is not None
        told, party = flight.kept.calls.get(passenger.id), fold(passenger.party or "")
        partners = [p.id for p in upgraded if p is not passenger and fold(p.party or "") == party]
        calls.append(
            Call(
                id=call_id(award),
                passenger=passenger.id,
                kind=_kind(award),
                award=award,
                called=told is not None and told.call == call_id(award),
                message=message,
                statement=statement,
                partners=partners if party else [],
                left_behind=[
                    p.id
                    for p in idle
                    if award.live and fold(p.party or "") == party and _cabin(p) != award.cabin
                ],
            )
        )
    return sorted(calls, key=lambda call: (call.award.awarded_at, call.award.rank))


def call_id(award: Award) -> str:
    return f"{award.id}:{'won' if award.live else 'lost'}"


def _cabin(passenger: PassengerView) -> str | None:
    return passenger.award.cabin if passenger.award else passenger.cabin


def _kind(award: Award) -> CallKind:
    match award.reason:
        case None:
            return "upgraded"
        case "declined" if award.cause == WITHDRAWN:
            return "withdrawn"
        case "payment_failed" | "downgrade" | "declined":
            return award.reason
    return "lost"
