"""A sale and then a status list, under a policy's seats and eligibility but not its mechanism."""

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
    """The members of a synthetic party are alike, so the first speaks for all."""

    party: list[Passenger]
    place: int
    """Of the choice, in their own ranking."""
    ladder: Ladder
    rung: int = 0


class Sale:
    """Of one flight. Its `clear` stands in for ours."""

    def __init__(self, method: Method, beliefs: Beliefs, worths: dict[str, Worth]) -> None:
        self._method, self._beliefs, self._worths = method, beliefs, worths
        self.bids: dict[str, dict[str, float]] = defaultdict(dict)

    def clear(self, flight: Flight, policy: Policy, phase: Phase, at: datetime) -> Outcome:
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
        cabin, bidder = ask.ladder.cabin, ask.party[0]
        return cabin.index, -self.bids[cabin.name][bidder.id], bidder.tier

    def _offers(self, flight: Flight, asks: list[_Ask]) -> list[_Ask]:
        """What a party would pay for, as it is better than waiting for a free upgrade."""
        if not asks:
            return []
        who, beliefs = asks[0].party[0].id, self._beliefs
        worth, choices = self._worths[who], flight.preferences[who].choices
        otherwise = sum(
            beliefs.free_chance(tier_of(flight, who), choice.cabin) * worth.cabins[choice.cabin]
            for choice in choices
            if choice.up_to is None
        )

        def gain(ask: _Ask, cash: float, miles: int) -> float:
            return worth.gain(choices[ask.place].cabin, cash, miles) - otherwise

        if self._method == "fixed_price":
            gains = [(gain(ask, *beliefs.prices(ask.ladder)[0][:2]), ask) for ask in asks]
            return [ask for more, ask in sorted(gains, key=lambda each: -each[0]) if more > 0]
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
    """For each party without an upgrade, its eligible ways at their highest limits."""
    parties = defaultdict(list)
    for each in assessed.options:
        if not (each.exclusion or each.award):
            parties[each.party or each].append(each)
    for party in parties.values():
        options = enumerate(assessed.options[party[0]])
        ways = {o.channel: _Ask(party, n, o) for n, o in options if isinstance(o, Ladder)}
        yield list(ways.values())


def _status_list(assessed: AssessedFlight, cabin: Cabin, free: list[_Ask]) -> list[_Ask]:
    """In the order of the members' block, or of the first block where there is none."""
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
    """Whether money outranks status in this block."""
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
    def __init__(self, assessed: AssessedFlight) -> None:
        self._assessed, self._seating = assessed, assessed.seating
        self._on_sale = {
            s for cabin in assessed.seating for s in cabin.slots if is_on_sale(cabin, s)
        }
        self._upgrades: dict[str, Upgrade] = {}

    def give(self, asks: Iterable[_Ask], *, on_sale_only: bool = False) -> None:
        """In turn, to each party that has not moved and fits whole."""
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
        cabin, price = ask.ladder.cabin, (ask.ladder.tariff, ask.rung)
        award = make_award(self._assessed, member, cabin, slot=slot, price=price)
        deal = Deal.of(self._assessed.flight.preferences[member.id].choices[ask.place], award)
        wish = ask.place, award.miles, Decimal(award.cash)
        self._upgrades[member.id] = Upgrade(award, wish, deal)
        self._seating = after_moves(self._seating, [Move(member.cabin, cabin, slot.name)])

    def outcome(self) -> Outcome:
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
