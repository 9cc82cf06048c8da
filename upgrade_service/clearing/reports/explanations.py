"""Why each passenger got what they got, worked out from the clear's own rounds."""

from collections import defaultdict
from typing import Literal, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.contest.clears import Workings
from upgrade_service.clearing.contest.rounds import Round
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import LEFT, Choice
from upgrade_service.clearing.policy.model import Cabin, Slot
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


class Explainer:
    def __init__(self, workings: Workings) -> None:
        self._standing = workings.standing
        self._contest = workings.contest
        self._relief = workings.relief
        self._relieved = (
            {mover.cabin for mover in workings.relief.moves} if workings.relief else set()
        )
        self._awards = {award.passenger: award for award in workings.clear.awards}
        self._won = {n: win.ladder for taken in workings.rounds for n, win in taken.wins.items()}
        self._traces = [self._trace(taken) for taken in workings.rounds]
        self._traces_of: dict[int, list[_Trace]] = defaultdict(list)
        for trace in self._traces:
            for entrant in trace.taken.lists:
                self._traces_of[entrant].append(trace)
        self._seated_in = {n: i for i, taken in enumerate(workings.rounds) for n in taken.wins}
        self._last_freed = {
            home: i
            for i, trace in enumerate(self._traces)
            for mover in trace.taken.wins
            if (home := self._contest.homes[mover]).rest in trace.with_seats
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
        asked = passenger.request.choices if passenger.request else ()
        options = self._standing.options.get(passenger, [])
        choices: list[ChoiceExplanation] = []
        for choice, option in zip(asked, options, strict=True):
            satisfied = any(earlier.outcome == "awarded" for earlier in choices)
            choices.append(self._choice(passenger, choice, option, satisfied))
        relief = None
        if self._relief and (rules := self._standing.policy.oversale) and not award:
            hindrance = (
                "absent" if passenger.status in LEFT else self._relief.hindrances.get(passenger)
            )
            relief = sentences.not_moved(hindrance, passenger.cabin in self._relieved, rules)
        return Explanation(
            passenger.id, award, sentences.summary(passenger, award), choices, relief
        )

    def _choice(
        self, passenger: Passenger, choice: Choice, option: Option, satisfied: bool
    ) -> ChoiceExplanation:
        def explained(
            outcome: Outcome,
            message: str,
            reason: Literal[Ineligibility, Exclusion] | None = None,
            blocks: tuple[LostBlock, ...] = (),
        ) -> ChoiceExplanation:
            return ChoiceExplanation(
                cabin=option.cabin.name if isinstance(option, Ladder) else choice.cabin,
                channel=option.channel.name if isinstance(option, Ladder) else choice.channel,
                outcome=outcome,
                reason=reason,
                message=message,
                blocks=blocks,
            )

        if passenger.exclusion:
            return explained("ineligible", sentences.excluded(passenger), passenger.exclusion)
        if not isinstance(option, Ladder):
            message = sentences.ineligible(option, choice, passenger, self._standing.policy)
            return explained("ineligible", message, option)
        if satisfied:
            return explained("not_needed", sentences.NOT_NEEDED)
        entrant = self._contest.entrants[passenger]
        if self._won.get(entrant) is option:
            return explained("awarded", sentences.awarded(self._awards[passenger.id]))
        if passenger.party in self._held_back:
            return explained("party", sentences.held_back(self._held_back[passenger.party]))

        traces = self._traces_of[entrant]
        if any(option not in trace.taken.lists[entrant] for trace in traces):
            return explained("party", sentences.party_did_not_fit(passenger, option.cabin))
        blocks = tuple(
            LostBlock(slot.name, self._criterion(slot, entrant, option, traces))
            for slot in option.cabin.slots
            if slot.accepts(option.channel, passenger.tier)
        )
        late = f" {sentences.FREED_TOO_LATE}" if self._freed_too_late(entrant, option.cabin) else ""
        if lost := {block.slot: block.criterion for block in blocks if block.criterion}:
            message = sentences.outranked(option.cabin, lost) + late
            return explained("outranked", message, blocks=blocks)
        kept = [slot for slot in option.cabin.slots if any(slot in t.with_seats for t in traces)]
        if kept:
            return explained("reserved", sentences.reserved(option, kept) + late)
        seats = self._standing.seating[option.cabin]
        return explained("no_seats", sentences.no_seats(seats, self._standing.phase) + late)

    def _freed_too_late(self, entrant: int, cabin: Cabin) -> bool:
        """Whether a round after the one that seated the entrant freed a seat in this cabin."""
        return self._last_freed.get(cabin, 0) > self._seated_in.get(entrant, len(self._traces))

    def _criterion(
        self, slot: Slot, entrant: int, ladder: Ladder, traces: list[_Trace]
    ) -> str | None:
        seated = [trace.weakest[slot] for trace in traces if slot in trace.weakest]
        if not seated:
            return None
        priorities = self._contest.priorities
        best_offer = priorities.of(slot, entrant, ladder.channel, ladder.top)
        return priorities.deciding_criterion(slot, best_offer, min(seated))

    def _trace(self, taken: Round) -> _Trace:
        contest = self._contest
        sizes = dict(zip(contest.slots, taken.sizes, strict=True))
        for entrant in taken.lists.keys() - taken.wins.keys():
            if (home := contest.homes[entrant].rest) in sizes:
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
