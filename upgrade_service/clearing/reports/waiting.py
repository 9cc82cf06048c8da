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
"""The most extra seats in a cabin with which trial clears are run, to order its waiting list."""
_WORK_ALLOWED = limits.PARTY_SEARCH_WORK // 20
"""The search work after which no more trial clears are run, and block priority orders the rest."""
_PARTY_WORK_ALLOWED = _WORK_ALLOWED // 25
"""The search work after which a flight with parties tries only one extra seat in each cabin.

The limit is low because a live view runs the trials again at each no-show.
"""
_SURELY_ALLOWED = _WORK_ALLOWED // 10
"""The estimated work below which trial clears run as one batch, unmetered and sharing work."""


def _listed_passengers(assessed: AssessedFlight) -> list[Passenger]:
    """Return the passengers who belong on a waiting list.

    Each has an eligible choice, and nothing keeps them out of a clear, except perhaps that they
    have yet to check in.
    """
    return [
        passenger
        for passenger, ladders in assessed.ladders.items()
        if ladders and passenger.exclusion in (None, "not_checked_in")
    ]


def count_waiting(assessed: AssessedFlight) -> int:
    """Return how many passengers are waiting to move to another cabin.

    An award holder who only asks for the cabin that they already sit in is not counted.
    """
    return sum(
        not p.award
        or any(ladder.cabin is not seated_in(assessed.policy, p) for ladder in assessed.ladders[p])
        for p in _listed_passengers(assessed)
    )


def waiting_lists(assessed: AssessedFlight, trace: ClearTrace | None) -> dict[Cabin, list[str]]:
    """Return each cabin's waiting list, as passenger ids in order.

    First come the passengers whom a clear would seat now, then those whom a few more seats would
    add, then the rest by priority.
    """
    passengers = _listed_passengers(assessed)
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
        for cabin, rounds in _trial_clears(assessed, contest, crowded):
            lists[cabin] += _winner_ids(contest, cabin, rounds)
    # An award holder who only waits to get the same cabin for free needs no seat there.
    already_seated = {(seated_in(assessed.policy, p), p.id) for p in passengers if p.award}
    return {
        cabin: [
            who for who in dict.fromkeys(lists[cabin] + queue) if (cabin, who) not in already_seated
        ]
        for cabin, queue in queues.items()
    }


def _trial_clears(
    assessed: AssessedFlight, contest: Contest, cabins: list[Cabin]
) -> Iterator[tuple[Cabin, list[Round]]]:
    """Yield each cabin with the results of a trial clear with one extra seat in it, then two, etc.

    Each result is a list of rounds: runs of the matching of passengers to seats, repeated if a
    party is split. Only running the clear can tell who is next, since a freed seat may join a
    block's share or make room for a party. The trials stop early on a flight that is costly to
    clear.
    """
    trials = [(cabin, more) for more in range(1, _SEATS_TRIED + 1) for cabin in cabins]
    seatings = [_with_extra_seats(assessed.seating, *trial) for trial in trials]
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


def _with_extra_seats(seating: Seating, cabin: Cabin, more: int) -> Seating:
    """Return the seat counts with `more` open seats added to a cabin.

    An overfull cabin also gets the seats that it lacks, so that it ends with `more` open.
    """
    seats = seating[cabin]
    freed = more + max(0, -seats.open)
    return seating | {cabin: replace(seats, free=seats.free + freed, open=seats.open + freed)}


def _winner_ids(contest: Contest, cabin: Cabin, rounds: list[Round]) -> list[str]:
    """Return the ids of the passengers who win a cabin in a clear, by block and then priority.

    `rounds` are the results of that clear's runs of the matching of passengers to seats.
    """
    wins = [won for taken in rounds for won in taken.wins.items() if won[1].ladder.cabin is cabin]
    wins.sort(key=lambda won: (cabin.slots.index(won[1].slot), -won[1].priority))
    return [contest.passengers[entrant].id for entrant, _ in wins]


def _queues(
    assessed: AssessedFlight, passengers: list[Passenger], priorities: Priorities
) -> dict[Cabin, list[str]]:
    """Return the ids of the passengers who ask for each cabin, in order of priority.

    The order is that of the cabin's "rest" block, which takes the seats that other blocks leave.
    Passengers whom only another block accepts follow, and those not checked in come last.
    """
    blocks_by_channel = {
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
    sort_keys: dict[Cabin, dict[str, tuple[bool, int, int]]] = {c: {} for c in assessed.seating}
    for n, passenger in enumerate(passengers):
        who, tier, absent = passenger.id, passenger.tier, passenger.exclusion is not None
        for ladder in assessed.ladders[passenger]:
            for order, min_tier, personal, first, rise in blocks_by_channel[ladder.channel]:
                if tier <= min_tier:
                    sort_key = absent, order, -(personal[n] + first + ladder.top * rise)
                    if sort_key < sort_keys[ladder.cabin].setdefault(who, sort_key):
                        sort_keys[ladder.cabin][who] = sort_key
                    break
    return {cabin: sorted(keys, key=keys.__getitem__) for cabin, keys in sort_keys.items()}
