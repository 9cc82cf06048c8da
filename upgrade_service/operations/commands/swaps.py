"""An aircraft swap: new capacities, and the downgrades that they force."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Award, Flight, Policy
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.flight.actions import Entry
from upgrade_service.clearing.flight.awards import digest_of
from upgrade_service.clearing.flight.events import Event, Label, SeatCount
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.by_hand import downgrades
from upgrade_service.clearing.standing.lapses import lapsed_awards
from upgrade_service.operations.commands.actions import envelope
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.runtime.service import Service


class NewCabin(Struct, frozen=True, forbid_unknown_fields=True):
    """A cabin's seats on the new aircraft. If `blocked` is left out, no seat is blocked."""

    cabin: Label
    capacity: SeatCount
    blocked: SeatCount | None = None


class SwappedCabin(Struct, frozen=True):
    name: str
    capacity: int
    open: int
    overfull: int


class Swap(Struct, frozen=True):
    """The result of an aircraft swap: the awards revoked as `downgrades`, and the cabins after."""

    digest: str
    downgrades: list[Award]
    cabins: list[SwappedCabin]


async def preview_swap(service: Service, flight_id: str, cabins: Sequence[NewCabin]) -> Swap:
    def supposed(flight: Flight) -> Swap:
        return _plan_swap(flight, service.policies.to_clear(flight), cabins, service.now())[1]

    return await service.cache.bypass(flight_id, supposed)


async def swap(
    service: Service, flight_id: str, actor: str, cabins: Sequence[NewCabin], expect: str | None
) -> Swap:
    """Store a new aircraft's capacities, and revoke the awards that no longer fit.

    `expect` is the hash of a preview's downgrades. If they now differ, nothing is stored.
    """

    def decide(draft: Draft) -> Swap:
        result = draft_swap(service, draft, actor, cabins)
        if expect not in (None, result.digest):
            raise ConflictError(
                "preview_outdated",
                "the downgrades are no longer those of `expect`, so nothing is changed; "
                "preview again",
            )
        return result

    return await change_flight(service, flight_id, decide)


def draft_swap(service: Service, draft: Draft, actor: str, cabins: Sequence[NewCabin]) -> Swap:
    policy = service.policies.to_clear(draft.flight)
    actions, result = _plan_swap(draft.flight, policy, cabins, draft.at)
    draft.act(actions, actor)
    draft.record(result.downgrades, actor)
    return result


def _plan_swap(
    flight: Flight, policy: Policy, cabins: Sequence[NewCabin], at: datetime
) -> tuple[list[Entry], Swap]:
    """Return the events that would set a new aircraft's capacities, and what they would cause.

    That is the awards to revoke, and each cabin's seat counts afterwards.
    """
    flight = flight.with_awards(lapsed_awards(flight, policy, at))
    assessed = assess(flight, policy, "gate", at)
    events: list[Event] = []
    for new in cabins:
        if (cabin := assessed.policy.cabin(new.cabin)) is None or cabin not in assessed.seating:
            raise InvalidError(
                "unknown_cabin", f"`cabin`: the flight has no count for {new.cabin!r}"
            )
        if (new.blocked or 0) > new.capacity:
            raise InvalidError(
                "invalid_request",
                f"{cabin.name} cannot have {new.blocked} blocked seats of {new.capacity}",
            )
        record = replace(assessed.seating[cabin].record, sequence=None, **envelope(flight.id, at))
        events.append(replace(record, capacity=new.capacity, blocked=new.blocked))
    actions = assessed.flight.as_actions(events)
    return actions, _swap_result(flight.with_events(actions), policy, at)


def _swap_result(flight: Flight, policy: Policy, at: datetime) -> Swap:
    """Return the awards to revoke on a flight's new aircraft, and the seat counts afterwards."""
    lost = downgrades(assess(flight, policy, "gate", at), at)
    seating = assess(flight.with_awards(lost), policy, "gate", at).seating
    return Swap(
        digest_of(lost),
        lost,
        [
            SwappedCabin(cabin.name, seats.record.capacity, max(0, seats.open), max(0, -seats.open))
            for cabin, seats in seating.items()
        ],
    )
