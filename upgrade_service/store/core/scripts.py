"""The Lua scripts in `lua/`. A line `--include NAME` stands for a file of `lua/include/`."""

from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import TypeVar

from upgrade_service.store.connection.client import Script
from upgrade_service.store.connection.pipeline import Argument, pack

T = TypeVar("T")

_MOST_KEYS, _MOST_ARGUMENTS = 900, 3000
"""The most keys and arguments in one call. ElastiCache Serverless takes 3,999 of both together."""


def load_script(name: str) -> Script:
    return Script(_read_lua(name))


def bundle(args: Sequence[Argument]) -> Sequence[Argument]:
    """Return a Lua script's arguments, packed into one if they are too many for one command.

    The script must include `flight.lua`, which unpacks them.
    """
    return args if len(args) <= _MOST_ARGUMENTS else [pack(tuple(args))]


def in_parts(items: Sequence[T], size: int = _MOST_KEYS) -> Iterator[Sequence[T]]:
    """Yield the items in consecutive slices of at most `size`."""
    return (items[start : start + size] for start in range(0, len(items), size))


def _read_lua(name: str) -> str:
    """Return a Lua file's source, with each `--include` line replaced by the file that it names."""
    source = (files("upgrade_service.store") / "lua" / f"{name}.lua").read_text(encoding="utf-8")
    return "\n".join(
        _read_lua(f"include/{line.split()[1]}") if line.startswith("--include ") else line
        for line in source.splitlines()
    )
