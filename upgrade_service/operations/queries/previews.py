"""Previews of a clear, on the flight as it is or with supposed events. Nothing is stored."""

from collections.abc import Mapping, Sequence
from copy import copy
from datetime import datetime
from typing import Any

from msgspec import Raw
from msgspec.structs import asdict, replace

from upgrade_service.clearing import Clear, Flight
from upgrade_service.clearing.basics.errors import EventProblem, InvalidEventsError, NotFoundError
from upgrade_service.clearing.contest.clears import ClearTrace, work_out
from upgrade_service.clearing.explaining.explanations import Explainer, Explanation
from upgrade_service.clearing.flight.decoding import decode_events
from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.remedies import Openings, openings
from upgrade_service.operations.commands.actions import read_actions
from upgrade_service.operations.commands.ingest import mark_gate_openings
from upgrade_service.operations.runtime.cache import CachedFlight, Encoded, encode
from upgrade_service.operations.runtime.service import Service


class Preview(Clear, frozen=True, kw_only=True):
    """What a clear would do now. Send its `digest` as `expect` to commit exactly these awards."""

    explanations: list[Explanation]


async def preview(
    service: Service,
    flight_id: str,
    phase: Phase,
    *,
    relieve: bool = False,
    pieces: Sequence[Raw] = (),
    actions: Sequence[Mapping[str, Any]] = (),
    may_book: bool = True,
    explained: bool = True,
) -> Encoded[Preview]:
    """Return what a clear would do now, without storing anything.

    The flight is taken as if the events in `pieces` (JSON) had come, and then an agent had taken
    `actions`. Without `may_book`, neither can reopen a cancelled flight. `relieve` adds free moves
    up out of overfull cabins, and `explained` adds the reasons for passengers' results.
    """

    def uncached_preview(flight: Flight) -> Preview:
        if pieces:
            events = _decode_supposed_events(flight_id, pieces, service.now())
            flight = flight.with_events(events if may_book else mark_gate_openings(events))
        if actions:
            events = read_actions(actions, flight_id, service.now())
            flight = flight.with_events(
                flight.as_actions(events if may_book else mark_gate_openings(events))
            )
        policy = service.policies.to_clear(flight)
        return _preview_of(
            work_out(flight, policy, phase, service.now(), relieve=relieve), explained
        )

    def shared_preview(cached: CachedFlight) -> Preview:
        return gate_preview(service, cached.analysis, explained=explained)

    if phase == "gate" and not (pieces or actions or relieve):
        return await service.cache.reply(flight_id, ("preview", explained), shared_preview)
    return await service.cache.bypass(flight_id, lambda flight: encode(uncached_preview(flight)))


async def list_openings(service: Service, flight: str, passenger: str) -> Encoded[Openings]:
    """Return an agent's ways to upgrade a passenger by hand, each with any reason to refuse it.

    They are revoked awards to restore, and cabins in which to give a free seat.
    """

    def make(cached: CachedFlight) -> Openings:
        analysis = cached.analysis
        if passenger not in analysis.flight.passenger_ids():
            raise NotFoundError("passenger_not_found", f"flight {flight} has no such passenger")
        if analysis.assessed is None:
            return Openings([], [])
        return openings(replace(analysis.assessed, flight=analysis.flight), passenger)

    return await service.cache.reply(flight, ("openings", passenger), make)


def gate_preview(service: Service, analysis: FlightAnalysis, *, explained: bool) -> Preview:
    """Return what a gate clear would do, as cached in `analysis`, or raise why none can run.

    `explained` adds the reasons for passengers' results.
    """
    service.policies.to_clear(analysis.flight)
    if analysis.refusal:
        raise copy(analysis.refusal)  # the one that readers share must gather no tracebacks
    assert analysis.trace
    assert analysis.clear
    return _preview_of(replace(analysis.trace, clear=analysis.clear), explained)


def _preview_of(trace: ClearTrace, explained: bool) -> Preview:
    explanations = Explainer(trace, preview=True).everyone() if explained else []
    return Preview(**asdict(trace.clear), explanations=explanations)


def _decode_supposed_events(flight: str, pieces: Sequence[Raw], now: datetime) -> list[Event]:
    """Decode the what-if events of a preview, and raise if any is for another flight."""
    events = decode_events(pieces, now)
    for index, event in enumerate(events):
        if event.flight != flight:
            raise InvalidEventsError(
                [EventProblem(index, f"`flight` must be {flight}", event.flight)]
            )
    return events
