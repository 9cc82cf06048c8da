"""Parties go to the same cabin together or not at all.

The mechanism gives each agent one seat, so parties are kept whole around it: strike the best cabin
that a member won from the lowest split party's lists and run again, until none is split. Then lift
each strike, best party first, wherever that splits nobody. Award that, and repeat on the seats that
remain. When a round awards nothing, seat the best party that can move when run alone.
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
    place: int
    """Among the flight's parties, best first."""
    size: int
    entrants: list[int]
    """Fewer than `size` if a member cannot take part, and then the party never fits."""


_Strikes: TypeAlias = dict[Party, set[Cabin]]

_NEXT_STRIKES = 4
_FEW = 4
"""Up to so many struck parties, preparing quicker reruns costs more than it saves."""


class TooMuchWorkError(Exception):
    """The search has used up its allowance of work."""


class PartySeater:
    def __init__(
        self,
        contest: Contest,
        assessed: AssessedFlight,
        askers: Collection[int] = (),
        allowance: Callable[[], int] = lambda: limits.PARTY_SEARCH_WORK,
    ) -> None:
        """`askers` are entrants whose lists change from one search to the next."""

        def merit(member: Passenger) -> tuple[object, ...]:
            requested_at = member.request and member.request.requested_at
            return member.tier, requested_at, lottery_ticket(assessed.flight.id, member.id)

        ranked = sorted(assessed.roster.parties.values(), key=lambda group: min(map(merit, group)))
        entrants = contest.entrants
        self._contest = contest
        self._parties = [
            Party(place, len(members), [entrants[m] for m in members if m in entrants])
            for place, members in enumerate(ranked)
        ]
        self._party_of = {entrant: party for party in self._parties for entrant in party.entrants}
        self._askers, self._allowance = askers, allowance
        self._shares_proposals = assessed.flight.rules.shares_party_proposals
        self._shared: dict[int, Reruns] = {}
        self.cut_short = False

    def split_parties(self, wins: dict[int, Win]) -> list[Party]:
        cabins: dict[Party, list[Cabin]] = {}
        for entrant, win in wins.items():
            if (party := self._party_of.get(entrant)) and self._changes_cabin(entrant, win):
                cabins.setdefault(party, []).append(win.ladder.cabin)
        return [party for party, won in cabins.items() if won.count(won[0]) < party.size]

    def _changes_cabin(self, entrant: int, win: Win) -> bool:
        """A holder who wins their own cabin free leaves nobody behind."""
        return win.ladder.cabin is not self._contest.homes[entrant]

    def rounds(self, first: Round) -> list[Round]:
        """Return the rounds that replace a first run which split a party."""
        try:
            return self.search(first)
        except TooMuchWorkError:
            self.cut_short = True
            return self._singles_then_parties(first)

    def search(self, first: Round) -> list[Round]:
        """Like `rounds`, but raises `TooMuchWorkError` once the allowance is used up."""
        return list(self._search(first))

    def reruns(self, run: Round) -> Reruns:
        """Return reruns of a round in which those who travel alone have proposed once for all."""
        shared = self._shared.get(id(run.seating))
        if shared is None or shared.round.lists.keys() != run.lists.keys():
            shared = self._contest.reruns(run, dict.fromkeys([*self._party_of, *self._askers]))
            shared = shared.without_hopeless(self._contest.lists, but=self._askers)
            self._shared.setdefault(id(run.seating), shared)
        return shared

    def _narrowed(self, run: Round, changing: Collection[int]) -> Reruns:
        if self._shares_proposals:
            return self.reruns(run).narrowed(run, changing)
        return self._contest.reruns(run, changing)

    def _search(self, first: Round) -> Iterator[Round]:
        """The last round awards nothing."""
        waiting = first.lists
        while True:
            taken: Round | None = self._lift(*self._strike(first))
            assert taken is not None
            yield taken
            if not taken.wins:
                if (taken := self._first_to_fit_alone(waiting, first.seating)) is None:
                    return
                yield taken
            waiting = {n: ladders for n, ladders in waiting.items() if n not in taken.wins}
            seating = after_moves(first.seating, self._contest.moves([taken]))
            first = self._run(waiting, seating)

    def _strike(self, run: Round) -> tuple[Round, _Strikes]:
        strikes: _Strikes = {}
        rerun: Callable[[Lists], Round] = partial(self._contest.run, seating=run.seating)
        expected: Collection[int] = ()
        guesses = True
        while split := self.split_parties(run.wins):
            if self._shares_proposals and not strikes:
                rerun = shared = self.reruns(run)
                guesses = 2 * len(shared.changing) > len(run.lists)  # or they would cost more
            party = max(split, key=lambda party: party.place)
            won = (run.wins[n].ladder.cabin for n in party.entrants if n in run.wins)
            strikes.setdefault(party, set()).add(min(won, key=lambda cabin: cabin.index))
            self.check_work()
            if guesses and len(strikes) > _FEW and party.entrants[0] not in expected:
                expected = self._contenders(run, split)
                rerun = self._narrowed(run, expected)
            run = rerun(self._struck(run, party, strikes[party]))
        return run, strikes

    def _contenders(self, run: Round, split: list[Party]) -> Collection[int]:
        """A guess at whom the next strikes will hit. A wrong one costs only time.

        They are the lowest of the split parties, and those next in line who would be struck first.
        """
        lowest = sorted(split, key=lambda party: party.place)[-_NEXT_STRIKES:]
        newcomers = (n for n in self._contest.next_in_line(run) if n not in run.wins)
        waiting = filter(None, map(self._party_of.get, newcomers))
        best = lowest[0].place if len(split) > len(lowest) else 0
        likely = lowest + [party for party in waiting if party.place >= best]
        return dict.fromkeys(entrant for party in likely for entrant in party.entrants)

    def _lift(self, run: Round, strikes: _Strikes) -> Round:
        """Who comes next is known, so a batch of parties shares the proposals of all the others."""
        parties = sorted(strikes, key=lambda party: party.place)
        size = isqrt(len(parties)) or 1
        for batch in (parties[start : start + size] for start in range(0, len(parties), size)):
            rerun = self._narrowed(run, {n for party in batch for n in party.entrants})
            for party in batch:
                for cabin in sorted(strikes[party], key=lambda cabin: cabin.index):
                    self.check_work()
                    lifted = rerun(self._struck(run, party, strikes[party] - {cabin}))
                    if not self.split_parties(lifted.wins):
                        run = lifted
                        strikes[party].remove(cabin)
        return run

    def _first_to_fit_alone(self, waiting: Lists, seating: Seating) -> Round | None:
        for party in self._parties:
            if self._shares_proposals and not self._has_room(party, seating):
                continue
            if len(party.entrants) == party.size and all(n in waiting for n in party.entrants):
                alone, _ = self._strike(self._run(self._without(party, set()), seating))
                # With no rival, holders would win their own seats free.
                if any(self._changes_cabin(*won) for won in alone.wins.items()):
                    return alone
        return None

    def _has_room(self, party: Party, seating: Seating) -> bool:
        wishes = (ladder.cabin for n in party.entrants for ladder in self._contest.lists[n])
        return any(seating[cabin].open >= party.size for cabin in wishes)

    def _singles_then_parties(self, first: Round) -> list[Round]:
        """Those who travel alone, each party by itself, then the former again for freed seats."""
        contest = self._contest
        singles: Lists = first.lists | {entrant: [] for entrant in self._party_of}
        rounds = [contest.run(singles, first.seating)]
        left = after_moves(first.seating, contest.moves(rounds))
        for party in self._parties:
            if taken := self._in_one_cabin(party, left):
                rounds.append(taken)
                # The seats that it frees are kept for the last run.
                left = after_moves(
                    left, (Move(None, m.target, m.slot) for m in contest.moves([taken]))
                )
        seated = {entrant for taken in rounds for entrant in taken.wins}
        waiting = {n: ladders for n, ladders in singles.items() if n not in seated}
        return [*rounds, contest.run(waiting, after_moves(first.seating, contest.moves(rounds)))]

    def _in_one_cabin(self, party: Party, seating: Seating) -> Round | None:
        wishes = (ladder.cabin for n in party.entrants for ladder in self._contest.lists[n])
        home = self._contest.homes[party.entrants[0]] if party.entrants else None
        for cabin in dict.fromkeys(wishes):
            if seating[cabin].open >= party.size and cabin is not home:
                taken = self._contest.run(self._without(party, seating.keys() - {cabin}), seating)
                if len(taken.wins) == party.size:
                    return taken
        return None

    def _struck(self, run: Round, party: Party, struck: Set[Cabin]) -> Lists:
        own = self._without(party, struck)
        return run.lists | {n: ladders for n, ladders in own.items() if n in run.lists}

    def _without(self, party: Party, struck: Set[Cabin]) -> Lists:
        lists = self._contest.lists
        return {n: [each for each in lists[n] if each.cabin not in struck] for n in party.entrants}

    def _run(self, lists: Lists, seating: Seating) -> Round:
        self.check_work()
        return self._contest.run(lists, seating)

    def check_work(self) -> None:
        if self._contest.work > self._allowance():
            raise TooMuchWorkError
