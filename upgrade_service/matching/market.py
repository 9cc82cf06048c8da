"""A matching market: agents rank contracts, and so do the blocks of seats of each branch.

An agent is like a passenger, a branch like a cabin, and a contract's term like a price.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

from msgspec import Struct

Entry: TypeAlias = str | tuple[str, str]
"""A contract as one side lists it: the other side's name and a term. A bare name has term ""."""


class MarketError(ValueError):
    """An error in a market's definition. The message names the entry at fault."""


class Block(Struct, frozen=True, forbid_unknown_fields=True):
    """A group of seats with one order of priority: `(agent, term)` entries, best first."""

    name: str
    seats: int
    priority: Sequence[Entry]


class Placement(Struct, frozen=True):
    """An agent's result: the branch and term that they won, and the block that seats them."""

    branch: str
    term: str
    slot: str


class RankedBlock(Struct, frozen=True):
    """A validated block. Priorities count down to 1, so the higher wins and 0 is unacceptable."""

    name: str
    seats: int
    priorities: dict[Entry, int]


class Market:
    """A validated copy of the agents' lists and the branches' blocks.

    Each agent lists `(branch, term)` entries, best first. Each branch lists its blocks in
    precedence order. What is not listed is unacceptable.

    `lists` and `blocks` are what the engine reads: the same, checked and in one spelling.
    """

    __slots__ = ("blocks", "lists")

    def __init__(
        self, agents: Mapping[str, Sequence[Entry]], branches: Mapping[str, Sequence[Block]]
    ) -> None:
        agent_names, branch_names = set(agents), set(branches)
        self.lists = _all_plain(agents, branch_names) or {
            agent: _ranking(entries, branch_names, f"agent {agent!r}", "branch")
            for agent, entries in agents.items()
        }
        self.blocks = {
            branch: _ranked(branch, list(blocks), agent_names)
            for branch, blocks in branches.items()
        }


def entry(name: str, term: str) -> Entry:
    """Return an item of a ranked list: a name with a term (such as a price), or alone if none."""
    return (name, term) if term else name


def split(listed: Entry) -> tuple[str, str]:
    """Return the name and the term (such as a price) of a ranked list's item. No term gives ""."""
    return (listed, "") if isinstance(listed, str) else listed


def _ranked(branch: str, blocks: Sequence[Block], agents: set[str]) -> list[RankedBlock]:
    """Return a branch's (such as a cabin's) blocks, each with a priority number for each offer.

    Raise `MarketError` for a repeated block name, or an invalid seat count or priority list.
    """
    if (name := _repeated(block.name for block in blocks)) is not None:
        raise MarketError(f"branch {branch!r} lists block {name!r} twice")
    ranked = []
    for block in blocks:
        owner = f"block {block.name!r} of branch {branch!r}"
        if not isinstance(block.seats, int) or block.seats < 0:
            raise MarketError(
                f"{owner} has {block.seats!r} seats; seats must be whole and not negative"
            )
        ranked.append(RankedBlock(block.name, block.seats, _priorities(block, agents, owner)))
    return ranked


def _priorities(block: Block, agents: set[str], owner: str) -> dict[Entry, int]:
    """Return a number for each offer in a block's priority list: 1 for the last, higher for better.

    Raise `MarketError`, naming the block as `owner`, if the list is malformed, repeats an offer or
    names a bidder who is not in `agents`.
    """

    def count_down(entries: Sequence[Entry]) -> dict[Entry, int]:
        return dict(zip(entries, range(len(entries), 0, -1), strict=True))

    # Distinct, known, bare names are the usual case, and the table itself can tell that they are.
    if isinstance(block.priority, (list, tuple)):
        with suppress(TypeError):  # a pair given as a list
            plain = count_down(block.priority)
            if len(plain) == len(block.priority) and agents.issuperset(plain):
                return plain
    return count_down(_ranking(block.priority, agents, owner, "agent"))


def _ranking(entries: Iterable[Entry], known: set[str], owner: str, kind: str) -> tuple[Entry, ...]:
    """Return a best-first list as a tuple, or raise for a malformed, repeated or unknown item.

    Each item becomes a `(name, term)` pair, or a bare name if its term (such as a price) is empty.
    For error messages, `owner` says whose list it is and `kind` what it names.
    """
    if isinstance(entries, (str, set, frozenset)):  # iterable, but no ranking
        raise MarketError(f"{owner} needs a list, best first, not a {type(entries).__name__}")
    listed = tuple(entries)
    return _plain(listed, known) or _checked(listed, known, owner, kind)


def _all_plain(
    agents: Mapping[str, Sequence[Entry]], known: set[str]
) -> dict[str, tuple[Entry, ...]]:
    """Return each bidder's ranked list as a tuple if all hold only distinct `known` names, else {}.

    A name paired with a term, such as a price, also gives {}. This is a fast path: checking the
    lists one by one would cost more than the matching itself.
    """
    if not set(map(type, agents.values())) <= {list, tuple}:
        return {}
    lists = list(map(tuple, agents.values()))
    try:
        distinct = set(lists)
    except TypeError:  # a pair given as a list
        return {}
    plain = sum(map(len, map(known.intersection, distinct))) == sum(map(len, distinct))
    return dict(zip(agents, lists, strict=True)) if plain else {}


def _plain(entries: Sequence[Entry], known: set[str]) -> tuple[Entry, ...]:
    """Return a ranked list as a tuple if it holds only distinct, `known`, bare names, or else ().

    This is the fast path, since one set operation can tell.
    """
    try:
        return tuple(entries) if len(known.intersection(entries)) == len(entries) else ()
    except TypeError:  # a pair given as a list
        return ()


def _checked(entries: Sequence[Entry], known: set[str], owner: str, kind: str) -> tuple[Entry, ...]:
    """Return a ranked list's items as `(name, term)` pairs, or bare names where the term is empty.

    A term is, for example, a price. Raise `MarketError` for a malformed, unknown or repeated item,
    saying whose list it is (`owner`) and what it names (`kind`).
    """
    checked = []
    for listed in entries:
        match listed:
            case str(name):
                term = ""
            case (str(name), str(term)):
                pass
            case _:
                raise MarketError(f"{owner} lists {listed!r}, which is no name or [name, term]")
        if name not in known:
            raise MarketError(f"{owner} lists unknown {kind} {name!r}")
        checked.append(entry(name, term))
    if (twice := _repeated(checked)) is not None:
        raise MarketError(f"{owner} lists {twice!r} twice")
    return tuple(checked)


def _repeated(entries: Iterable[Entry]) -> Entry | None:
    """Return the first entry that is listed more than once, or None."""
    return next((listed for listed, times in Counter(entries).items() if times > 1), None)
