"""A clear: a pure function of a flight, a policy, a phase and a time."""

from collections import Counter
from datetime import datetime
from typing import Literal

from msgspec import Struct

from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.contest.parties import PartySeater
from upgrade_service.clearing.contest.relief import Relief, relieve_oversale
from upgrade_service.clearing.contest.rounds import Contest, Round
from upgrade_service.clearing.flight.awards import Award, digest_of
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Phase, Policy
from upgrade_service.clearing.standing.assessment import AssessedFlight, assess
from upgrade_service.clearing.standing.issuing import make_award, require_awardable
from upgrade_service.clearing.standing.lapses import lapsed_awards
from upgrade_service.clearing.standing.seats import CabinSeats, Move, after_moves
from upgrade_service.clearing.standing.warnings import FlightWarning, find_warnings

CUT_SHORT = FlightWarning(
    "party_search_cut_short",
    "There were too many parties to try in turn, so those who travel alone were seated first. "
    "Another clear may award more.",
)


class SlotResult(Struct, frozen=True):
    """A block's seats as the clear began, and the number of awards made in it.

    `awarded` can exceed `seats`, because passengers who move up out of the cabin free more seats.
    """

    name: str
    seats: int
    awarded: int


class CabinResult(Struct, frozen=True):
    """A cabin's seats and awards in one clear.

    `open` counts seats before the clear. `empty` and `overfull` count them after it.
    """

    name: str
    open: int
    awarded: int
    empty: int
    overfull: int
    slots: list[SlotResult]


class Clear(Struct, frozen=True, kw_only=True):
    """The awards of one clear. `id` is null until it is committed."""

    id: str | None
    flight: str
    phase: Phase
    at: datetime
    policy: str
    guarantee: Literal["exact", "party_adjusted"]
    digest: str
    awards: list[Award]
    cabins: list[CabinResult]
    warnings: list[FlightWarning]
    relieve: bool = False

    @property
    def seats_left_empty(self) -> int:
        """The number of seats still open after the clear, in the cabins that take upgrades."""
        return sum(cabin.empty for cabin in self.cabins if cabin.slots)


class ClearTrace(Struct, frozen=True):
    """A clear's result with the steps that led to it, for explanations and audits to read."""

    clear: Clear
    assessed: AssessedFlight
    contest: Contest
    rounds: list[Round]
    relief: Relief | None


def clear(
    flight: Flight, policy: Policy, *, phase: Phase = "gate", at: datetime, relieve: bool = False
) -> Clear:
    """Award a flight's open seats. Raises `RefusedError` unless the flight is open.

    With `relieve`, passengers then move up free out of any cabin that is still overfull.
    """
    return work_out(flight, policy, phase, at, relieve=relieve).clear


def work_out(
    flight: Flight, policy: Policy, phase: Phase, at: datetime, *, relieve: bool = False
) -> ClearTrace:
    """Run a clear, and return its result with the steps that led to it.

    Awards that no longer hold, as when the passenger has left, are revoked first. Raise if the
    flight cannot be cleared now, as when it is cancelled.
    """
    _check_arguments(policy, phase, at, relieve)
    flight = flight.with_cabin_names(policy.cabin_names)
    flight = flight.with_awards(lapsed_awards(flight, policy, at))
    require_awardable(flight, policy, at)
    return clear_assessed(assess(flight, policy, phase, at), relieve=relieve)


def clear_assessed(assessed: AssessedFlight, *, relieve: bool = False) -> ClearTrace:
    """Run a clear, given who is eligible and which seats are open. Return its result and steps.

    The caller must have revoked any awards that no longer hold, as when the passenger has left, and
    checked that the flight can take new ones.
    """
    flight, policy, phase, at = assessed.flight, assessed.policy, assessed.phase, assessed.at
    contest = Contest(assessed)
    first = contest.run(contest.lists, assessed.seating)
    seater = PartySeater(contest, assessed)
    adjusted = bool(seater.split_parties(first.wins))
    rounds = seater.rounds(first) if adjusted else [first]

    awards = _awards_for_wins(assessed, contest, rounds)
    after = after_moves(assessed.seating, contest.moves(rounds))
    relief = None
    if relieve and policy.oversale:
        won = {contest.passengers[n]: w.ladder.cabin for r in rounds for n, w in r.wins.items()}
        relief = relieve_oversale(assessed, policy.oversale, after, won)
        for passenger, cabin in relief.moves.items():
            awards.append(make_award(assessed, passenger, cabin, rank=len(awards) + 1))
            after = after_moves(after, [Move(passenger.cabin, cabin, awards[-1].slot)])
    result = Clear(
        id=None,
        flight=flight.id,
        phase=phase,
        at=at,
        policy=policy.name,
        guarantee="party_adjusted" if adjusted else "exact",
        digest=digest_of(awards),
        awards=awards,
        cabins=[
            _cabin_result(seats, after[cabin], awards) for cabin, seats in assessed.seating.items()
        ],
        warnings=find_warnings(assessed) + ([CUT_SHORT] if seater.cut_short else []),
        relieve=relieve,
    )
    return ClearTrace(result, assessed, contest, rounds, relief)


def _check_arguments(policy: Policy, phase: Phase, at: datetime, relieve: bool) -> None:
    if phase not in ("gate", "advance"):
        raise InvalidError("invalid_request", "`phase` must be gate or advance")
    if at.utcoffset() is None:
        raise InvalidError("invalid_request", "`at` must have an offset from UTC")
    if relieve and phase != "gate":
        raise InvalidError("invalid_request", "`relieve` is for the gate phase only")
    if relieve and policy.oversale is None:
        raise ConflictError(
            "no_oversale_rule", f"policy {policy.name} has no `oversale`, so it cannot `relieve`"
        )


def _awards_for_wins(
    assessed: AssessedFlight, contest: Contest, rounds: list[Round]
) -> list[Award]:
    """Return an award for each seat won in a clear, ranked by cabin, then block, then priority."""
    blocks = {slot: n for n, slot in enumerate(contest.slots)}
    wins = sorted(
        (won for run in rounds for won in run.wins.items()),
        key=lambda won: (blocks[won[1].slot], -won[1].priority),
    )
    return [
        make_award(
            assessed,
            contest.passengers[entrant],
            win.ladder.cabin,
            slot=win.slot,
            price=(win.ladder.tariff, win.rung),
            rank=rank,
        )
        for rank, (entrant, win) in enumerate(wins, 1)
    ]


def _cabin_result(before: CabinSeats, after: CabinSeats, awards: list[Award]) -> CabinResult:
    cabin = before.cabin
    awarded = Counter(award.slot for award in awards if award.cabin == cabin.name)
    return CabinResult(
        name=cabin.name,
        open=max(0, before.open),
        awarded=awarded.total(),
        empty=max(0, after.open),
        overfull=max(0, -after.open - after.held_back),
        slots=[
            SlotResult(slot.name, size, awarded[slot.name])
            for slot, size in zip(cabin.slots, before.block_sizes(), strict=True)
        ],
    )
