"""Every passenger's result on a flight, for the airline to send to them."""

from datetime import datetime

from msgspec import Struct

from upgrade_service.clearing.explaining.phrases import PHRASES
from upgrade_service.clearing.flight.links import Link
from upgrade_service.clearing.passenger_page.outcome import LastClear, outcome_of
from upgrade_service.clearing.passenger_page.party import OwnParty
from upgrade_service.clearing.passenger_page.shapes import Outcome
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.passengers import view_passengers
from upgrade_service.clearing.reports.statement import Amounts, Statement, statements
from upgrade_service.clearing.reports.statement_words import read_out


class Result(Struct, frozen=True):
    """`state` is `none`, `waiting`, `upgraded`, `not_upgraded` or `ended`, as on their own page.

    `message` is for the passenger, in English. `owed` is for their live award and any forfeits.
    """

    passenger: str
    state: str
    message: str
    owed: Amounts


class Results(Struct, frozen=True):
    """An item for everyone who asked or had an award. `final` once closed or cancelled."""

    final: bool
    items: list[Result]


def results_of(analysis: FlightAnalysis, last: LastClear, at: datetime) -> Results:
    flight, assessed = analysis.flight, analysis.assessed
    asked = {who for who in flight.preferences if flight.has_asked(who)}
    ids = sorted(asked | {award.passenger for award in flight.awards})
    parties = assessed.roster.parties.values() if assessed else ()
    party_of = {member.id: [each.id for each in party] for party in parties for member in party}
    seen, items = view_passengers(flight, assessed, ids), []
    for who, statement in zip(ids, statements(flight, analysis.policy, seen), strict=True):
        link = Link.covering(flight, who, party_of.get(who, ()), at)
        outcome = outcome_of(OwnParty(analysis, link, at, across_bookings=True), last, statement)
        items.append(Result(who, outcome.state, _message(outcome, statement), statement.owed))
    return Results(flight.status != "open", items)


def _message(outcome: Outcome, statement: Statement) -> str:
    sentences = read_out(statement)
    if outcome.state in ("none", "waiting", "not_upgraded"):
        lead = "result.already_in_cabin" if outcome.reason == "already_in_cabin" else None
        cabin = statement.people[0].cabin
        sentences.append(PHRASES[lead or f"result.{outcome.state}"].format(cabin=cabin))
        sentences.append(PHRASES.get(f"because.{outcome.reason}", ""))
    if outcome.still_listed and outcome.state != "waiting":
        sentences.append(PHRASES["result.still_listed"])
    if not any(line.is_owed for line in statement.lines) and outcome.state != "upgraded":
        sentences += [] if outcome.still_listed else [PHRASES["result.nothing_owed"]]
    return " ".join(filter(None, sentences))
