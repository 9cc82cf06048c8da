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

_Unit: TypeAlias = tuple[Passenger, ...]
"""Those who move together or not at all."""


class Relief(Struct, frozen=True):
    moves: dict[Passenger, Cabin]
    """By cabin, then rank."""
    hindrances: dict[Passenger, Hindrance]
    """Why each of the others who sit in a cabin could not have moved, if so."""


def relieve_oversale(
    assessed: AssessedFlight, oversale: Oversale, seating: Seating, won: Mapping[Passenger, Cabin]
) -> Relief:
    """`seating` is what the ordinary clear leaves, and `won` where its winners go."""
    units, hindrances = _units(assessed, oversale, won)
    cabins = list(seating)
    room = {cabin: seats.open for cabin, seats in seating.items()}
    most: dict[Cabin, dict[Cabin, int]] = {}
    for place, cabin in enumerate(cabins):
        nearest_first = {target: room[target] for target in reversed(cabins[:place])}
        everyone = sum(map(len, units[cabin]))
        sent = _send(units[cabin], everyone, nearest_first)
        most[cabin] = {target: len(movers) for target, movers in sent.items()}
        _shift(room, cabin, sent)

    room = {cabin: seats.open for cabin, seats in seating.items()}
    moves: dict[Passenger, Cabin] = {}
    for cabin in reversed(cabins):
        sent = _send(units[cabin], -room[cabin], most[cabin])
        moves |= {mover: target for target, movers in sent.items() for mover in movers}
        _shift(room, cabin, sent)
    return Relief(dict(sorted(moves.items(), key=lambda move: move[1].index)), hindrances)


def _shift(room: dict[Cabin, int], source: Cabin, sent: dict[Cabin, list[Passenger]]) -> None:
    for target, movers in sent.items():
        room[source] += len(movers)
        room[target] -= len(movers)


def _send(units: list[_Unit], need: int, room: dict[Cabin, int]) -> dict[Cabin, list[Passenger]]:
    sent = {}
    for target, seats in room.items():
        chosen = _choose(units, need, seats)
        sent[target] = [member for unit in chosen for member in unit]
        units = [unit for unit in units if unit not in chosen]
        need -= len(sent[target])
    return sent


def _choose(units: list[_Unit], need: int, seats: int) -> dict[_Unit, None]:
    """The fewest that meet the need, or else the most that fit; and of those, the best ranked."""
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


def _units(
    assessed: AssessedFlight, oversale: Oversale, won: Mapping[Passenger, Cabin]
) -> tuple[dict[Cabin | None, list[_Unit]], dict[Passenger, Hindrance]]:
    """Those who can move out of each cabin, the best first, and what hinders the others."""
    aboard = _ranked(assessed, oversale)
    cabins = {each: won.get(each) or seated_in(assessed.policy, each) for each in aboard}
    hindrances: dict[Passenger, Hindrance] = {}
    for passenger in aboard:
        if hindrance := "upgraded" if passenger in won else _hindrance(passenger, oversale):
            hindrances[passenger] = hindrance
    units: dict[Cabin | None, list[_Unit]] = defaultdict(list)
    for members in _companions(assessed.flight, assessed.policy.fold, cabins):
        if any(member in hindrances for member in members):
            hindrances |= {member: "party" for member in members if member not in hindrances}
        else:
            units[cabins[members[0]]].append(tuple(members))
    return units, hindrances


def _companions(
    flight: Flight, fold: Fold, cabins: dict[Passenger, Cabin | None]
) -> Iterable[list[Passenger]]:
    """Those in one cabin whom parties and locators tie together, at any remove, in their order."""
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


def _ranked(assessed: AssessedFlight, oversale: Oversale) -> list[Passenger]:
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


def _hindrance(passenger: Passenger, oversale: Oversale) -> Hindrance | None:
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
