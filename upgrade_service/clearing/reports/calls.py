"""The gate's call list: the passengers who must be told that they won or lost an upgrade."""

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
    """The news, for a gate agent to give, that one passenger has won or lost an upgrade.

    `partners` are the others of their party who hold an upgrade. `left_behind` are the members of
    their party who have no choices, and so did not move up with them. `message` reads out their
    `statement`.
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
    """Return what the gate should tell each traveller who has won or lost an upgrade.

    The oldest award comes first. `unchanged` holds entries from an earlier result that are still
    true. Their messages and lists of payments are reused, since those take most of the work.
    """
    upgraded = [p for p in passengers if p.award and p.party]
    warned = {warning.passenger for warning in warnings if warning.code == LEFT_BEHIND}
    left_behind = [p for p in passengers if p.id in warned]
    to_call = [p for p in passengers if (p.award or p.lost_award) and p.status not in LEFT]
    news = {call.passenger: (call.statement, call.message) for call in unchanged}
    changed = [p for p in to_call if p.id not in news]
    for passenger, statement in zip(changed, statements(flight, policy, changed), strict=True):
        news[passenger.id] = statement, " ".join(read_out(statement))
    calls = []
    for passenger in to_call:
        statement, message = news[passenger.id]
        award = passenger.award or passenger.lost_award
        assert award is not None
        last_call, party = flight.tables.calls.get(passenger.id), fold(passenger.party or "")
        partners = [p.id for p in upgraded if p is not passenger and fold(p.party or "") == party]
        calls.append(
            Call(
                id=call_id(award),
                passenger=passenger.id,
                kind=_kind(award),
                award=award,
                called=last_call is not None and last_call.call == call_id(award),
                message=message,
                statement=statement,
                partners=partners if party else [],
                left_behind=[
                    p.id
                    for p in left_behind
                    if award.live
                    and fold(p.party or "") == party
                    and _current_cabin(p) != award.cabin
                ],
            )
        )
    return sorted(calls, key=lambda call: (call.award.awarded_at, call.award.rank))


def call_id(award: Award) -> str:
    """Return the id of the gate's announcement of an award: its id, plus `:won` or `:lost`."""
    return f"{award.id}:{'won' if award.live else 'lost'}"


def _current_cabin(passenger: PassengerView) -> str | None:
    return passenger.award.cabin if passenger.award else passenger.cabin


def _kind(award: Award) -> CallKind:
    """Return the kind of news for an award's passenger: `upgraded`, or else how the award ended."""
    match award.reason:
        case None:
            return "upgraded"
        case "declined" if award.cause == WITHDRAWN:
            return "withdrawn"
        case "payment_failed" | "downgrade" | "declined":
            return award.reason
    return "lost"
