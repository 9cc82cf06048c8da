"""Why each passenger got what they got, worked out from the clear's own rounds."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import Literal, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.contest.clears import Workings
from upgrade_service.clearing.contest.rounds import Round
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import LEFT, Choice
from upgrade_service.clearing.policy.model import Channel, Slot
from upgrade_service.clearing.reports import sentences
from upgrade_service.clearing.standing.eligibility import Ineligibility, Ladder, Option
from upgrade_service.clearing.standing.roster import Exclusion, Passenger

Outcome: TypeAlias = Literal[
    "awarded", "not_needed", "ineligible", "no_seats", "reserved", "party", "outranked"
]


class LostBlock(Struct, frozen=True):
    """The criterion on which the last passenger seated in a block came first.

    It is null where the block accepts the choice but had no seat to give.
    """

    slot: str
    criterion: str | None


class ChoiceExplanation(Struct, frozen=True, kw_only=True):
    cabin: str
    channel: str
    outcome: Outcome
    reason: Literal[Ineligibility, Exclusion] | None = None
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


class _Trace(Struct, frozen=True):
    """What a round's blocks had to give, and the lowest priority that each seated."""

    taken: Round
    with_seats: set[Slot]
    weakest: dict[Slot, int]


class _Losses:
    """Why choices lost, for those whom the same blocks accept, asking one way in the same rounds.

    They differ only in the criteria that they lost on, so most share an explanation.
    """

    def __init__(self, workings: Workings, ladder: Ladder, tier: int, traces: list[_Trace]) -> None:
        self._standing, self._ladder = workings.standing, ladder
        slots, priorities = ladder.cabin.slots, workings.contest.priorities
        self._kept = [slot for slot in slots if any(slot in t.with_seats for t in traces)]
        self._accepting = [slot.name for slot in slots if slot.accepts(ladder.channel, tier)]
        self._deciders = {
            slot.name: (
                priorities.personal(slot),
                *priorities.priced(slot, ladder.channel),
                *priorities.deciders(slot, min(seated)),
            )
            for slot in slots
            if slot.name in self._accepting
            and (seated := [t.weakest[slot] for t in traces if slot in t.weakest])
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
        ladder = self._ladder
        if lost:
            blocks = tuple(LostBlock(name, lost.get(name)) for name in self._accepting)
            return _explained(ladder, "outranked", sentences.outranked(ladder.cabin, lost), blocks)
        if self._kept:
            return _explained(ladder, "reserved", sentences.reserved(ladder, self._kept))
        seats = self._standing.seating[ladder.cabin]
        return _explained(ladder, "no_seats", sentences.no_seats(seats, self._standing.phase))


def _explained(
    ladder: Ladder, outcome: Outcome, message: str, blocks: tuple[LostBlock, ...] = ()
) -> ChoiceExplanation:
    cabin, channel = ladder.cabin.name, ladder.channel.name
    return ChoiceExplanation(
        cabin=cabin, channel=channel, outcome=outcome, message=message, blocks=blocks
    )


class Explainer:
    def __init__(self, workings: Workings) -> None:
        self._workings = workings
        self._standing = workings.standing
        self._contest = workings.contest
        self._relief = workings.relief
        self._relieved = (
            {mover.cabin for mover in workings.relief.moves} if workings.relief else set()
        )
        self._awards = {award.passenger: award for award in workings.clear.awards}
        self._won = {
            self._contest.passengers[n]: win.ladder
            for taken in workings.rounds
            for n, win in taken.wins.items()
        }
        self._traces = [self._trace(taken) for taken in workings.rounds]
        self._rounds_of: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for i, taken in enumerate(workings.rounds):
            for entrant in taken.lists:
                self._rounds_of[entrant] += (i,)
        # Tiers that the same blocks accept lose alike.
        least = sorted({slot.min_tier for slot in self._contest.slots})
        self._bands = [
            bisect_left(least, tier) for tier in range(self._standing.policy.no_tier + 1)
        ]
        self._losses: dict[tuple[Channel, int, tuple[int, ...]], _Losses] = {}
        self._seated_in = {n: i for i, taken in enumerate(workings.rounds) for n in taken.wins}
        self._last_freed = {
            self._contest.homes[mover]: i
            for i, trace in enumerate(self._traces)
            for mover in trace.taken.wins
            if self._contest.stay_slots[mover] in trace.with_seats
        }
        self._held_back = {
            name: exclusion
            for name, members in self._standing.roster.parties.items()
            if (exclusion := next((m.exclusion for m in members if m.exclusion), None))
        }

    def everyone(self) -> list[Explanation]:
        return [self._explain(passenger) for passenger in self._standing.roster.passengers]

    def passenger(self, passenger_id: str) -> Explanation:
        for passenger in self._standing.roster.passengers:
            if passenger.id == passenger_id:
                return self._explain(passenger)
        raise NotFoundError("passenger_not_found", "the flight had no such passenger in this clear")

    def _explain(self, passenger: Passenger) -> Explanation:
        award = self._awards.get(passenger.id)
        choices = self._choices(passenger, passenger.request.choices) if passenger.request else []
        relief = None
        if self._relief and (rules := self._standing.policy.oversale) and not award:
            hindrance = (
                "absent" if passenger.status in LEFT else self._relief.hindrances.get(passenger)
            )
            relief = sentences.not_moved(hindrance, passenger.cabin in self._relieved, rules)
        return Explanation(
            passenger.id, award, sentences.summary(passenger, award), choices, relief
        )

    def _choices(self, passenger: Passenger, asked: tuple[Choice, ...]) -> list[ChoiceExplanation]:
        entrant = self._contest.entrants.get(passenger)
        choices, won, satisfied = [], self._won.get(passenger), False
        for place, option in enumerate(self._standing.options[passenger]):
            if entrant is None or not isinstance(option, Ladder):
                explained = self._ineligible(passenger, asked[place], option)
            elif satisfied:
                explained = _explained(option, "not_needed", sentences.NOT_NEEDED)
            elif satisfied := option is won:
                message = sentences.awarded(self._awards[passenger.id])
                explained = _explained(option, "awarded", message)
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
            reason, message = passenger.exclusion, sentences.excluded(passenger)
        else:
            assert not isinstance(option, Ladder)
            reason = option
            message = sentences.ineligible(option, choice, passenger, self._standing.policy)
        return ChoiceExplanation(
            cabin=cabin, channel=channel, outcome="ineligible", reason=reason, message=message
        )

    def _lost(self, passenger: Passenger, entrant: int, ladder: Ladder) -> ChoiceExplanation:
        if passenger.party and (message := self._party_loss(passenger, entrant, ladder)):
            return _explained(ladder, "party", message)
        rounds = self._rounds_of[entrant]
        kind = ladder.channel, self._bands[passenger.tier], rounds
        if (losses := self._losses.get(kind)) is None:
            traces = [self._traces[i] for i in rounds]
            losses = self._losses[kind] = _Losses(self._workings, ladder, passenger.tier, traces)
        loss = losses.of(entrant, ladder.top)
        # A round after the one that seated them may have freed a seat in this cabin.
        seated_in = self._seated_in.get(entrant)
        if seated_in is not None and self._last_freed.get(ladder.cabin, 0) > seated_in:
            return replace(loss, message=f"{loss.message} {sentences.FREED_TOO_LATE}")
        return loss

    def _party_loss(self, member: Passenger, entrant: int, ladder: Ladder) -> str | None:
        if member.party in self._held_back and ladder.cabin is not self._contest.homes[entrant]:
            return sentences.held_back(self._held_back[member.party])
        for i in self._rounds_of[entrant]:
            if ladder not in self._traces[i].taken.lists[entrant]:
                return sentences.party_did_not_fit(member, ladder.cabin)
        return None

    def _trace(self, taken: Round) -> _Trace:
        contest = self._contest
        sizes = dict(zip(contest.slots, taken.sizes, strict=True))
        for entrant in taken.lists.keys() - taken.wins.keys():
            if (home := contest.stay_slots[entrant]) in sizes:
                sizes[home] -= 1  # they stayed, so the seat that they brought was not to be had
        weakest: dict[Slot, int] = {}
        for win in taken.wins.values():
            weakest[win.slot] = min(win.priority, weakest.get(win.slot, win.priority))
        return _Trace(taken, {slot for slot, size in sizes.items() if size > 0}, weakest)


def as_it_stands(explanation: Explanation, award: Award | None) -> Explanation:
    """Worded for an award that is only previewed, and so has no id, or has since been revoked."""
    if award is None or (award.id and award.live):
        return replace(explanation, award=award)
    said = sentences.would_be_awarded(award) if award.live else sentences.was_awarded(award)
    choices = [
        replace(c, message=said) if c.outcome == "awarded" else c for c in explanation.choices
    ]
    return replace(explanation, award=award, message=said, choices=choices)
