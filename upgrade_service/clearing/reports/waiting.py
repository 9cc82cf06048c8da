"""Who waits for each cabin, and in which order."""

from collections.abc import Iterator
from copy import copy

from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest.clears import ClearTrace
from upgrade_service.clearing.contest.parties import PartySeater
from upgrade_service.clearing.contest.priorities import Priorities
from upgrade_service.clearing.contest.rounds import Contest, Round
from upgrade_service.clearing.policy.model import Cabin
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.roster import Passenger, seated_in
from upgrade_service.clearing.standing.seats import Seating

_SEATS_TRIED = 3
_WORK_ALLOWED = limits.PARTY_SEARCH_WORK // 20
"""On a flight whose clears cost more than this, the rest block's order has to do."""
_PARTY_WORK_ALLOWED = _WORK_ALLOWED // 25
"""With parties, past this only the next seat is tried: a live view pays for it at each no-show."""
_SURELY_ALLOWED = _WORK_ALLOWED // 10
"""Trials that should cost less than this need not be counted, and so can share their work."""


def listed(assessed: AssessedFlight) -> list[Passenger]:
    """Those with an eligible choice who take part, or will once they check in."""
    return [
        passenger
        for passenger, ladders in assessed.ladders.items()
        if ladders and passenger.exclusion in (None, "not_checked_in")
    ]


def count_waiting(assessed: AssessedFlight) -> int:
    """Of those listed, the ones who ask for another cabin than the one that they sit in."""
    return sum(
        not p.award
        or any(each.cabin is not seated_in(assessed.policy, p) for each in assessed.ladders[p])
        for p in listed(assessed)
    )


def waiting_lists(assessed: AssessedFlight, trace: ClearTrace | None) -> dict[Cabin, list[str]]:
    """Ids: those whom a clear would seat now, then whom freed seats would add, then the rest."""
    passengers = listed(assessed)
    # A copy, so that the work done here is not counted against the next reader.
    contest = copy(trace.contest) if trace else None
    if contest and len(contest.passengers) == len(passengers):
        priorities = contest.priorities
    else:
        priorities = Priorities(assessed.flight.id, assessed.policy, passengers)
    queues = _queues(assessed, passengers, priorities)
    next_awards = trace.clear.awards if trace else []
    lists = {
        cabin: [award.passenger for award in next_awards if award.cabin == cabin.name]
        for cabin in queues
    }
    if contest:
        crowded = [cabin for cabin, queue in queues.items() if len(queue) > len(lists[cabin]) + 1]
        for cabin, rounds in _roomier_clears(assessed, contest, crowded):
            lists[cabin] += _seated(contest, cabin, rounds)
    # One who only waits to have their own cabin free needs no seat there.
    inside = {(seated_in(assessed.policy, p), p.id) for p in passengers if p.award}
    return {
        cabin: [who for who in dict.fromkeys(lists[cabin] + queue) if (cabin, who) not in inside]
        for cabin, queue in queues.items()
    }


def _roomier_clears(
    assessed: AssessedFlight, contest: Contest, cabins: list[Cabin]
) -> Iterator[tuple[Cabin, list[Round]]]:
    """The rounds of a clear with one more seat in a cabin, with two, and so on.

    It takes real clears to tell, since a freed seat may join a quota or make room for a party.
    """
    trials = [(cabin, more) for more in range(1, _SEATS_TRIED + 1) for cabin in cabins]
    seatings = [_with_room(assessed.seating, *trial) for trial in trials]
    if trials and not assessed.roster.parties and contest.work * len(trials) < _SURELY_ALLOWED:
        for (cabin, _), run in zip(trials, contest.run_each(seatings), strict=True):
            yield cabin, [run]
        return
    seater = PartySeater(contest, assessed)
    for (cabin, more), seating in zip(trials, seatings, strict=True):
        beyond_the_next = more > 1 and assessed.roster.parties
        if contest.work > (_PARTY_WORK_ALLOWED if beyond_the_next else _WORK_ALLOWED):
            return
        run = contest.run(contest.lists, seating)
        yield cabin, seater.rounds(run) if seater.split_parties(run.wins) else [run]


def _with_room(seating: Seating, cabin: Cabin, more: int) -> Seating:
    seats = seating[cabin]
    freed = more + max(0, -seats.open)
    return seating | {cabin: replace(seats, free=seats.free + freed, open=seats.open + freed)}


def _seated(contest: Contest, cabin: Cabin, rounds: list[Round]) -> list[str]:
    """In a cabin, by block and then by priority."""
    wins = [won for taken in rounds for won in taken.wins.items() if won[1].ladder.cabin is cabin]
    wins.sort(key=lambda won: (cabin.slots.index(won[1].slot), -won[1].priority))
    return [contest.passengers[entrant].id for entrant, _ in wins]


def _queues(
    assessed: AssessedFlight, passengers: list[Passenger], priorities: Priorities
) -> dict[Cabin, list[str]]:
    """Who wants each cabin, in the order of its "rest" block."""
    doors = {
        channel: [
            (
                order,
                slot.min_tier,
                priorities.personal(slot, channel),
                *priorities.priced(slot, channel),
            )
            for order, slot in enumerate(sorted(cabin.slots, key=lambda s: s.seats is not None))
            if channel.name in slot.channels
        ]
        for cabin in assessed.seating
        for channel in cabin.channels.values()
    }
    places: dict[Cabin, dict[str, tuple[bool, int, int]]] = {c: {} for c in assessed.seating}
    for n, passenger in enumerate(passengers):
        who, tier, absent = passenger.id, passenger.tier, passenger.exclusion is not None
        for wish in assessed.ladders[passenger]:
            for order, min_tier, personal, first, rise in doors[wish.channel]:
                if tier <= min_tier:
                    place = absent, order, -(personal[n] + first + wish.top * rise)
                    if place < places[wish.cabin].setdefault(who, place):
                        places[wish.cabin][who] = place
                    break
    return {cabin: sorted(own, key=own.__getitem__) for cabin, own in places.items()}
