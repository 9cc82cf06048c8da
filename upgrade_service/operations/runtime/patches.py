"""The difference between two replies, as a JSON Patch (RFC 6902)."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import msgspec
from msgspec import Struct

Operation: TypeAlias = dict[str, object]

_encode = msgspec.json.encode


def diff(old: object, new: object, path: str = "") -> Iterator[Operation]:
    """Only `add`, `remove` and `replace`. What the two share is passed over at no cost."""
    if (
        isinstance(new, Struct)
        and type(old) is type(new)
        and not new.__struct_config__.omit_defaults
    ):
        for field in new.__struct_fields__:
            if (before := getattr(old, field)) is not (after := getattr(new, field)):
                yield from diff(before, after, f"{path}/{field}")
    elif isinstance(old, list) and isinstance(new, list):
        yield from _diff_lists(old, new, path)
    elif old != new or _encode(old) != _encode(new):  # 5 and 5.00 are equal, but not alike
        yield {"op": "replace", "path": path, "value": new}


def _diff_lists(old: list[Any], new: list[Any], path: str) -> Iterator[Operation]:
    """An item that comes or goes costs one operation, wherever it is."""
    shared, tail = min(len(old), len(new)), 0
    if len(old) != len(new):
        while tail < shared and old[-1 - tail] == new[-1 - tail]:
            tail += 1
    end = shared - tail
    for index, (before, after) in enumerate(zip(old[:end], new, strict=False)):
        if before is not after and before != after:
            yield from diff(before, after, f"{path}/{index}")
    for _ in range(len(old) - shared):
        yield {"op": "remove", "path": f"{path}/{end}"}
    for index in range(end, len(new) - tail):
        yield {"op": "add", "path": f"{path}/{index}", "value": new[index]}
