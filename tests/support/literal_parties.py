"""The party procedure run word for word on top of the literal clear. It never skips a run."""

import hashlib
from collections import Counter
from copy import copy
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from tests.support.literal_flight import LEFT, LiteralFlight, _plain


class Seated(NamedTuple):
    """As much of an award as a later round reads."""

    passenger: str
    cabin: str
    from_cabin: str
    slot: str
    cash: Fraction
    miles: int


class LiteralParties(LiteralFlight):
    """A `RandomFlight` with its parties. A strike is a pair of a party and a cabin."""

    def __init__(self, drawn):
        super().__init__(drawn.events, drawn.toml, **drawn._moment())
        named = {}
        for who in filter(self.is_member, self.requests):
            held = self.held(who) and self.seat(who)
            named.setdefault((_plain(self.requests[who]["party"]), held), []).append(who)
        groups = [tuple(members) for members in named.values() if len(members) > 1]
        self.party = {who: party for party in groups for who in party}
        if self.policy.get("party_tier") == "best":
            for party in groups:
                tier = self.bookings[min(party, key=self.merit)].get("tier")
                self.bookings |= {who: self.bookings[who] | {"tier": tier} for who in party}
        self.parties = sorted(groups, key=lambda party: min(map(self.merit, party)))
        self.running, self.strikes = set(self.bookings), frozenset()
        self.tally = Counter()

    def is_member(self, who):
        return (
            self.requests[who]["choices"]
            and _plain(self.requests[who].get("party"))
            and self.status(who) not in LEFT
            and not self.revoked_since_request(who, "declined")
            and (self.is_listed(who) or self.policy.get("keep_free"))
        )

    def merit(self, who):
        return (
            self.position("tiers", self.bookings[who].get("tier")),
            datetime.fromisoformat(self.requests[who]["requested_at"]),
            hashlib.sha256(f"{self.details['flight']}|{who}".encode()).digest(),
        )

    def eligible(self, who, choice, cabin, name, channel):
        party = self.party.get(who, (who,))
        return (
            who in self.running
            and (party, cabin) not in self.strikes
            and len(party) <= channel.get("max_party", len(party))
            and super().eligible(who, choice, cabin, name, channel)
        )

    def but(self, **changes):
        other = copy(self)
        vars(other).update(changes)
        return other

    def after(self, won):
        """The flight once these are taken as awarded."""
        seated = [
            Seated(who, to, self.home(who), slot, terms.cash, terms.miles)
            for who, (to, terms, slot) in won.items()
        ]
        kept = [award for award in self.live if award.passenger not in won]
        return self.but(live=[*kept, *seated], served=self.served | won.keys())

    def moved(self, won):
        """Where the winners go. A holder who wins their own cabin goes nowhere."""
        return {who: to for who, (to, _, _) in won.items() if to != self.seat(who)}

    def split(self, won):
        """The parties that these awards would split, best first."""
        cabin = self.moved(won)
        return [party for party in self.parties if len(set(map(cabin.get, party))) > 1]

    def struck_until_whole(self):
        strikes = frozenset()
        while split := self.split(won := self.but(strikes=strikes).outcome()):
            cabins = set(map(self.moved(won).get, split[-1]))
            strikes |= {(split[-1], next(cabin for cabin in self.cabins if cabin in cabins))}
        return won, strikes

    def one_round(self):
        won, strikes = self.struck_until_whole()
        self.tally["several strikes"] += len(strikes) >= 3
        self.tally["party struck twice"] += len(strikes) > len({party for party, _ in strikes})
        for strike in [(party, cabin) for party in self.parties for cabin in self.cabins]:
            if strike in strikes:
                rerun = self.but(strikes=strikes - {strike}).outcome()
                if not self.split(rerun):
                    self.tally["lift"] += 1
                    self.tally["lift that changes the awards"] += rerun != won
                    won, strikes = rerun, strikes - {strike}
        return won

    def first_to_fit_alone(self):
        for party in self.parties:
            if self.moved(won := self.but(running=party).struck_until_whole()[0]):
                return won
        return {}

    def rounds(self):
        """The awards of each round that makes any."""
        flight, rounds = self, []
        while True:
            if won := flight.one_round():
                self.tally["later round"] += bool(rounds)
            elif won := flight.first_to_fit_alone():
                self.tally["seated alone"] += 1
            else:
                return rounds
            given = Counter(cabin for cabin, _, _ in won.values())
            self.tally["cascade"] += any(n > flight.open_seats(to) for to, n in given.items())
            rounds.append(won)
            flight = flight.after(won)

    def cleared(self):
        """Each winner's cabin, terms and block, and the guarantee."""
        if not self.split(pure := self.outcome()):
            return pure, "exact"
        return {who: to for won in self.rounds() for who, to in won.items()}, "party_adjusted"
