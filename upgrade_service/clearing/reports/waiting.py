"""Who waits for each cabin, and in which order."""

from collections.abc import Iterator
from copy import copy

from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest.clears import Workings
from upgrade_service.clearing.contest.parties import PartySeater
from upgrade_service.clearing.contest.priorities import Priorities
from upgrade_service.clearing.contest.rounds import Contest
from upgrade_service.clearing.policy.model import Cabin
from upgrade_service.clearing.standing.assessment import Standing
from upgrade_service.clearing.standing.roster import Passenger

_SEATS_TRIED = 3
_WORK_ALLOWED = limits.PARTY_SEARCH_WORK // 20
"""On a flight whose clears cost more than this, the rest block's order has to do."""


def listed(standing: Standing) -> list[Passenger]:
    """Those with an eligible choice who take part, or will once they check in."""
    return [
        passenger
        for passenger, ladders in standing.ladders.items()
        if ladders and passenger.exclusion in (None, "not_checked_in")
    ]


def waiting_lists(standing: Standing, workings: Workings | None) -> dict[Cabin, list[str]]:
    """Ids: those whom a clear would seat now, then whom freed seats would add, then the rest."""
    passengers = listed(standing)
    # A copy, so that the work done here is not counted against the next reader.
    contest = copy(workings.contest) if workings else None
    if contest and len(contest.passengers) == len(passengers):
        priorities = contest.priorities
    else:
        priorities = Priorities(standing.flight.id, standing.policy, passengers)
    lists, next_awards = {}, workings.clear.awards if workings else []
    for cabin in standing.seating:
        queue = _queue(standing, cabin, passengers, priorities)
        first = [award.passenger for award in next_awards if award.cabin == cabin.name]
        if contest and len(queue) > len(first) + 1:
            first += _next_in_line(standing, contest, cabin)
        lists[cabin] = list(dict.fromkeys(first + queue))
    return lists


def _next_in_line(standing: Standing, contest: Contest, cabin: Cabin) -> Iterator[str]:
    """Whom clears would seat in a cabin with one more seat, with two, and so on.

    It takes real clears to tell, since a freed seat may join a quota or make room for a party.
    """
    seats = standing.seating[cabin]
    for more in range(1, _SEATS_TRIED + 1):
        if contest.work > _WORK_ALLOWED:
            return
        freed = more + max(0, -seats.open)
        roomier = replace(seats, free=seats.free + freed, open=seats.open + freed)
        rounds = [contest.run(contest.lists, standing.seating | {cabin: roomier})]
        if standing.roster.parties and (seater := PartySeater(contest, standing)).split_parties(
            rounds[0].wins
        ):
            rounds = seater.rounds(rounds[0])
        wins = [
            each for taken in rounds for each in taken.wins.items() if each[1].ladder.cabin is cabin
        ]
        for entrant, _ in sorted(
            wins, key=lambda won: (cabin.slots.index(won[1].slot), -won[1].priority)
        ):
            yield contest.passengers[entrant].id


def _queue(
    standing: Standing, cabin: Cabin, passengers: list[Passenger], priorities: Priorities
) -> list[str]:
    """Who wants a cabin, in the order of its "rest" block."""
    slots = sorted(cabin.slots, key=lambda slot: slot.seats is not None)
    places = {}
    for n, passenger in enumerate(passengers):
        offers = [
            (
                passenger.exclusion is not None,
                order,
                -priorities.of(slot, n, wish.channel, wish.top),
            )
            for wish in standing.ladders[passenger]
            if wish.cabin is cabin
            for order, slot in enumerate(slots)
            if slot.accepts(wish.channel, passenger.tier)
        ]
        if offers:
            places[passenger.id] = min(offers)
    return sorted(places, key=places.__getitem__)
