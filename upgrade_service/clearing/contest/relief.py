"""Relieving an oversale: free moves up, out of the cabins that a clear leaves overfull.

Going down the aircraft, each cabin finds the most that it could send to each better one. Going up
again, each sends only as many of those as it must.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.text import Fold
from upgrade_service.clearing.contest.priorities import criterion_keys
from upgrade_service.clearing.flight.events import LEFT, PRESENT
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Oversale
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.roster import Passenger, seated_in
from upgrade_service.clearing.standing.seats import Seating

Hindrance: TypeAlias = Literal["upgraded", "absent", "excluded", "booking", "party"]
"""The reason why a passenger cannot be moved up to relieve an oversale."""

_Unit: TypeAlias = tuple[Passenger, ...]
"""A group of passengers who move together or not at all. It may be one passenger."""


class Relief(Struct, frozen=True):
    """The free moves up that relieve an oversale, and why other passengers could not be moved."""

    moves: dict[Passenger, Cabin]
    """The new cabin of each passenger who moves, in order of cabin and then rank."""
    hindrances: dict[Passenger, Hindrance]
    """The reason for each travelling passenger who could not have been moved."""


def relieve_oversale(
    assessed: AssessedFlight, oversale: Oversale, seating: Seating, won: Mapping[Passenger, Cabin]
) -> Relief:
    """Choose whom to move up free out of cabins with more passengers than seats, in fewest moves.

    `oversale` is the policy's rules for this. `seating` is the seats left once the clear has served
    the requests, and `won` the cabins to which those winners go.
    """
    units, hindrances = _movable_units(assessed, oversale, won)
    cabins = list(seating)
    room = {cabin: seats.open for cabin, seats in seating.items()}
    most: dict[Cabin, dict[Cabin, int]] = {}
    for index, cabin in enumerate(cabins):
        nearest_first = {target: room[target] for target in reversed(cabins[:index])}
        everyone = sum(map(len, units[cabin]))
        sent = _assign_cabins(units[cabin], everyone, nearest_first)
        most[cabin] = {target: len(movers) for target, movers in sent.items()}
        _update_room(room, cabin, sent)

    room = {cabin: seats.open for cabin, seats in seating.items()}
    moves: dict[Passenger, Cabin] = {}
    for cabin in reversed(cabins):
        sent = _assign_cabins(units[cabin], -room[cabin], most[cabin])
        moves |= {mover: target for target, movers in sent.items() for mover in movers}
        _update_room(room, cabin, sent)
    return Relief(dict(sorted(moves.items(), key=lambda move: move[1].index)), hindrances)


def _update_room(room: dict[Cabin, int], source: Cabin, sent: dict[Cabin, list[Passenger]]) -> None:
    """Update `room`, each cabin's count of open seats, for moves out of the cabin `source`.

    `sent` has the passengers who move, by the cabin that they enter.
    """
    for target, movers in sent.items():
        room[source] += len(movers)
        room[target] -= len(movers)


def _assign_cabins(
    units: list[_Unit], need: int, room: dict[Cabin, int]
) -> dict[Cabin, list[Passenger]]:
    """Return whom to move to each cabin, filling cabins in order until `need` passengers move.

    `units` are groups who must move together, and `room` is each cabin's count of open seats.
    """
    sent = {}
    for target, seats in room.items():
        chosen = _choose_units(units, need, seats)
        sent[target] = [member for unit in chosen for member in unit]
        units = [unit for unit in units if unit not in chosen]
        need -= len(sent[target])
    return sent


def _choose_units(units: list[_Unit], need: int, seats: int) -> dict[_Unit, None]:
    """Return the groups to move into `seats` seats, so that at least `need` passengers move.

    The total is the smallest that meets the need, or else the largest that fits. Among the ways to
    make that total, earlier groups are preferred.
    """
    if need <= 0 or seats <= 0:
        return {}
    # Bit n of sums[i] says that some of the units from i on are n people.
    sums = [1]
    for unit in reversed(units):
        sums.append(sums[-1] | sums[-1] << len(unit))
    sums.reverse()
    possible = [n for n in range(min(seats + 1, sums[0].bit_length())) if sums[0] >> n & 1]
    left = next((n for n in possible if n >= need), possible[-1])
    chosen: dict[_Unit, None] = {}
    for unit, later in zip(units, sums[1:], strict=True):
        if len(unit) <= left and later >> (left - len(unit)) & 1:
            chosen[unit] = None
            left -= len(unit)
    return chosen


def _movable_units(
    assessed: AssessedFlight, oversale: Oversale, won: Mapping[Passenger, Cabin]
) -> tuple[dict[Cabin | None, list[_Unit]], dict[Passenger, Hindrance]]:
    """Return the groups that can move up free out of each cabin, and why the others cannot.

    A group is one passenger, or companions who must move together. The best-ranked come first.
    """
    aboard = _rank_travellers(assessed, oversale)
    cabins = {
        traveller: won.get(traveller) or seated_in(assessed.policy, traveller)
        for traveller in aboard
    }
    hindrances: dict[Passenger, Hindrance] = {}
    for passenger in aboard:
        if hindrance := "upgraded" if passenger in won else _find_hindrance(passenger, oversale):
            hindrances[passenger] = hindrance
    units: dict[Cabin | None, list[_Unit]] = defaultdict(list)
    for members in _group_companions(assessed.flight, assessed.policy.fold, cabins):
        if any(member in hindrances for member in members):
            hindrances |= {member: "party" for member in members if member not in hindrances}
        else:
            units[cabins[members[0]]].append(tuple(members))
    return units, hindrances


def _group_companions(
    flight: Flight, fold: Fold, cabins: dict[Passenger, Cabin | None]
) -> Iterable[list[Passenger]]:
    """Group the passengers of each cabin who are linked by a party or a locator, even indirectly.

    Groups and their members keep the order of `cabins`.
    """
    leaders: dict[object, object] = {}

    def leader(member: object) -> object:
        while member in leaders:
            member = leaders[member]
        return member

    for passenger, cabin in cabins.items():
        request = flight.preferences.get(passenger.id)
        ties = {"party": request.party if request else None}
        if flight.rules.relief_keeps_bookings_together and passenger.booking:
            ties["locator"] = passenger.booking.locator
        for tie in (
            (cabin, kind, fold(name)) for kind, name in ties.items() if name and fold(name)
        ):
            if leader(tie) != leader(passenger):
                leaders[leader(passenger)] = leader(tie)
    groups = defaultdict(list)
    for passenger in cabins:
        groups[leader(passenger)].append(passenger)
    return groups.values()


def _rank_travellers(assessed: AssessedFlight, oversale: Oversale) -> list[Passenger]:
    """Return the travelling passengers who have a seat, in the policy's order for free moves up."""
    aboard = [
        p for p in assessed.roster.passengers if p.booking and p.seats and p.status not in LEFT
    ]
    columns = (
        criterion_keys(assessed.flight.id, assessed.policy, aboard, criterion)
        for criterion in (*oversale.rank, "lottery")
        if criterion != "booked_cabin"  # those who are compared all bought the same
    )
    keys = dict(zip(aboard, zip(*columns, strict=True), strict=True))
    return sorted(aboard, key=keys.__getitem__)


def _find_hindrance(passenger: Passenger, oversale: Oversale) -> Hindrance | None:
    """Return why a passenger cannot be moved up free, leaving their party aside, or None."""
    attributes = (passenger.booking and passenger.booking.attributes) or {}
    if passenger.award:
        return "upgraded"
    if passenger.status not in PRESENT:
        return "absent"
    if any(attributes.get(name) for name in oversale.exclude):
        return "excluded"
    if passenger.exclusion or passenger.ticketed is not passenger.cabin:
        return "booking"
    return None
