"""The relief of an oversale, from its written rules and by trying every set of passengers."""

import hashlib
from collections import Counter
from datetime import UTC, datetime
from itertools import chain, combinations, product
from math import inf

from tests.support.literal_flight import LEFT, _plain
from tests.support.literal_parties import LiteralParties

NEVER = datetime.max.replace(tzinfo=UTC)


class LiteralOversale:
    """A `RandomFlight` as the ordinary clear leaves it. A unit is a tuple that moves together."""

    def __init__(self, drawn):
        parties = LiteralParties(drawn)
        self.won = parties.cleared()[0]
        self.flight = flight = parties.after(self.won).but(bookings=drawn.literal().bookings)
        self.rules = flight.policy["oversale"]
        self.cabins = [cabin for cabin in flight.cabins if cabin in flight.reports]
        self.free = {cabin: flight.open_seats(cabin) for cabin in self.cabins}
        units = []
        for who in (who for who in flight.bookings if flight.status(who) not in LEFT):
            joined = [u for u in units if any(self.ties(who) & self.ties(other) for other in u)]
            units = [*(unit for unit in units if unit not in joined), (who, *chain(*joined))]
        self.units = sorted(units, key=lambda unit: min(map(self.rank, unit)))
        able = [unit for unit in self.units if all(map(self.can_move, unit))]
        self.able = {c: [unit for unit in able if flight.seat(unit[0]) == c] for c in self.cabins}

    def ties(self, who):
        """What binds them to anyone who has it too."""
        flight = self.flight
        names = {
            "party": _plain(flight.requests.get(who, {}).get("party")),
            "locator": _plain(flight.bookings[who].get("locator")),
        }
        return {(flight.seat(who), kind, name) for kind, name in names.items() if name}

    def can_move(self, who):
        flight = self.flight
        attributes = flight.bookings[who].get("attributes", {})
        return (
            flight.status(who) in ("checked_in", "boarded")
            and not flight.held(who)
            and flight.ticketed(who) == flight.home(who)
            and not self.has_declined(who)
            and not any(attributes.get(name) for name in self.rules.get("exclude", []))
        )

    def has_declined(self, who):
        """Only a later request lifts a decline, and an empty list is no request."""
        if self.flight.requests.get(who, {}).get("choices"):
            return self.flight.revoked_since_request(who, "declined")
        return any((a.passenger, a.reason) == (who, "declined") for a in self.flight.awards)

    def rank(self, who):
        flight = self.flight
        asked = flight.requests.get(who, {}).get("choices")
        scores = [
            NEVER if rule == "requested_at" and not asked else flight.score(rule, who)
            for rule in self.rules["rank"]
        ]
        return *scores, hashlib.sha256(f"{flight.details['flight']}|{who}".encode()).digest()

    def moves(self):
        """The cabin that each passenger is moved to."""
        moves = {}
        for cabin in self.cabins:
            moves = self.move_out(cabin, -self.left(cabin, moves), moves)
        return moves

    def left(self, cabin, moves):
        gone = sum(self.flight.seat(who) == cabin for who in moves)
        return self.free[cabin] + gone - list(moves.values()).count(cabin)

    def move_out(self, cabin, need, moves):
        for target in reversed(self.cabins[: self.cabins.index(cabin)]):
            if need <= 0:
                break
            room = max(0, self.left(target, self.move_out(target, inf, moves)))
            units = [unit for unit in self.able[cabin] if unit[0] not in moves]
            if going := _best_set(units, need, room):
                moves = self.move_out(target, len(going) - self.left(target, moves), moves)
                moves = moves | dict.fromkeys(going, target)
                need -= len(going)
        return moves

    def assessed(self, moves):
        return sum(max(0, -self.left(cabin, moves)) for cabin in self.cabins)

    def every_plan(self):
        """Each way to move single travellers that overfills no cabin, up to who they are."""
        ways = []
        for n, cabin in enumerate(self.cabins):
            people = [who for (who,) in self.able[cabin]]
            counts = product(range(len(people) + 1), repeat=n)
            targets = (
                Counter(dict(zip(self.cabins, c, strict=False)))
                for c in counts
                if sum(c) <= len(people)
            )
            ways.append([dict(zip(people, each.elements(), strict=False)) for each in targets])
        for parts in product(*ways):
            plan = {who: to for part in parts for who, to in part.items()}
            if all(self.left(cabin, plan) >= 0 for cabin in set(plan.values())):
                yield plan

    def skips_needlessly(self, plan):
        """Whether somebody passes over a cabin in which another could have moved."""
        place = self.cabins.index
        return any(
            unit[0] not in plan
            for who, to in plan.items()
            for between in self.cabins[place(to) + 1 : place(self.flight.seat(who))]
            for unit in self.able[between]
        )


def _best_set(units, need, room):
    """The fewest that meet the need, or else the most that fit; of those, the best ranked."""
    sets = [each for n in range(min(room, len(units)) + 1) for each in combinations(units, n)]
    size = {each: n for each in sets if (n := sum(map(len, each))) <= room}
    number = min((n for n in size.values() if n >= need), default=max(size.values()))
    exact = [each for each in size if size[each] == number]
    best = max(exact, key=lambda each: [unit in each for unit in units])
    return [who for unit in best for who in unit]
