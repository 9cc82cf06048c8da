"""Committing and explaining clears."""

import secrets
import time

from msgspec.structs import replace

from upgrade_service.clearing import Clear, clear
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.basics.rules import VERSIONS
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.explaining.explanations import (
    Explainer,
    Explanation,
    with_current_award,
)
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.clearing.standing.warnings import FlightWarning
from upgrade_service.operations.commands.changes import Draft, Idempotent, change_flight
from upgrade_service.operations.commands.intake import intake_caught_up
from upgrade_service.operations.errors import IntakeBehindError
from upgrade_service.operations.reports.metrics import time_clear
from upgrade_service.operations.runtime.priority import in_thread
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.cursors import Page
from upgrade_service.store.flight.commits import Change
from upgrade_service.store.flight.snapshots import (
    pack_clear_input,
    read_awards,
    read_clear,
    read_clear_input,
    read_clears,
)
from upgrade_service.store.streams.logs import ClearSummary, LogEntry

_INTAKE_BEHIND = FlightWarning(
    "intake_behind", "The intake stream was behind, so this clear may have missed recent events."
)


async def commit_clear(
    service: Service,
    flight: str,
    actor: str,
    phase: Phase,
    *,
    expect: str | None = None,
    relieve: bool = False,
    idempotency_key: str | None = None,
) -> Clear:
    """Run a clear on a flight, and store and return the result.

    `expect` is the hash of a preview's awards. If it is given, the clear is refused unless it makes
    the same awards. With `relieve`, passengers also move up free out of overfull cabins.
    """

    def decide(draft: Draft) -> Clear:
        return draft_clear(
            service, draft, actor, phase, expect=expect, relieve=relieve, intake_behind=behind
        )

    started, asked_at = time.monotonic(), service.now()
    once = None
    if idempotency_key:
        once = Idempotent(
            idempotency_key, f"clear {phase} {expect!r}" + " relieve" * relieve, Clear
        )
    behind = not await intake_caught_up(service)
    result = await change_flight(service, flight, decide, once, in_turn=True)
    if result.at >= asked_at:  # and so not the reply to an earlier request
        time_clear(service, result, time.monotonic() - started)
    return result


def draft_clear(
    service: Service,
    draft: Draft,
    actor: str,
    phase: Phase,
    *,
    expect: str | None = None,
    relieve: bool = False,
    intake_behind: bool = False,
) -> Clear:
    """Run a clear, add it and its awards to the flight's uncommitted change, and return it.

    It is refused if `expect`, the hash of a preview's awards, does not match. With `relieve`,
    passengers also move up free out of overfull cabins. `intake_behind` says that earlier events
    are still queued: an advance clear is then refused, and a gate clear gets a warning.
    """
    flight, change = draft.flight, draft.change
    policy = service.policies.to_clear(flight)
    if intake_behind and phase == "advance":
        raise IntakeBehindError(
            "intake_behind", "earlier events are still in the intake stream; try again"
        )
    result = clear(flight, policy, phase=phase, at=draft.at, relieve=relieve)
    if intake_behind:  # boarding cannot wait
        result = replace(result, warnings=[*result.warnings, _INTAKE_BEHIND])
    if expect is not None and expect != result.digest:
        raise ConflictError(
            "preview_outdated", "the awards are no longer those of `expect`; preview again"
        )
    if result.awards:
        draft.require_room(len(result.awards))
    else:
        _make_room_for_empty_clear(change)
    change.meta = replace(change.meta, clears=change.meta.clears + 1)
    change.date_counts["clears",] += 1
    if phase == "gate":
        change.count_empty_seats(result.seats_left_empty)
    clear_id = f"{change.meta.clears}-{secrets.token_hex(8)}"
    summary = ClearSummary(
        id=clear_id,
        phase=phase,
        policy=result.policy,
        guarantee=result.guarantee,
        awards=len(result.awards),
        seats_left_empty=result.seats_left_empty,
        warnings=len(result.warnings),
    )
    change.log.append(
        LogEntry(type="clear.committed", at=draft.at, flight=flight.id, actor=actor, clear=summary)
    )
    result = replace(result, id=clear_id, awards=draft.issue(result.awards, actor, clear_id))
    change.clear = result, pack_clear_input(ClearInput.of(flight, policy, phase, draft.at, relieve))
    return result


def _make_room_for_empty_clear(change: Change) -> None:
    """Note a clear that awards nothing; only the latest such clears keep their copy of the flight.

    Raises if the flight has had too many clears. A client that clears in a loop must neither fill
    the store nor use up the flight's limit of clears.
    """
    meta = change.meta
    if meta.clears >= limits.CLEARS_PER_FLIGHT:
        raise ConflictError(
            "too_many_clears",
            f"nothing to award, and the flight has had {limits.CLEARS_PER_FLIGHT:,} clears",
        )
    with_input = (*meta.empty_clears, meta.clears + 1)
    if len(with_input) > limits.EMPTY_CLEARS_WITH_INPUT:
        change.dropped_input, with_input = with_input[0], with_input[1:]
    change.meta = replace(meta, empty_clears=with_input)


async def list_clears(service: Service, flight: str, cursor: str | None, limit: int) -> Page[Clear]:
    return await read_clears(service.store, flight, cursor, limit)


async def get_clear(service: Service, flight: str, clear_id: str) -> Clear:
    return await read_clear(service.store, flight, clear_id)


async def get_clear_input(service: Service, flight: str, clear_id: str) -> ClearInput:
    return await read_clear_input(service.store, flight, clear_id)


async def explain(service: Service, flight: str, clear_id: str, passenger: str) -> Explanation:
    """Explain a passenger's result in a stored clear, showing their award in its current state."""
    async with service.priority.reading(flight):
        stored = await read_clear_input(service.store, flight, clear_id)
        explanation = await in_thread(lambda: Explainer(stored.rework()).passenger(passenger))
    awards = await read_awards(service.store, flight)
    award = next((a for a in awards if (a.clear, a.passenger) == (clear_id, passenger)), None)
    return with_current_award(explanation, award, VERSIONS[stored.rules])
