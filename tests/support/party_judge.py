"""The three steps that keep parties whole, with no shortcut, on top of the literal clear."""

import hashlib
from collections import Counter
from datetime import datetime

from tests.support.flights import award
from tests.support.literal_flight import LEFT, LiteralFlight, _plain


class PartyJudge(LiteralFlight):
    def __init__(self, drawn):
        super().__init__(drawn.events, drawn.toml, **drawn._moment())
        groups = {}
        for who, request in self.requests.items():
            gone = self.status(who) in LEFT or any(a.passenger == who for a in self.live)
            member = request["choices"] and request.get("party") and not gone
            if member and not self.revoked_since_request(who, "declined"):
                groups.setdefault(_plain(request["party"]), []).append(who)
        parties = [tuple(members) for members in groups.values() if len(members) > 1]
        self.party_of = {who: party for party in parties for who in party}
        if self.policy.get("party_tier") == "best":
            for party in parties:
                best = self.bookings[min(party, key=self.merit)].get("tier")
                for who in party:
                    self.bookings[who]["tier"] = best
        self.parties = sorted(parties, key=lambda party: min(map(self.merit, party)))
        self.struck, self.only = set(), None
        self.steps = Counter()
        """How often each step did something, so that a test can show that it reaches them all."""

    def merit(self, who):
        return (
            self.position("tiers", self.bookings[who].get("tier")),
            datetime.fromisoformat(self.requests[who]["requested_at"]),
            hashlib.sha256(f"{self.details['flight']}|{who}".encode()).digest(),
        )

    def takes_part(self, who):
        return super().takes_part(who) and (self.only is None or who in self.only)

    def eligible(self, who, choice, cabin, name, channel):
        party = self.party_of.get(who, (who,))
        return (
            len(party) <= channel.get("max_party", len(party))
            and (party, cabin) not in self.struck
            and super().eligible(who, choice, cabin, name, channel)
        )

    def split(self, outcome):
        def cabins(party):
            return {outcome[who][0] if who in outcome else None for who in party}

        return [party for party in self.parties if len(cabins(party)) > 1]

    def run(self, struck=(), only=None):
        self.struck, self.only = set(struck), only
        try:
            return self.outcome()
        finally:
            self.struck, self.only = set(), None

    def strike(self, only=None):
        struck, order = set(), list(self.cabins)
        while split := self.split(outcome := self.run(struck, only)):
            won = [outcome[who][0] for who in split[-1] if who in outcome]
            struck.add((split[-1], min(won, key=order.index)))
        return outcome, struck

    def round(self):
        outcome, struck = self.strike()
        order = list(self.cabins)
        for strike in sorted(struck, key=lambda s: (self.parties.index(s[0]), order.index(s[1]))):
            self.steps["strikes"] += 1
            if not self.split(lifted := self.run(struck - {strike})):
                self.steps["lifts that matter"] += lifted != outcome
                outcome, struck = lifted, struck - {strike}
        return outcome

    def first_to_fit_alone(self):
        return next((won for party in self.parties if (won := self.strike(party)[0])), {})

    def whole_outcome(self):
        """The awards, and the guarantee. It uses the judge up."""
        if not self.split(pure := self.run()):
            return pure, "exact"
        awarded = {}
        while True:
            if won := self.round():
                self.steps["later rounds"] += bool(awarded)
            elif won := self.first_to_fit_alone():
                self.steps["alone"] += 1
            else:
                return awarded, "party_adjusted"
            awarded |= won
            for who, (cabin, _, slot) in won.items():
                self.live.append(award(who, cabin, from_cabin=self.home(who), slot=slot))
