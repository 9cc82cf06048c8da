"""An aircraft swap: new capacities, and the downgrades that they force."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Award, Flight, Policy
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.flight.awards import digest_of
from upgrade_service.clearing.flight.events import Event, Label, SeatCount
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.downgrades import downgrades
from upgrade_service.clearing.standing.lapses import lapsed_awards
from upgrade_service.operations.commands.actions import envelope, placed_last, store_last
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.runtime.service import Service


class NewCabin(Struct, frozen=True, forbid_unknown_fields=True):
    """Without `blocked`, no seat of the new aircraft is."""

    cabin: Label
    capacity: SeatCount
    blocked: SeatCount | None = None


class SwappedCabin(Struct, frozen=True):
    name: str
    capacity: int
    open: int
    overfull: int


class Swap(Struct, frozen=True):
    """`downgrades` are the awards that go, and `cabins` what is then left."""

    digest: str
    downgrades: list[Award]
    cabins: list[SwappedCabin]


async def preview_swap(service: Service, flight_id: str, cabins: Sequence[NewCabin]) -> Swap:
    return await service.cache.bypass(flight_id, lambda f: _suppose(service, f, cabins)[1])


async def swap(
    service: Service, flight_id: str, actor: str, cabins: Sequence[NewCabin], expect: str | None
) -> Swap:
    """The capacities come first, so that whatever happens next, no lost seat is given away."""

    def new_counts(flight: Flight) -> list[Event]:
        events, supposed = _suppose(service, flight, cabins)
        _require(expect, supposed, "nothing is changed")
        return events

    def decide(draft: Draft) -> Swap:
        result = _swap(draft.flight, service.policies.to_clear(draft.flight), draft.at)
        _require(expect, result, "the new capacities are stored, but nobody is downgraded")
        draft.record(result.downgrades, actor)
        return result

    await store_last(service, flight_id, actor, new_counts)
    return await change_flight(service, flight_id, decide)


def _require(expect: str | None, result: Swap, so: str) -> None:
    if expect not in (None, result.digest):
        raise ConflictError(
            "preview_outdated",
            f"the downgrades are no longer those of `expect`, so {so}; preview again",
        )


def _suppose(
    service: Service, flight: Flight, cabins: Sequence[NewCabin]
) -> tuple[list[Event], Swap]:
    policy, at = service.policies.to_clear(flight), service.now()
    flight = flight.with_awards(lapsed_awards(flight, policy, at))
    standing = assess(flight, policy, "gate", at)
    events: list[Event] = []
    for new in cabins:
        if (cabin := standing.policy.cabin(new.cabin)) is None or cabin not in standing.seating:
            raise InvalidError(
                "unknown_cabin", f"`cabin`: the flight has no count for {new.cabin!r}"
            )
        counted = replace(standing.seating[cabin].record, sequence=None, **envelope(flight.id, at))
        events.append(replace(counted, capacity=new.capacity, blocked=new.blocked))
    return events, _swap(flight.with_events(placed_last(flight, events)), policy, at)


def _swap(flight: Flight, policy: Policy, at: datetime) -> Swap:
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
