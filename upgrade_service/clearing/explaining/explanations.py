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
    """A block in which a choice lost, and the criterion that decided it.

    `criterion` is the first on which the block's weakest winner, at the most they offered, came
    ahead. It is null where the block accepts the choice but had no seat to give.
    """

    slot: str
    criterion: str | None


class ChoiceExplanation(Struct, frozen=True, kw_only=True):
    """The outcome of one choice in a clear, with the reason and a sentence for the passenger.

    The `outcome` is `awarded`, or `not_needed` if the passenger got a choice that they ranked
    higher. With `no_seats` the cabin had none, and with `reserved` its seats are kept for other
    channels or higher tiers. With `party`, their party did not fit, or a member was not checked in
    or in line for that cabin.

    With `outranked`, `blocks` says on what the choice lost. `reason` is then `status_outbid` if in
    each block an offer beat the worth of the passenger's status.

    With `ineligible`, `reason` says why the passenger took no part, or names the first rule that
    the choice breaks. `already_awarded` is a choice that ended when they won an award.
    `channel_closed` comes from the flight's terms, `not_from_booked_cabin` from the cabin's `from`,
    and `not_open_yet` from `opens_hours`. `payment_failed` means that a payment by that channel has
    failed since the request.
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
    """A round of matching, the blocks that had seats to give, and each block's weakest winner."""

    round: Round
    with_seats: set[Slot]
    weakest: dict[Slot, Win]


class _Losses:
    """Explanations of why one cabin and channel was lost, shared by similar passengers.

    The passengers were in the same rounds, and the same blocks accept them. They differ only in the
    criteria that they lost on, so most share an explanation.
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
        self._blocks_with_seats = [
            slot for slot in slots if any(slot in facts.with_seats for facts in round_facts)
        ]
        self._accepting = [slot.name for slot in slots if slot.accepts(ladder.channel, tier)]
        last = {
            slot: min(seated, key=attrgetter("priority"))
            for slot in slots
            if slot.name in self._accepting
            and (seated := [facts.weakest[slot] for facts in round_facts if slot in facts.weakest])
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
        """Explain why the passenger at index `entrant` lost their choice of this cabin and channel.

        `top` is the index, among the channel's prices, of the most that they offered.
        """
        criteria: tuple[str, ...] = ()
        for personal, first, rise, bounds, deciders in self._deciders.values():
            criteria += (deciders[bisect_right(bounds, personal[entrant] + first + top * rise)],)
        if (known := self._known.get(criteria)) is None:
            lost = dict(zip(self._deciders, criteria, strict=True))
            known = self._known[criteria] = self._explain_criteria(lost)
        return known

    def _explain_criteria(self, lost: dict[str, str]) -> ChoiceExplanation:
        """Explain why a choice lost, given the ranking criterion that decided it in each block.

        If no block that accepts the choice seated anybody, the explanation is that the seats were
        kept for other tiers or channels, or that there were none.
        """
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
            explained = _choice_explanation(ladder, "outranked", message, blocks)
            return replace(explained, reason="status_outbid") if outbid else explained
        if self._blocks_with_seats:
            return _choice_explanation(
                ladder, "reserved", words.reserved(ladder, self._blocks_with_seats)
            )
        seats = self._assessed.seating[ladder.cabin]
        return _choice_explanation(ladder, "no_seats", words.no_seats(seats, self._assessed.phase))


def _choice_explanation(
    ladder: Ladder, outcome: Outcome, message: str, blocks: tuple[LostBlock, ...] = ()
) -> ChoiceExplanation:
    cabin, channel = ladder.cabin.name, ladder.channel.name
    return ChoiceExplanation(
        cabin=cabin, channel=channel, outcome=outcome, message=message, blocks=blocks
    )


class Explainer:
    """The source of each passenger's explanation of one clear.

    With `preview`, the sentences say what would happen, and not what has.
    """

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
            for run in trace.rounds
            for n, win in run.wins.items()
        }
        self._round_facts = [self._facts_of(run) for run in trace.rounds]
        self._rounds_of: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for i, run in enumerate(trace.rounds):
            for entrant in run.lists:
                self._rounds_of[entrant] += (i,)
        # Tiers that the same blocks accept lose alike, except in a channel with worths.
        least = sorted({slot.min_tier for slot in self._contest.slots})
        self._bands = [
            bisect_left(least, tier) for tier in range(self._assessed.policy.no_tier + 1)
        ]
        self._losses: dict[tuple[Channel, int, tuple[int, ...]], _Losses] = {}
        self._winning_round = {n: i for i, run in enumerate(trace.rounds) for n in run.wins}
        self._last_freed = {
            self._contest.homes[mover]: i
            for i, facts in enumerate(self._round_facts)
            for mover in facts.round.wins
            if self._contest.stay_slots[mover] in facts.with_seats
        }
        self._held_back = {
            name: exclusion
            for name, members in self._assessed.roster.parties.items()
            if (exclusion := next((m.exclusion for m in members if m.exclusion), None))
        }

    def everyone(self) -> list[Explanation]:
        """Return an explanation for every passenger on the flight, in order of id."""
        return [self._explain(passenger) for passenger in self._assessed.roster.passengers]

    def passenger(self, passenger_id: str) -> Explanation:
        """Return one passenger's explanation, or raise `NotFoundError`."""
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
        choices = self._explain_choices(passenger, message)
        relief = None
        if self._relief and (oversale := self._assessed.policy.oversale) and not award:
            hindrance = (
                "absent" if passenger.status in LEFT else self._relief.hindrances.get(passenger)
            )
            relief = self._words.not_moved(hindrance, passenger.cabin in self._relieved, oversale)
        return Explanation(passenger.id, award, message, choices, relief)

    def _explain_choices(self, passenger: Passenger, summary: str) -> list[ChoiceExplanation]:
        """Explain each of a passenger's choices. `summary` is the message for the one that won."""
        if passenger.request is None:
            return []
        asked, entrant = passenger.request.choices, self._contest.entrants.get(passenger)
        choices, won, satisfied = [], self._won.get(passenger), False
        for index, option in enumerate(self._assessed.options[passenger]):
            if entrant is None or not isinstance(option, Ladder):
                explained = self._explain_ineligible(passenger, asked[index], option)
            elif satisfied:
                explained = _choice_explanation(option, "not_needed", self._words.say("not_needed"))
            elif satisfied := option is won:
                explained = _choice_explanation(option, "awarded", summary)
            else:
                explained = self._explain_loss(passenger, entrant, option)
            choices.append(explained)
        return choices

    def _explain_ineligible(
        self, passenger: Passenger, choice: Choice, option: Option
    ) -> ChoiceExplanation:
        """Explain a choice that took no part, because a rule bars it or the passenger."""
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

    def _explain_loss(
        self, passenger: Passenger, entrant: int, ladder: Ladder
    ) -> ChoiceExplanation:
        """Explain why an eligible choice lost: the passenger's party, rivals, or no seat for it."""
        if passenger.party and (message := self._party_loss(passenger, entrant, ladder)):
            return _choice_explanation(ladder, "party", message)
        rounds = self._rounds_of[entrant]
        band = passenger.tier if ladder.channel.worths else self._bands[passenger.tier]
        kind = ladder.channel, band, rounds
        if (losses := self._losses.get(kind)) is None:
            round_facts = [self._round_facts[i] for i in rounds]
            losses = _Losses(self._trace, self._words, ladder, passenger.tier, round_facts)
            self._losses[kind] = losses
        loss = losses.of(entrant, ladder.top)
        # A round after the one that seated them may have freed a seat in this cabin.
        winning_round = self._winning_round.get(entrant)
        if winning_round is not None and self._last_freed.get(ladder.cabin, 0) > winning_round:
            return replace(loss, message=f"{loss.message} {self._words.say('freed_too_late')}")
        return loss

    def _party_loss(self, member: Passenger, entrant: int, ladder: Ladder) -> str | None:
        """Return a sentence on how being in a party cost a passenger this choice, or None."""
        assessed = self._assessed
        if member.party and ladder.cabin is not self._contest.homes[entrant]:
            if member.party in self._held_back:
                return self._words.held_back(self._held_back[member.party])
            lists = (assessed.ladders.get(m, ()) for m in assessed.roster.parties[member.party])
            all_ask = all(
                any(choice.cabin is ladder.cabin for choice in ladders) for ladders in lists
            )
            if not all_ask and assessed.flight.rules.explains_companion_not_in_line:
                return self._words.held_back("not_in_line")
        for i in self._rounds_of[entrant]:
            if ladder not in self._round_facts[i].round.lists[entrant]:
                return self._words.say("party", size=member.party_size, cabin=ladder.cabin.name)
        return None

    def _facts_of(self, run: Round) -> _RoundFacts:
        contest = self._contest
        sizes = dict(zip(contest.slots, run.sizes, strict=True))
        for entrant in run.lists.keys() - run.wins.keys():
            if (home := contest.stay_slots[entrant]) in sizes:
                sizes[home] -= 1  # they stayed, so the seat that they brought was not to be had
        wins: Iterable[Win] = run.wins.values()
        if self._assessed.flight.rules.compares_losses_at_limits:
            wins = (self._at_its_limit(n, win, run.lists[n]) for n, win in run.wins.items())
        best_first = sorted(wins, key=attrgetter("priority"), reverse=True)
        weakest = {win.slot: win for win in best_first}
        return _RoundFacts(run, {slot for slot, size in sizes.items() if size > 0}, weakest)

    def _at_its_limit(self, entrant: int, win: Win, ladders: list[Ladder]) -> Win:
        """Return a win as if made at the most that the winner offered, not at the price paid.

        That is their highest-ranking offer in the same block, among their choices `ladders`. Losers
        are compared with this. The price paid is only enough to tie and win the tie-break, which is
        not why the others lost.
        """
        slot, priority = win.slot, self._contest.priorities.of
        offers = (
            Win(ladder, ladder.top, slot, priority(slot, entrant, ladder.channel, ladder.top))
            for ladder in ladders[ladders.index(win.ladder) :]
            if ladder.cabin is win.ladder.cabin and ladder.channel.name in slot.channels
        )
        return max(offers, key=attrgetter("priority"))


def with_current_award(explanation: Explanation, award: Award | None, rules: Rules) -> Explanation:
    """Return a passenger's explanation of a past clear, updated with their award's present state.

    If the award has been revoked the message says so, unless `rules`, the version of the clearing
    logic that made the clear, is version 1.
    """
    if award is None or award.live or not rules.explains_revocations:
        return replace(explanation, award=award)
    message = of_stored_clear(rules).lost(award)
    choices = [
        replace(c, message=message) if c.outcome == "awarded" else c for c in explanation.choices
    ]
    return replace(explanation, award=award, message=message, choices=choices)
