"""Parties go to the same cabin together or not at all.

The mechanism gives each agent one seat, so parties are kept whole around it: strike a cabin from
a split party's lists and run again, then lift the strikes that proved needless.
"""

from collections.abc import Iterator

from msgspec import Struct

from upgrade_service.clearing.contest import Contest, Lists, Round, Win
from upgrade_service.clearing.policy import Cabin
from upgrade_service.clearing.priorities import lottery_ticket
from upgrade_service.clearing.roster import Passenger
from upgrade_service.clearing.seats import Seating, after_moves
from upgrade_service.clearing.standing import Standing


class Party(Struct, frozen=True, eq=False):
    place: int
    """Among the flight's parties, best first."""
    size: int
    entrants: list[int]
    """Fewer than `size` if a member cannot take part, and then the party never fits."""


class PartySeater:
    def __init__(self, contest: Contest, standing: Standing) -> None:
        def merit(member: Passenger) -> tuple[object, ...]:
            requested_at = member.request and member.request.requested_at
            return member.tier, requested_at, lottery_ticket(standing.flight.id, member.id)

        ranked = sorted(standing.roster.parties.values(), key=lambda group: min(map(merit, group)))
        entrants = contest.entrants
        self._contest = contest
        self._parties = [
            Party(place, len(members), [entrants[m] for m in members if m in entrants])
            for place, members in enumerate(ranked)
        ]
        self._party_of = {entrant: party for party in self._parties for entrant in party.entrants}

    def split_parties(self, wins: dict[int, Win]) -> list[Party]:
        cabins: dict[Party, list[Cabin]] = {}
        for entrant, win in wins.items():
            if party := self._party_of.get(entrant):
                cabins.setdefault(party, []).append(win.ladder.cabin)
        return [party for party, won in cabins.items() if won.count(won[0]) < party.size]

    def rounds(self, first: Round) -> Iterator[Round]:
        """The rounds that replace a first run which split a party. The last awards nothing."""
        waiting = first.lists
        while True:
            taken: Round | None = self._keep_whole(first)
            assert taken is not None
            yield taken
            if not taken.wins:
                if (taken := self._first_to_fit_alone(waiting, first.seating)) is None:
                    return
                yield taken
            waiting = {n: ladders for n, ladders in waiting.items() if n not in taken.wins}
            seating = after_moves(first.seating, self._contest.moves([taken]))
            first = self._contest.run(waiting, seating)

    def _keep_whole(self, run: Round) -> Round:
        run, strikes = self._strike(run)
        for party in sorted(strikes, key=lambda party: party.place):
            for cabin in sorted(strikes[party], key=lambda cabin: cabin.place):
                lifted = self._rerun(run, party, strikes[party] - {cabin})
                if not self.split_parties(lifted.wins):
                    run = lifted
                    strikes[party].remove(cabin)
        return run

    def _strike(self, run: Round) -> tuple[Round, dict[Party, set[Cabin]]]:
        strikes: dict[Party, set[Cabin]] = {}
        while split := self.split_parties(run.wins):
            party = max(split, key=lambda party: party.place)
            won = (run.wins[n].ladder.cabin for n in party.entrants if n in run.wins)
            strikes.setdefault(party, set()).add(min(won, key=lambda cabin: cabin.place))
            run = self._rerun(run, party, strikes[party])
        return run, strikes

    def _rerun(self, run: Round, party: Party, struck: set[Cabin]) -> Round:
        changed = {
            entrant: [
                ladder for ladder in self._contest.lists[entrant] if ladder.cabin not in struck
            ]
            for entrant in party.entrants
        }
        return self._contest.run(run.lists | changed, run.seating)

    def _first_to_fit_alone(self, waiting: Lists, seating: Seating) -> Round | None:
        for party in self._parties:
            if len(party.entrants) == party.size and party.entrants[0] in waiting:
                alone = self._contest.run({n: waiting[n] for n in party.entrants}, seating)
                alone, _ = self._strike(alone)
                if alone.wins:
                    return alone
        return None
