"""Finding a passenger's awards and telling their history, to answer "why was I charged?"."""

from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Literal, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Award, Flight, Policy, RefusedError
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.clearing.explaining.explanations import Explainer
from upgrade_service.clearing.flight.actions import status_of
from upgrade_service.clearing.flight.events import LEFT, Event, PassengerStatus, PreferencesSet
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.passengers import view_passengers
from upgrade_service.clearing.reports.statement import Statement, payment_of, statements
from upgrade_service.operations.reports.logs import LogQuery, read_whole
from upgrade_service.operations.runtime.priority import in_thread
from upgrade_service.operations.runtime.service import Service
from upgrade_service.settings.grants import PASSENGER
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.flight.search import Field, Term, flights_with, term, terms_of
from upgrade_service.store.flight.snapshots import read_clear_input
from upgrade_service.store.streams.logs import LogEntry

__all__ = ["Field", "Found", "History", "history_of", "search_awards"]

StepKind: TypeAlias = Literal[
    "request",
    "status",
    "award",
    "charge",
    "confirmation",
    "revocation",
    "refund",
    "forfeit",
    "refund_due",
]
_MOVEMENTS: dict[str, StepKind] = {"paid": "charge", "kept": "forfeit"}


class Found(Struct, frozen=True):
    """The awards that a search found, latest first.

    `damaged` lists the flights that may have more, but cannot be read.
    """

    items: list[Award]
    damaged: list[str]


class Step(Struct, frozen=True, kw_only=True):
    """One step in a passenger's history on a flight, such as a request, an award or a refund.

    A `request` or a `status` has its `event`. Every other kind has the `award` as it was after the
    step.

    `confirmation` and `revocation` move no money. A refund is `refund_due` until it is confirmed,
    under a policy with `confirm_refunds`. `why` says what set the price of a clear's award.
    `terms_url` is that of the link by which a passenger saved a request.
    """

    at: datetime
    kind: StepKind
    actor: str
    event: Event | None = None
    award: Award | None = None
    why: str | None = None
    terms_url: str | None = None


class History(Struct, frozen=True):
    """A passenger's requests, awards and payments on one flight, earliest first.

    An event that only repeats an earlier one is left out.
    """

    flight: str
    passenger: str
    steps: list[Step]
    statement: Statement


async def search_awards(service: Service, field: Field, text: str, stations: Stations) -> Found:
    wanted, awards, damaged = term(field, text), [], []
    for flight in await flights_with(service.store, wanted):
        if leaves_from(stations, flight):
            try:
                awards += await service.cache.bypass(flight, partial(_matching_awards, wanted))
            except FlightDamagedError:
                damaged.append(flight)
            except NotFoundError:
                pass  # it has only just expired
    return Found(sorted(awards, key=lambda award: award.awarded_at, reverse=True), damaged)


def _matching_awards(wanted: Term, flight: Flight) -> list[Award]:
    return [award for award in flight.awards if wanted in terms_of(flight, award)]


async def history_of(service: Service, flight: str, passenger: str) -> History:
    if passenger not in await service.cache.bypass(flight, Flight.passenger_ids):
        raise NotFoundError("passenger_not_found", f"flight {flight} has no such passenger")
    logged: list[tuple[Event, LogEntry]] = []
    steps = []
    async for entries in await read_whole(service, LogQuery(flight, None, None)):
        for entry in entries:
            if entry.award and entry.award.passenger == passenger:
                steps.append(await _award_step(service, entry, entry.award))
            elif entry.event and getattr(entry.event, "passenger", None) == passenger:
                logged.append((entry.event, entry))
    changes = await service.cache.bypass(flight, partial(_event_steps, passenger, logged))
    cached = await service.cache.current(flight)
    statement = await service.cache.work_on(cached, partial(_statement, cached.analysis, passenger))
    steps = _with_confirmed_refunds(steps, cached.flight, cached.analysis.policy, passenger)
    # An action and what it revokes share one moment, and the action comes first.
    return History(flight, passenger, sorted(changes + steps, key=lambda step: step.at), statement)


def _with_confirmed_refunds(
    steps: list[Step], flight: Flight, policy: Policy | None, passenger: str
) -> list[Step]:
    """Return a passenger's history, with refunds owed shown apart from refunds confirmed as paid.

    Each `refund` step becomes `refund_due`, and each confirmed refund adds a `refund` step. This
    applies only if the policy has the booking system confirm refunds.
    """
    if not (policy and policy.confirm_refunds):
        return steps
    return [replace(s, kind="refund_due") if s.kind == "refund" else s for s in steps] + [
        Step(at=refund.at, kind="refund", actor=refund.actor, award=award)
        for award in flight.awards
        if award.passenger == passenger
        for refund in award.refunds or ()
    ]


def _statement(analysis: FlightAnalysis, passenger: str) -> Statement:
    seen = view_passengers(analysis.flight, analysis.assessed, [passenger])
    return statements(analysis.flight, analysis.policy, seen)[0]


def _event_steps(
    passenger: str, logged: list[tuple[Event, LogEntry]], flight: Flight
) -> list[Step]:
    """Return a history item for each time a passenger changed their request, left or came back."""
    entries = {(flight.fingerprint(event), event.id): entry for event, entry in logged}
    senders = {
        fingerprint: e.actor for (fingerprint, _), e in entries.items() if e.actor != PASSENGER
    }

    def step(kind: StepKind, event: Event) -> Step:
        fingerprint, make_step = (
            flight.fingerprint(event),
            partial(Step, at=event.occurred_at, kind=kind),
        )
        if entry := entries.get((fingerprint, event.id)):
            return make_step(actor=entry.actor, event=event, terms_url=entry.terms_url)
        # It passed for a repeat when it came, so only what it repeated is in the log.
        return make_step(actor=senders.get(fingerprint, "unknown"), event=event)

    # The log still has events that the flight has dropped, or that older formats did not keep.
    logged_events = (
        event for event, _ in logged if isinstance(event, PreferencesSet | PassengerStatus)
    )
    whole = flight.with_events(logged_events)
    steps = [step("request", event) for event in whole.history(f"p:{passenger}")]
    before: str | None = "booked"
    for event in whole.history(f"s:{passenger}"):
        if (status := status_of(event)) != before and {before, status} & LEFT:
            steps.append(step("status", event))
        before = status
    return steps


async def _award_step(service: Service, entry: LogEntry, award: Award) -> Step:
    """Return the step of a passenger's history for one log entry about their award."""
    step = partial(Step, at=entry.at, actor=entry.actor, award=award)
    if award.state == "awarded":
        return step(kind="award", why=await _explain_price(service, award))
    if award.paid and award.confirmed_at:
        return step(kind=_MOVEMENTS.get(payment_of(award, None), "refund"))
    return step(kind="confirmation" if award.live else "revocation")


async def _explain_price(service: Service, award: Award) -> str | None:
    """Return the explanation of an award's price, or None if no stored clear can give one."""
    if award.clear is None:
        return None
    with suppress(RefusedError):  # the rest of the history is worth having without it
        stored = await read_clear_input(service.store, award.flight, award.clear)
        async with service.priority.reading(award.flight):
            explainer = await in_thread(lambda: Explainer(stored.rework()))
        return explainer.passenger(award.passenger).message
    return None
