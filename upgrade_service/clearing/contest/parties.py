"""Keeping parties together: the members go up to the same cabin, or none of them does.

The matching gives each passenger one seat and knows no parties, so it may *split* one. To mend
that, take the lowest-ranked split party, *strike* (remove) from its choices the best cabin that a
member won, and run again, until none is split. Then *lift* (undo) each strike, best party first,
wherever that splits nobody. Award that, and repeat on the seats that remain. When a round awards
nothing, seat the best party that can move when run alone.
"""

from collections.abc import Callable, Collection, Iterator, Set
from functools import partial
from math import isqrt
from typing import TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest.priorities import lottery_ticket
from upgrade_service.clearing.contest.rounds import Contest, Lists, Reruns, Round, Win
from upgrade_service.clearing.policy.model import Cabin
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.roster import Passenger
from upgrade_service.clearing.standing.seats import Move, Seating, after_moves


class Party(Struct, frozen=True, eq=False):
    """A group of passengers who must move up together."""

    rank: int
    """The party's rank among the flight's parties, 0 being the best."""
    size: int
    entrants: list[int]
    """The members who compete, as indexes into `Contest.passengers`.

    They are fewer than `size` if a member cannot take part, and then the party never fits.
    """


_Strikes: TypeAlias = dict[Party, set[Cabin]]
"""The cabins that have been removed from each party's choices, to keep it from being split."""

_NEXT_STRIKES = 4
"""How many of the lowest split parties to prepare quicker reruns for."""
_FEW_STRUCK_PARTIES = 4
"""The number of struck parties up to which preparing quicker reruns costs more than it saves."""


class TooMuchWorkError(Exception):
    """Raised when the search for a way to seat whole parties has reached its limit of work."""


class PartySeater:
    """The search for an outcome of a clear in which no party is split up."""

    def __init__(
        self,
        contest: Contest,
        assessed: AssessedFlight,
        askers: Collection[int] = (),
        allowance: Callable[[], int] = lambda: limits.PARTY_SEARCH_WORK,
    ) -> None:
        """Rank the flight's parties, each by its best member's tier, time of request and lottery.

        `askers` are the indexes of passengers whose choices change from one search to the next, as
        when trying prices for them. `allowance` returns the most steps of computing that may be
        spent.
        """

        def merit(member: Passenger) -> tuple[object, ...]:
            requested_at = member.request and member.request.requested_at
            return member.tier, requested_at, lottery_ticket(assessed.flight.id, member.id)

        ranked = sorted(assessed.roster.parties.values(), key=lambda group: min(map(merit, group)))
        entrants = contest.entrants
        self._contest = contest
        self._parties = [
            Party(rank, len(members), [entrants[m] for m in members if m in entrants])
            for rank, members in enumerate(ranked)
        ]
        self._party_of = {entrant: party for party in self._parties for entrant in party.entrants}
        self._askers, self._allowance = askers, allowance
        self._saves_work = assessed.flight.rules.party_search_saves_work
        self._shared: dict[int, Reruns] = {}
        self.cut_short = False

    def split_parties(self, wins: dict[int, Win]) -> list[Party]:
        """Return the parties of which some members move up, but not all to the same cabin."""
        cabins: dict[Party, list[Cabin]] = {}
        for entrant, win in wins.items():
            if (party := self._party_of.get(entrant)) and self._changes_cabin(entrant, win):
                cabins.setdefault(party, []).append(win.ladder.cabin)
        return [party for party, won in cabins.items() if won.count(won[0]) < party.size]

    def _changes_cabin(self, entrant: int, win: Win) -> bool:
        """Return whether the seat that the passenger at index `entrant` won is in another cabin.

        One who holds a paid award can win the same cabin free, which splits no party.
        """
        return win.ladder.cabin is not self._contest.homes[entrant]

    def rounds(self, first: Round) -> list[Round]:
        """Seat passengers so that each party moves up whole or not at all, and return the rounds.

        A round is one run of matching passengers to seats, and `first` is one that split a party.
        If the search takes too many steps, set `cut_short` and seat solo travellers first instead.
        """
        try:
            return self.search(first)
        except TooMuchWorkError:
            self.cut_short = True
            return self._singles_then_parties(first)

    def search(self, first: Round) -> list[Round]:
        """Match passengers to seats in rounds that split no party, and return each round's result.

        `first` is a result that split one. Raise `TooMuchWorkError` if it takes too many steps.
        """
        return list(self._search(first))

    def reruns(self, run: Round) -> Reruns:
        """Return a function from passengers' choices to who wins the seats of the allocation `run`.

        Only the choices of party members, and of passengers whose prices are being tried, may
        differ from those in `run`. The others are matched only once, and cached for these seats.
        """
        shared = self._shared.get(id(run.seating))
        if shared is None or shared.round.lists.keys() != run.lists.keys():
            shared = self._contest.reruns(run, dict.fromkeys([*self._party_of, *self._askers]))
            shared = shared.without_hopeless(self._contest.lists, but=self._askers)
            self._shared.setdefault(id(run.seating), shared)
        return shared

    def _narrowed(self, run: Round, changing: Collection[int]) -> Reruns:
        """Return a function from passengers' choices to who wins the seats of the allocation `run`.

        Only the passengers whose indexes are in `changing` may have other choices than in `run`.
        """
        if self._saves_work:
            return self.reruns(run).narrowed(run, changing)
        return self._contest.reruns(run, changing)

    def _search(self, first: Round) -> Iterator[Round]:
        """Yield successive seat allocations that split no party, until nobody more can move up.

        `first` is an allocation that split one. Each later one fills the seats left over.
        """
        waiting = first.lists
        while True:
            accepted: Round | None = self._lift(*self._strike(first))
            assert accepted is not None
            yield accepted
            if not accepted.wins:
                if (accepted := self._first_to_fit_alone(waiting, first.seating)) is None:
                    return
                yield accepted
            waiting = {n: ladders for n, ladders in waiting.items() if n not in accepted.wins}
            seating = after_moves(first.seating, self._contest.moves([accepted]))
            first = self._run(waiting, seating)

    def _strike(self, run: Round) -> tuple[Round, _Strikes]:
        """Remove cabins from split parties' choices and reallocate the seats, until none is split.

        A party is split if only some members win a cabin. Each step takes the lowest-ranked split
        party, and removes the best cabin that it won. Return the last allocation, and the cabins
        removed from each party.
        """
        strikes: _Strikes = {}
        rerun: Callable[[Lists], Round] = partial(self._contest.run, seating=run.seating)
        expected: Collection[int] = ()
        guesses = True
        while split := self.split_parties(run.wins):
            if self._saves_work and not strikes:
                rerun = shared = self.reruns(run)
                guesses = 2 * len(shared.changing) > len(run.lists)  # or they would cost more
            party = max(split, key=lambda party: party.rank)
            won = (run.wins[n].ladder.cabin for n in party.entrants if n in run.wins)
            strikes.setdefault(party, set()).add(min(won, key=lambda cabin: cabin.index))
            self.check_work()
            if guesses and len(strikes) > _FEW_STRUCK_PARTIES and party.entrants[0] not in expected:
                expected = self._likely_struck_next(run, split)
                rerun = self._narrowed(run, expected)
            run = rerun(self._lists_with_strikes(run, party, strikes[party]))
        return run, strikes

    def _likely_struck_next(self, run: Round, split: list[Party]) -> Collection[int]:
        """Return the indexes of passengers whose party is likely to be denied a cabin next.

        A party is denied a cabin that only some members win, the lowest-ranked party first. So
        guess the lowest of the `split` parties, and any ranked as low that nearly won a seat. A
        wrong guess costs only time.
        """
        lowest = sorted(split, key=lambda party: party.rank)[-_NEXT_STRIKES:]
        newcomers = (n for n in self._contest.next_in_line(run) if n not in run.wins)
        waiting = filter(None, map(self._party_of.get, newcomers))
        best = lowest[0].rank if len(split) > len(lowest) else 0
        likely = lowest + [party for party in waiting if party.rank >= best]
        return dict.fromkeys(entrant for party in likely for entrant in party.entrants)

    def _lift(self, run: Round, strikes: _Strikes) -> Round:
        """Give parties back the choices of cabin in `strikes`, wherever that now splits no party.

        These were removed to keep parties together in the seat allocation `run`. Return the new
        allocation. The best-ranked party goes first, and since that order is known, each batch of
        parties shares the work of matching everybody else.
        """
        parties = sorted(strikes, key=lambda party: party.rank)
        size = isqrt(len(parties)) or 1
        for batch in (parties[start : start + size] for start in range(0, len(parties), size)):
            rerun = self._narrowed(run, {n for party in batch for n in party.entrants})
            for party in batch:
                for cabin in sorted(strikes[party], key=lambda cabin: cabin.index):
                    self.check_work()
                    lifted = rerun(self._lists_with_strikes(run, party, strikes[party] - {cabin}))
                    if not self.split_parties(lifted.wins):
                        run = lifted
                        strikes[party].remove(cabin)
        return run

    def _first_to_fit_alone(self, waiting: Lists, seating: Seating) -> Round | None:
        """Seat the best-ranked party that can move up whole if nobody else competes.

        `waiting` has the choices of those who have won nothing yet, and only they count. Return
        that seat allocation, or None if no party can.
        """
        for party in self._parties:
            if self._saves_work and not self._has_room(party, seating):
                continue
            if len(party.entrants) == party.size and all(n in waiting for n in party.entrants):
                alone, _ = self._strike(self._run(self._party_lists_without(party, set()), seating))
                # With no rival, holders would win their own seats free.
                if any(self._changes_cabin(*won) for won in alone.wins.items()):
                    return alone
        return None

    def _has_room(self, party: Party, seating: Seating) -> bool:
        """Return whether any cabin that a party asks for has open seats for all its members."""
        wishes = (ladder.cabin for n in party.entrants for ladder in self._contest.lists[n])
        return any(seating[cabin].open >= party.size for cabin in wishes)

    def _singles_then_parties(self, first: Round) -> list[Round]:
        """Return seat allocations for solo travellers, then each party, then solo travellers again.

        This is the cheap fallback when the full search takes too many steps. The last allocation
        fills the seats that parties freed.
        """
        contest = self._contest
        singles: Lists = first.lists | {entrant: [] for entrant in self._party_of}
        rounds = [contest.run(singles, first.seating)]
        left = after_moves(first.seating, contest.moves(rounds))
        for party in self._parties:
            if run := self._in_one_cabin(party, left):
                rounds.append(run)
                # The seats that it frees are kept for the last run.
                left = after_moves(
                    left, (Move(None, m.target, m.slot) for m in contest.moves([run]))
                )
        seated = {entrant for run in rounds for entrant in run.wins}
        waiting = {n: ladders for n, ladders in singles.items() if n not in seated}
        return [*rounds, contest.run(waiting, after_moves(first.seating, contest.moves(rounds)))]

    def _in_one_cabin(self, party: Party, seating: Seating) -> Round | None:
        """Return an allocation that seats a whole party in its first choice that fits, or None."""
        wishes = (ladder.cabin for n in party.entrants for ladder in self._contest.lists[n])
        home = self._contest.homes[party.entrants[0]] if party.entrants else None
        for cabin in dict.fromkeys(wishes):
            if seating[cabin].open >= party.size and cabin is not home:
                run = self._contest.run(
                    self._party_lists_without(party, seating.keys() - {cabin}), seating
                )
                if len(run.wins) == party.size:
                    return run
        return None

    def _lists_with_strikes(self, run: Round, party: Party, struck: Set[Cabin]) -> Lists:
        """Return each passenger's choices in `run`, less this party's for the `struck` cabins."""
        party_lists = self._party_lists_without(party, struck)
        return run.lists | {n: ladders for n, ladders in party_lists.items() if n in run.lists}

    def _party_lists_without(self, party: Party, struck: Set[Cabin]) -> Lists:
        """Return the choices of a party's members, less those for the `struck` cabins."""
        lists = self._contest.lists
        return {
            n: [ladder for ladder in lists[n] if ladder.cabin not in struck] for n in party.entrants
        }

    def _run(self, lists: Lists, seating: Seating) -> Round:
        self.check_work()
        return self._contest.run(lists, seating)

    def check_work(self) -> None:
        """Raise `TooMuchWorkError` if allocating seats has taken more steps than are allowed."""
        if self._contest.work > self._allowance():
            raise TooMuchWorkError
