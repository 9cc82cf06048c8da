"""The Python library's public surface. Run with a pin's folder, it prints that surface as JSON."""

import inspect
import json
import sys
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from upgrade_service import clearing, matching

OPAQUE = {"Flight": ("from_events", "with_awards"), "Policy": ()}
"""Classes whose fields are private, with the methods that are not."""

_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def surface():
    found = {}
    for module in (clearing, matching):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = {"parameters": [] if name in OPAQUE else parameters(thing), "has": []}
            if name in OPAQUE:
                for method in OPAQUE[name]:
                    taken = parameters(getattr(thing, method))
                    found[f"{path}.{method}"] = {"parameters": taken, "has": []}
            elif inspect.isclass(thing):
                found[path]["has"] = _traits(thing)
    return found


def _traits(cls):
    """Its fields, and the public classes that it is one of."""
    fields = getattr(cls, "__struct_fields__", getattr(cls, "_fields", ()))
    public = {*clearing.__all__, *matching.__all__}
    bases = (c for c in cls.__mro__[1:] if c.__name__ in public or c.__module__ == "builtins")
    return [f"field {name}" for name in fields] + [f"base {c.__name__}" for c in bases]


def parameters(function):
    """The name, kind and default of each. The default is None where one is required."""
    try:
        taken = inspect.signature(function).parameters.values()
    except ValueError:  # an exception with the built-in constructor
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in taken]


def call_breaks(old, new):
    """Why a call that fits the old parameters might not fit the new ones."""
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = []
    for place, (name, kind, default) in enumerate(old):
        if name not in today:
            found.append(f"{name} is gone")
            continue
        new_place, new_kind, new_default = today.pop(name)
        moved = kind in _POSITIONAL and new_place != place
        if moved or new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            found.append(f"{name} is passed otherwise")
        if default not in (None, new_default):
            found.append(f"{name} has another default")
    added = (n for n, (_, kind, default) in today.items() if not default and "VAR" not in kind)
    return found + [f"{name} is required" for name in added]


def policy_clears(folder):
    """How each policy that the release shipped clears the pin's flight, in each phase."""
    events = clearing.parse_events((folder / "flight.jsonl").read_bytes())
    flight, at = clearing.Flight.from_events(events), datetime(2030, 3, 12, 12, tzinfo=UTC)
    return {
        f"{path.name} {phase}": json.loads(msgspec.json.encode(result))
        for path in sorted(folder.glob("config/*.toml"))
        for phase in ("advance", "gate")
        for policy in [clearing.parse_policy(path.read_text())]
        for result in [clearing.clear(flight, policy, phase=phase, at=at)]
    }


if __name__ == "__main__":
    print(json.dumps({"names": surface(), "clears": policy_clears(Path(sys.argv[1]))}))
