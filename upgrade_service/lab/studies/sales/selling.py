"""Simulate how airlines give upgrades today: a sale first, and then a free list by status.

The policy sets the seats and who is eligible, but its way of clearing is not used.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

from upgrade_service.clearing import Clear, Flight, Policy
from upgrade_service.clearing.contest.clears import CabinResult, SlotResult
from upgrade_service.clearing.contest.priorities import criterion_keys
from upgrade_service.clearing.policy.model import Cabin, Phase, Slot
from upgrade_service.clearing.standing.assessment import AssessedFlight, assess
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.clearing.standing.issuing import make_award
from upgrade_service.clearing.standing.roster import Passenger
from upgrade_service.clearing.standing.seats import Move, after_moves
from upgrade_service.lab.flights.outcomes import Outcome, Upgrade, tier_of
from upgrade_service.lab.flights.values import Deal, Worth
from upgrade_service.lab.studies.sales.beliefs import Beliefs

Method: TypeAlias = Literal["fixed_price", "pay_as_bid"]


class _Ask(NamedTuple):
    """A party's request for one cabin through one channel, at the price with index `rung`.

    The members of a synthetic party are alike, so the first speaks for all.
    """

    party: list[Passenger]
    choice_index: int
    """The index of the choice in the party's request."""
    ladder: Ladder
    rung: int = 0


class Sale:
    """A fixed-price or pay-as-bid sale of one flight's upgrades, which stands in for our clear."""

    def __init__(self, method: Method, beliefs: Beliefs, worths: dict[str, Worth]) -> None:
        self._method, self._beliefs, self._worths = method, beliefs, worths
        self.bids: dict[str, dict[str, float]] = defaultdict(dict)

    def clear(self, flight: Flight, policy: Policy, phase: Phase, at: datetime) -> Outcome:
        """Sell the seats meant for payers, give the rest free by tier, and sell any still left."""
        assessed = assess(flight, policy, phase, at)
        seats, free, paid = _Seats(assessed), [], []
        for asks in _asks(assessed):
            free += [ask for ask in asks if ask.ladder.channel.is_free]
            paid += self._offers(flight, [ask for ask in asks if not ask.ladder.channel.is_free])
        paid.sort(key=lambda ask: flight.preferences[ask.party[0].id].requested_at or at)
        if self._method == "pay_as_bid":
            paid.sort(key=self._highest_first)
        seats.give(paid, on_sale_only=True)
        # Best cabin first, so that each has the seats that were vacated for those above it.
        for cabin in assessed.seating:
            buyers = [ask for ask in paid if ask.ladder.cabin is cabin]
            seats.give(buyers, on_sale_only=True)
            seats.give(_status_list(assessed, cabin, free))
            seats.give(buyers)
        return seats.outcome()

    def _highest_first(self, ask: _Ask) -> tuple[int, float, int]:
        """Return a sort key for bids: best cabin first, then highest bid, then highest tier."""
        cabin, bidder = ask.ladder.cabin, ask.party[0]
        return cabin.index, -self.bids[cabin.name][bidder.id], bidder.tier

    def _offers(self, flight: Flight, asks: list[_Ask]) -> list[_Ask]:
        """Return those of one party's paid choices (`asks`) that beat waiting for a free upgrade.

        In an auction, the party bids in each cabin the price with the highest expected upgrade
        worth less cost, and the bid is recorded in `self.bids`.
        """
        if not asks:
            return []
        first_id, beliefs = asks[0].party[0].id, self._beliefs
        worth, choices = self._worths[first_id], flight.preferences[first_id].choices
        otherwise = sum(
            beliefs.free_chance(tier_of(flight, first_id), choice.cabin)
            * worth.cabins[choice.cabin]
            for choice in choices
            if choice.up_to is None
        )

        def gain(ask: _Ask, cash: float, miles: int) -> float:
            return worth.gain(choices[ask.choice_index].cabin, cash, miles) - otherwise

        if self._method == "fixed_price":
            gains = [(gain(ask, *beliefs.prices(ask.ladder)[0][:2]), ask) for ask in asks]
            return [ask for more, ask in sorted(gains, key=lambda pair: -pair[0]) if more > 0]
        offers = []
        # From the lowest cabin up, since winning a higher one gives up the bids below it.
        asks = sorted(asks, key=lambda ask: -ask.ladder.cabin.index)
        for cabin, ways in groupby(asks, lambda ask: ask.ladder.cabin.name):
            bids = (
                (price.chance * gain(ask, price.cash, price.miles), ask, rung, price.value)
                for ask in ways
                for rung, price in enumerate(beliefs.prices(ask.ladder))
            )
            expected, best, rung, value = max(bids, key=lambda bid: bid[0])
            if expected > 0:
                otherwise += expected
                offers.append(best._replace(rung=rung))
                self.bids[cabin] |= {member.id: value for member in best.party}
        return offers


def _asks(assessed: AssessedFlight) -> Iterator[list[_Ask]]:
    """Yield the eligible choices of each party without an upgrade, one for each cabin and channel.

    Of several choices in one channel the last is taken, which has the highest limit.
    """
    parties = defaultdict(list)
    for passenger in assessed.options:
        if not (passenger.exclusion or passenger.award):
            parties[passenger.party or passenger].append(passenger)
    for party in parties.values():
        options = enumerate(assessed.options[party[0]])
        ways = {o.channel: _Ask(party, n, o) for n, o in options if isinstance(o, Ladder)}
        yield list(ways.values())


def _status_list(assessed: AssessedFlight, cabin: Cabin, free: list[_Ask]) -> list[_Ask]:
    """Return the free requests for a cabin, highest priority first.

    The order is that of the first block that does not put payers first, or else of the first block.
    """
    if not (asks := [ask for ask in free if ask.ladder.cabin is cabin]):
        return []
    rank = min(cabin.slots, key=lambda slot: is_on_sale(cabin, slot)).rank
    keys = [
        criterion_keys(assessed.flight.id, assessed.policy, [a.party[0] for a in asks], criterion)
        for criterion in (*rank, "lottery")
        if criterion not in ("value", "channel")
    ]
    return [ask for *_, ask in sorted(zip(*keys, asks, strict=True), key=lambda row: row[:-1])]


def is_on_sale(cabin: Cabin, slot: Slot) -> bool:
    """Return whether paying passengers come before free requests in this block."""
    free, paid = (
        [
            slot.channels[c.name]
            for c in cabin.channels.values()
            if c.name in slot.channels and c.is_free is kind
        ]
        for kind in (True, False)
    )
    if not (free and paid):
        return bool(paid)
    first = next((c for c in slot.rank if c != "channel" or min(paid) != min(free)), None)
    return first == "value" or (first == "channel" and min(paid) < min(free))


class _Seats:
    """The open seats during one sale, and the upgrades given so far."""

    def __init__(self, assessed: AssessedFlight) -> None:
        self._assessed, self._seating = assessed, assessed.seating
        self._on_sale = {
            s for cabin in assessed.seating for s in cabin.slots if is_on_sale(cabin, s)
        }
        self._upgrades: dict[str, Upgrade] = {}

    def give(self, asks: Iterable[_Ask], *, on_sale_only: bool = False) -> None:
        """Grant the choices `asks` in order, each if its party has no upgrade and all of it fits.

        With `on_sale_only`, use only the seats of blocks that put payers first.
        """
        for ask in asks:
            party, cabin, channel = ask.party, ask.ladder.cabin, ask.ladder.channel
            if party[0].id in self._upgrades or self._seating[cabin].open < len(party):
                continue
            slots = [
                slot
                for slot, size in zip(cabin.slots, self._seating[cabin].block_sizes(), strict=True)
                if slot.accepts(channel, party[0].tier)
                and (slot in self._on_sale or not on_sale_only)
                for _ in range(size)
            ]
            # Members use up their own seats before the unsold ones.
            slots.sort(key=lambda slot: slot in self._on_sale)
            if len(slots) >= len(party):
                for member, slot in zip(party, slots, strict=False):
                    self._move(member, slot, ask)

    def _move(self, member: Passenger, slot: Slot, ask: _Ask) -> None:
        """Give one passenger an award in this block, and update the open seats."""
        cabin, price = ask.ladder.cabin, (ask.ladder.tariff, ask.rung)
        award = make_award(self._assessed, member, cabin, slot=slot, price=price)
        deal = Deal.of(
            self._assessed.flight.preferences[member.id].choices[ask.choice_index], award
        )
        wish = ask.choice_index, award.miles, Decimal(award.cash)
        self._upgrades[member.id] = Upgrade(award, wish, deal)
        self._seating = after_moves(self._seating, [Move(member.cabin, cabin, slot.name)])

    def outcome(self) -> Outcome:
        """Return the upgrades given so far, in the form of a clear's outcome."""
        assessed, cabins = self._assessed, []
        for cabin, before in assessed.seating.items():
            after = self._seating[cabin]
            given, sizes = after.taken - before.taken, before.block_sizes()
            slots = [
                SlotResult(s.name, n, given[s.name])
                for s, n in zip(cabin.slots, sizes, strict=True)
            ]
            left = max(0, after.open), max(0, -after.open)
            cabins.append(CabinResult(cabin.name, max(0, before.open), given.total(), *left, slots))
        clear = Clear(
            id=None,
            flight=assessed.flight.id,
            phase=assessed.phase,
            at=assessed.at,
            policy=assessed.policy.name,
            guarantee="party_adjusted",
            digest="",
            awards=[upgrade.award for upgrade in self._upgrades.values()],
            cabins=cabins,
            warnings=[],
        )
        return Outcome(clear, self._upgrades)
