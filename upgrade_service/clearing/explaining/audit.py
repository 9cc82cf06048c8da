"""Checking a stored clear against its own input and policy."""

from collections import Counter
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import RefusedError
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.contest.clears import Clear, ClearTrace
from upgrade_service.clearing.contest.rounds import Contest, Round
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.policy.model import Slot
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.matching import Block, Market, Placement, find_instability

_STAY = "stay"
_FINAL = ""
"""The name of an extra block, for passengers who stay in their seats when their block is full.

No real block has an empty name.
"""


def audit(stored: Clear, clear_input: ClearInput, published: Iterable[Award]) -> list[str]:
    """Recompute a stored clear from its input, and return a message for each thing that is wrong.

    `published` are the awards as the award endpoint serves them, which must match too.
    """
    try:
        trace = clear_input.rework()
    except RefusedError as error:
        return [f"its input cannot be cleared: {error}"]
    recomputed = trace.clear
    faults = [
        f"its {field} does not follow from its input"
        for field in ("flight", "phase", "at", "policy", "guarantee", "digest", "cabins", "relieve")
        if getattr(stored, field) != getattr(recomputed, field)
    ]
    published = [award for award in published if award.clear == stored.id]
    faults += _differences("the clear", stored.awards, recomputed.awards)
    faults += _differences("the award endpoint", published, recomputed.awards)
    if not faults and _ids_by_passenger(stored.awards) != _ids_by_passenger(published):
        faults.append("the clear and the award endpoint give its awards different ids")
    return faults + list(instabilities(trace))


def instabilities(trace: ClearTrace) -> Iterator[str]:
    """Yield a message for each run of a clear's seat matching that passed somebody over.

    For example, a passenger lost a choice that they prefer, in a block that ranks them above one of
    its winners.
    """
    for run in trace.rounds:
        if found := find_instability(*_as_market(trace.contest, run)):
            yield f"it is not stable: {found}"


def _ids_by_passenger(awards: list[Award]) -> dict[str, tuple[str | None, str | None]]:
    return {award.passenger: (award.id, award.clear) for award in awards}


def _differences(source: str, found: list[Award], due: list[Award]) -> Iterator[str]:
    """Yield a message for each difference between the awards `found` and the correct ones, `due`.

    `source` says in the messages where the awards were found.
    """
    expected = {award.passenger: award for award in due}
    for award in found:
        if (due_award := expected.pop(award.passenger, None)) is None:
            yield f"{source} has an award for {award.passenger} that is not due"
            continue
        issued = award.as_issued()
        if due_award.forfeit is None:  # older rules left it to the store's migration to say
            issued = replace(issued, forfeit=None)
        for field in due_award.__struct_fields__:
            if (actual := getattr(issued, field)) != (correct := getattr(due_award, field)):
                yield f"{source} gives {award.passenger} the {field} {actual}, not {correct}"
    for passenger in expected:
        yield f"{source} lacks the award due to {passenger}"


def _as_market(contest: Contest, run: Round) -> tuple[Market, dict[str, Placement | None]]:
    """Restate a seat allocation as plain ranked lists, to check that nobody was passed over.

    Return the passengers' and blocks' lists, and who got what. Priority never falls as the price
    rises, so if any price of a lost choice should have won, its highest should. Its lower prices
    are therefore left out.
    """
    sizes = dict(zip(contest.slots, run.sizes, strict=True))
    ranked: dict[Slot, dict[tuple[str, str], int]] = {slot: {} for slot in contest.slots}
    stayers: dict[str, list[tuple[str, str]]] = {}
    staying: Counter[Slot] = Counter()
    agents: dict[str, list[tuple[str, str]]] = {}
    outcome: dict[str, Placement | None] = {}
    for entrant in sorted(run.lists, reverse=True):
        passenger, home, win = (
            contest.passengers[entrant],
            contest.homes[entrant],
            run.wins.get(entrant),
        )
        wishes: dict[tuple[str, str], None] = {}
        for ladder, rung in _contracts_to_check(run, entrant):
            wishes[ladder.cabin.name, _term(ladder, rung)] = None
            for slot in ladder.cabin.slots:
                if slot.accepts(ladder.channel, passenger.tier):
                    priority = contest.priorities.of(slot, entrant, ladder.channel, rung)
                    ranked[slot][passenger.id, _term(ladder, rung)] = priority
        if win:
            term = _term(win.ladder, win.rung)
            outcome[passenger.id] = Placement(win.ladder.cabin.name, term, win.slot.name)
        elif (stay := contest.stay_slots[entrant]) in sizes:
            block = stay.name if staying[stay] < sizes[stay] else _FINAL
            staying[stay] += 1
            stayers.setdefault(home.name, []).append((passenger.id, _STAY))
            wishes[home.name, _STAY] = None
            ranked[stay][passenger.id, _STAY] = contest.priorities.limit + entrant
            outcome[passenger.id] = Placement(home.name, _STAY, block)
        agents[passenger.id] = list(wishes)

    def block_of(slot: Slot) -> Block:
        best_first = sorted(ranked[slot], key=ranked[slot].__getitem__, reverse=True)
        return Block(slot.name, sizes[slot], best_first)

    branches = {
        cabin.name: [
            *map(block_of, cabin.slots),
            Block(_FINAL, len(agents), stayers.get(cabin.name, [])),
        ]
        for cabin in run.seating
    }
    return Market(agents, branches), outcome


def _contracts_to_check(run: Round, entrant: int) -> Iterator[tuple[Ladder, int]]:
    """Yield the (choice, price index) pairs to test, to check that a passenger was not passed over.

    They are the highest price of each choice that the passenger preferred to what they got, and for
    a choice that won, the price paid and the price just below.
    """
    win = run.wins.get(entrant)
    for ladder in run.lists[entrant]:
        if win and win.ladder is ladder:
            yield from (
                (ladder, rung) for rung in range(max(ladder.low, win.rung - 1), win.rung + 1)
            )
            return
        yield ladder, ladder.top


def _term(ladder: Ladder, rung: int) -> str:
    """Return a label of a choice's channel and its price at index `rung`: "cash at 250"."""
    return f"{ladder.channel.name} at {ladder.channel.rungs[rung]}"
