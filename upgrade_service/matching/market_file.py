"""The JSON form of a market."""

import json
from typing import Any, TypeVar

import msgspec

from upgrade_service.matching.market import Block, Entry, Market, MarketError

T = TypeVar("T")


class _MarketFile(msgspec.Struct, forbid_unknown_fields=True):
    agents: dict[str, Any]
    branches: dict[str, Any]
    about: Any = None
    expected: Any = None


def parse_market(text: str) -> Market:
    """Read a matching problem (bidders' lists and blocks of seats) from JSON.

    Raise `MarketError` if it is invalid.
    """
    try:
        document = json.loads(text, object_pairs_hook=_distinct_keys)
    except (json.JSONDecodeError, RecursionError) as error:
        raise MarketError(f"not valid JSON: {error}") from None
    file = _convert(document, _MarketFile, "the market")
    return Market(
        {
            name: _convert(entries, list[Entry], f"agent {name!r}")
            for name, entries in file.agents.items()
        },
        {
            name: _convert(blocks, list[Block], f"branch {name!r}")
            for name, blocks in file.branches.items()
        },
    )


def _convert(value: object, shape: type[T], owner: str) -> T:
    try:
        return msgspec.convert(value, shape)
    except msgspec.ValidationError as error:
        raise MarketError(f"{owner}: {error}") from None


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a dict from a JSON object's pairs, or raise `MarketError` for a repeated key.

    JSON parsers keep the last of two equal keys, which would drop a bidder in silence.
    """
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise MarketError(f"{key!r} is listed twice")
        found[key] = value
    return found
