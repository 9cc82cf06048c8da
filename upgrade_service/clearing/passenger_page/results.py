"""Every passenger's result on a flight, for the airline to send to them."""

from datetime import datetime

from msgspec import Struct

from upgrade_service.clearing.explaining.phrases import PHRASES
from upgrade_service.clearing.flight.links import Link
from upgrade_service.clearing.passenger_page.outcome import LastClear, outcome_of
from upgrade_service.clearing.passenger_page.party import LinkParty
from upgrade_service.clearing.passenger_page.shapes import Outcome
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.passengers import view_passengers
from upgrade_service.clearing.reports.statement import Amounts, Statement, statements
from upgrade_service.clearing.reports.statement_words import read_out


class Result(Struct, frozen=True):
    """One passenger's result on a flight, with a message to send to them.

    `state` is `none`, `waiting`, `upgraded`, `not_upgraded` or `ended`, as on their own page.
    `message` is in English. `owed` is for their live award and any forfeits.
    """

    passenger: str
    state: str
    message: str
    owed: Amounts


class Results(Struct, frozen=True):
    """The result of every passenger who asked for an upgrade or had an award.

    `final` is true once the flight is closed or cancelled.
    """

    final: bool
    items: list[Result]


def results_of(analysis: FlightAnalysis, last_clear: LastClear, at: datetime) -> Results:
    """Return the outcome, message and sum owed of each passenger who asked or had an award."""
    flight, assessed = analysis.flight, analysis.assessed
    asked = {who for who in flight.preferences if flight.has_asked(who)}
    ids = sorted(asked | {award.passenger for award in flight.awards})
    parties = assessed.roster.parties.values() if assessed else ()
    party_of = {member.id: [p.id for p in party] for party in parties for member in party}
    views, items = view_passengers(flight, assessed, ids), []
    for who, statement in zip(ids, statements(flight, analysis.policy, views), strict=True):
        link = Link.covering(flight, who, party_of.get(who, ()), at)
        outcome = outcome_of(
            LinkParty(analysis, link, at, across_bookings=True), last_clear, statement
        )
        items.append(Result(who, outcome.state, _message(outcome, statement), statement.owed))
    return Results(flight.status != "open", items)


def _message(outcome: Outcome, statement: Statement) -> str:
    """Return the English text that tells a passenger their result and what they owe."""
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
