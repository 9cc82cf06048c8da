"""Why each passenger got what they got, worked out from the clear's own rounds."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import Literal, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.rules import Rules
from upgrade_service.clearing.contest.clears import ClearTrace
from upgrade_service.clearing.contest.rounds import Round, Win
from upgrade_service.clearing.explaining.sentences import (
    FORESEEING,
    Sentences,
    of_stored_clear,
    why_ahead,
)
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import LEFT, Choice
from upgrade_service.clearing.policy.model import Channel, Slot
from upgrade_service.clearing.standing.eligibility import Ineligibility, Ladder, Option
from upgrade_service.clearing.standing.roster import Exclusion, Passenger

Outcome: TypeAlias = Literal[
    "awarded", "not_needed", "ineligible", "no_seats", "reserved", "party", "outranked"
]


class LostBlock(Struct, frozen=True):
    """The criterion on which the weakest passenger seated in a block came first, at their limit.

    It is null where the block accepts the choice but had no seat to give.
    """

    slot: str
    criterion: str | None


class ChoiceExplanation(Struct, frozen=True, kw_only=True):
    """What came of one choice.

    It was `awarded`, or `not_needed` since they got one that they ranked higher. With `no_seats`
    the cabin had none, and with `reserved` its seats are kept for other channels or higher tiers.
    With `outranked`, `blocks` says on what it lost, and `reason` is `status_outbid` if in each an
    offer beat the worth of their status. With `party`, their party did not fit, or a member was
    not checked in or in line for that cabin. With `ineligible`, `reason` says why they took no
    part, or names the first rule that the choice breaks. Of those, `already_awarded` is a choice
    that a holder does not keep, `channel_closed` is by the flight's terms, `not_from_booked_cabin`
    is by the cabin's `from`, `payment_failed` is since the request, and `not_open_yet` is by
    `opens_hours`.
    """

    cabin: str
    channel: str
    outcome: Outcome
    reason: Literal[Ineligibility, Exclusion, "status_outbid"] | None = None
    message: str
    blocks: tuple[LostBlock, ...] = ()


class Explanation(Struct, frozen=True):
    """One passenger's result in one clear, with a sentence for each choice.

    `relief` says why they got no free move, if the clear relieved an oversale.
    """

    passenger: str
    award: Award | None
    message: str
    choices: list[ChoiceExplanation]
    relief: str | None = None


class _RoundFacts(Struct, frozen=True):
    """What a round's blocks had to give, and the win of the lowest priority in each."""

    taken: Round
    with_seats: set[Slot]
    weakest: dict[Slot, Win]


class _Losses:
    """Why choices lost, for those whom the same blocks accept, asking one way in the same rounds.

    They differ only in the criteria that they lost on, so most share an explanation.
    """

    def __init__(
        self,
        trace: ClearTrace,
        words: Sentences,
        ladder: Ladder,
        tier: int,
        round_facts: list[_RoundFacts],
    ) -> None:
        self._assessed, self._words, self._ladder = trace.assessed, words, ladder
        self._tier = tier
        slots, priorities = ladder.cabin.slots, trace.contest.priorities
        self._kept = [slot for slot in slots if any(slot in t.with_seats for t in round_facts)]
        self._accepting = [slot.name for slot in slots if slot.accepts(ladder.channel, tier)]
        last = {
            slot: min(seated, key=attrgetter("priority"))
            for slot in slots
            if slot.name in self._accepting
            and (seated := [t.weakest[slot] for t in round_facts if slot in t.weakest])
        }
        self._last_channels = {slot.name: win.ladder.channel for slot, win in last.items()}
        self._deciders = {
            slot.name: (
                priorities.personal(slot, ladder.channel),
                *priorities.priced(slot, ladder.channel),
                *priorities.deciders(slot, win.priority),
            )
            for slot, win in last.items()
        }
        self._known: dict[tuple[str, ...], ChoiceExplanation] = {}

    def of(self, entrant: int, top: int) -> ChoiceExplanation:
        criteria: tuple[str, ...] = ()
        for personal, first, rise, bounds, deciders in self._deciders.values():
            criteria += (deciders[bisect_right(bounds, personal[entrant] + first + top * rise)],)
        if (known := self._known.get(criteria)) is None:
            lost = dict(zip(self._deciders, criteria, strict=True))
            known = self._known[criteria] = self._word(lost)
        return known

    def _word(self, lost: dict[str, str]) -> ChoiceExplanation:
        ladder, words = self._ladder, self._words
        if lost:
            blocks = tuple(LostBlock(name, lost.get(name)) for name in self._accepting)
            winners = self._last_channels
            why = {
                slot: why_ahead(criterion, winners[slot], ladder.channel, self._tier)
                for slot, criterion in lost.items()
            }
            message = words.outranked(ladder.cabin, why, winners)
            outbid = set(why.values()) == {"offer_over_status"}
            explained = _explained(ladder, "outranked", message, blocks)
            return replace(explained, reason="status_outbid") if outbid else explained
        if self._kept:
            return _explained(ladder, "reserved", words.reserved(ladder, self._kept))
        seats = self._assessed.seating[ladder.cabin]
        return _explained(ladder, "no_seats", words.no_seats(seats, self._assessed.phase))


def _explained(
    ladder: Ladder, outcome: Outcome, message: str, blocks: tuple[LostBlock, ...] = ()
) -> ChoiceExplanation:
    cabin, channel = ladder.cabin.name, ladder.channel.name
    return ChoiceExplanation(
        cabin=cabin, channel=channel, outcome=outcome, message=message, blocks=blocks
    )


class Explainer:
    def __init__(self, trace: ClearTrace, *, preview: bool = False) -> None:
        self._words = FORESEEING if preview else of_stored_clear(trace.assessed.flight.rules)
        self._trace = trace
        self._assessed = trace.assessed
        self._contest = trace.contest
        self._relief = trace.relief
        self._relieved = {mover.cabin for mover in trace.relief.moves} if trace.relief else set()
        self._awards = {award.passenger: award for award in trace.clear.awards}
        self._won = {
            self._contest.passengers[n]: win.ladder
            for taken in trace.rounds
            for n, win in taken.wins.items()
        }
        self._round_facts = [self._facts_of(taken) for taken in trace.rounds]
        self._rounds_of: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for i, taken in enumerate(trace.rounds):
            for entrant in taken.lists:
                self._rounds_of[entrant] += (i,)
        # Tiers that the same blocks accept lose alike, except in a channel with worths.
        least = sorted({slot.min_tier for slot in self._contest.slots})
        self._bands = [
            bisect_left(least, tier) for tier in range(self._assessed.policy.no_tier + 1)
        ]
        self._losses: dict[tuple[Channel, int, tuple[int, ...]], _Losses] = {}
        self._seated_in = {n: i for i, taken in enumerate(trace.rounds) for n in taken.wins}
        self._last_freed = {
            self._contest.homes[mover]: i
            for i, facts in enumerate(self._round_facts)
            for mover in facts.taken.wins
            if self._contest.stay_slots[mover] in facts.with_seats
        }
        self._held_back = {
            name: exclusion
            for name, members in self._assessed.roster.parties.items()
            if (exclusion := next((m.exclusion for m in members if m.exclusion), None))
        }

    def everyone(self) -> list[Explanation]:
        return [self._explain(passenger) for passenger in self._assessed.roster.passengers]

    def passenger(self, passenger_id: str) -> Explanation:
        for passenger in self._assessed.roster.passengers:
            if passenger.id == passenger_id:
                return self._explain(passenger)
        raise NotFoundError("passenger_not_found", "the flight had no such passenger in this clear")

    def _explain(self, passenger: Passenger) -> Explanation:
        award = self._awards.get(passenger.id)
        if award:
            message = self._words.awarded(award, passenger, self._assessed.policy)
        else:
            message = self._words.unawarded(passenger)
        choices = self._choices(passenger, message)
        relief = None
        if self._relief and (oversale := self._assessed.policy.oversale) and not award:
            hindrance = (
                "absent" if passenger.status in LEFT else self._relief.hindrances.get(passenger)
            )
            relief = self._words.not_moved(hindrance, passenger.cabin in self._relieved, oversale)
        return Explanation(passenger.id, award, message, choices, relief)

    def _choices(self, passenger: Passenger, summary: str) -> list[ChoiceExplanation]:
        if passenger.request is None:
            return []
        asked, entrant = passenger.request.choices, self._contest.entrants.get(passenger)
        choices, won, satisfied = [], self._won.get(passenger), False
        for place, option in enumerate(self._assessed.options[passenger]):
            if entrant is None or not isinstance(option, Ladder):
                explained = self._ineligible(passenger, asked[place], option)
            elif satisfied:
                explained = _explained(option, "not_needed", self._words.say("not_needed"))
            elif satisfied := option is won:
                explained = _explained(option, "awarded", summary)
            else:
                explained = self._lost(passenger, entrant, option)
            choices.append(explained)
        return choices

    def _ineligible(
        self, passenger: Passenger, choice: Choice, option: Option
    ) -> ChoiceExplanation:
        reason: Literal[Ineligibility, Exclusion]
        cabin, channel = choice.cabin, choice.channel
        if isinstance(option, Ladder):
            cabin, channel = option.cabin.name, option.channel.name
        if passenger.exclusion:
            reason, message = passenger.exclusion, self._words.excluded(passenger)
        else:
            assert not isinstance(option, Ladder)
            reason = option
            message = self._words.ineligible(option, choice, passenger, self._assessed.policy)
        return ChoiceExplanation(
            cabin=cabin, channel=channel, outcome="ineligible", reason=reason, message=message
        )

    def _lost(self, passenger: Passenger, entrant: int, ladder: Ladder) -> ChoiceExplanation:
        if passenger.party and (message := self._party_loss(passenger, entrant, ladder)):
            return _explained(ladder, "party", message)
        rounds = self._rounds_of[entrant]
        band = passenger.tier if ladder.channel.worths else self._bands[passenger.tier]
        kind = ladder.channel, band, rounds
        if (losses := self._losses.get(kind)) is None:
            round_facts = [self._round_facts[i] for i in rounds]
            losses = _Losses(self._trace, self._words, ladder, passenger.tier, round_facts)
            self._losses[kind] = losses
        loss = losses.of(entrant, ladder.top)
        # A round after the one that seated them may have freed a seat in this cabin.
        seated_in = self._seated_in.get(entrant)
        if seated_in is not None and self._last_freed.get(ladder.cabin, 0) > seated_in:
            return replace(loss, message=f"{loss.message} {self._words.say('freed_too_late')}")
        return loss

    def _party_loss(self, member: Passenger, entrant: int, ladder: Ladder) -> str | None:
        assessed = self._assessed
        if member.party and ladder.cabin is not self._contest.homes[entrant]:
            if member.party in self._held_back:
                return self._words.held_back(self._held_back[member.party])
            lists = (assessed.ladders.get(m, ()) for m in assessed.roster.parties[member.party])
            all_ask = all(any(each.cabin is ladder.cabin for each in own) for own in lists)
            if not all_ask and assessed.flight.rules.names_companion_not_in_line:
                return self._words.held_back("not_in_line")
        for i in self._rounds_of[entrant]:
            if ladder not in self._round_facts[i].taken.lists[entrant]:
                return self._words.say("party", size=member.party_size, cabin=ladder.cabin.name)
        return None

    def _facts_of(self, taken: Round) -> _RoundFacts:
        contest = self._contest
        sizes = dict(zip(contest.slots, taken.sizes, strict=True))
        for entrant in taken.lists.keys() - taken.wins.keys():
            if (home := contest.stay_slots[entrant]) in sizes:
                sizes[home] -= 1  # they stayed, so the seat that they brought was not to be had
        wins: Iterable[Win] = taken.wins.values()
        if self._assessed.flight.rules.compares_losses_at_limits:
            wins = (self._at_its_limit(n, win, taken.lists[n]) for n, win in taken.wins.items())
        best_first = sorted(wins, key=attrgetter("priority"), reverse=True)
        weakest = {win.slot: win for win in best_first}
        return _RoundFacts(taken, {slot for slot, size in sizes.items() if size > 0}, weakest)

    def _at_its_limit(self, entrant: int, win: Win, ladders: list[Ladder]) -> Win:
        """Return the best offer with which a winner would have defended their seat.

        A winner pays only enough to tie and win the tie-break, which is not why the others lost.
        """
        slot, priority = win.slot, self._contest.priorities.of
        offers = (
            Win(each, each.top, slot, priority(slot, entrant, each.channel, each.top))
            for each in ladders[ladders.index(win.ladder) :]
            if each.cabin is win.ladder.cabin and each.channel.name in slot.channels
        )
        return max(offers, key=attrgetter("priority"))


def as_it_stands(explanation: Explanation, award: Award | None, rules: Rules) -> Explanation:
    """Reworded if its award has since been revoked, which the release of rules 1 did not do."""
    if award is None or award.live or not rules.rewords_revoked_awards:
        return replace(explanation, award=award)
    said = of_stored_clear(rules).lost(award)
    choices = [
        replace(c, message=said) if c.outcome == "awarded" else c for c in explanation.choices
    ]
    return replace(explanation, award=award, message=said, choices=choices)
