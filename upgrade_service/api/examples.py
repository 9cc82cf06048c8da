"""The examples in the OpenAPI document.

All are about the manual's synthetic first flight, which the example of `send_events` opens. So no
example that is sent unchanged can touch a real passenger, or a policy in use.
"""

from typing import Any

_FLIGHT = "ZZ1-2030-03-14-SFO"
_DETAILS = {
    "departs_at": "2030-03-14T18:00:00Z",
    "destination": "JFK",
    "policy": "default",
    "gate": "A1",
}
_COLUMNS = ("passenger", "name", "locator", "cabin", "fare", "seat", "status", "tier")
_ROWS = (
    ("A", "ALDORA/ADA", "QX7K2M", "Y", "M", "22A", "checked_in", "gold"),
    ("B", "BERKANEZ/BO", "LT4R9D", "Y", "K", "23C", "checked_in", None),
    ("C", "CASLINI/CAI", "HW3N8P", "Y", "Y", "21F", "checked_in", "silver"),
    ("D", "DORHOLSON/DEV", "ZB6V5S", "J", "C", "1A", "checked_in", "platinum"),
    ("E", "ESTÉVANE/ELI", "MC2G7T", "J", "D", "1C", "boarded", None),
    ("F", "FENNIMARK/FAY", "RD9J4W", "J", "J", None, "booked", "gold"),
    ("G", "GALDORIN/GUS", "KP5X3B", "J", "D", "2C", "checked_in", None),
    ("H", "HOLVERSEN/HAL", "VN8F6L", "Y", "K", None, "booked", None),
)
_FREE = {"cabin": "business", "channel": "status"}
_CASH = {"cabin": "business", "channel": "cash", "up_to": 450}
_SEATING = {"type": "passenger.seated", "passenger": "C", "seat": "21A"}
_COMMANDS = {"commands": [{"type": "actions", "events": [_SEATING]}]}
_SWAP = {"cabins": [{"cabin": "business", "capacity": 8}]}
_POLICY = """name = "example"
currency = "USD"
tiers = ["gold", "silver"]

[[cabins]]
name = "business"

[cabins.channels.status]
min_tier = "silver"

[cabins.channels.cash]
cash = { min = 150, max = 1500, step = 25 }

[[cabins.slots]]
name = "revenue"
seats = "rest"
channels = ["cash", "status"]
rank = ["value", "tier", "requested_at"]

[[cabins]]
name = "economy"
"""


def _event(kind: str, at: str = "2025-03-01T09:00:00Z", /, **fields: Any) -> dict[str, Any]:
    name = "-".join(filter(None, (kind, fields.get("passenger"), fields.get("cabin"), at[:10])))
    return {"id": name, "type": kind, "flight": _FLIGHT, "occurred_at": at, **fields}


def _first_events() -> list[dict[str, Any]]:
    """Return example events for a flight with two open seats, for which three passengers ask."""
    events = [
        _event("flight.updated", **_DETAILS),
        _event("cabin.updated", cabin="business", capacity=6, sold=4),
        _event("cabin.updated", cabin="economy", capacity=30, sold=4),
    ]
    request_fields = {"requested_at": "2025-03-01T09:00:00Z", "currency": "USD"}
    for row, choice in zip(_ROWS, (_FREE, _CASH, _FREE), strict=False):
        passenger, name, locator, *_, tier = row
        booking = {"cabin": "economy", "name": name, "locator": locator, "tier": tier}
        events += [
            _event("passenger.booked", passenger=passenger, **booking),
            _event("passenger.status", passenger=passenger, status="checked_in"),
            _event("preferences.set", passenger=passenger, choices=[choice], **request_fields),
        ]
    return events


_BODIES: dict[str, object] = {
    "send_events": _first_events(),
    "put_manifest": {
        "as_of": "2025-03-03T10:00:00Z",
        **_DETAILS,
        "cabins": [{"cabin": "J", "capacity": 6}, {"cabin": "Y", "capacity": 30}],
        "passengers": [dict(zip(_COLUMNS, row, strict=True)) for row in _ROWS],
    },
    "dry_run": {
        "phase": "gate",
        "events": [
            _event("passenger.status", "2025-03-04T09:00:00Z", passenger="B", status="no_show")
        ],
    },
    "commit_clear": {"phase": "gate"},
    "award_by_hand": {"passenger": "C", "cabin": "business", "note": "Their seat is broken"},
    "confirm_award": {"reference": "payment-1042"},
    "confirm_refund": {"reference": "refund-1042"},
    "revoke_award": {"reason": "declined"},
    "refund_award": {"note": "Their connection was late"},
    "search_awards": {"locator": "LT4R9D"},
    "take_actions": {"events": [_SEATING]},
    "preview_request": {"choices": [_FREE, _CASH]},
    "preview_swap": _SWAP,
    "swap_aircraft": _SWAP,
    "scan_pass": {
        "barcode": "M1CASLINI/CAI         EHW3N8P SFOJFKZZ 0001 073Y021F0001 100",
        "flight": _FLIGHT,
    },
    "preview_commands": _COMMANDS,
    "commit_commands": _COMMANDS,
    "create_link": {"pay_with": ["cash", "miles"], "miles": 60000},
    "save_own_request": {"choices": [_FREE, _CASH]},
    "put_policy": _POLICY,
    "erase_passenger": {"passenger": "C", "flights": [_FLIGHT]},
}
_PATH_VALUES = {"flight": _FLIGHT, "passenger": "C", "airport": "SFO", "gate": "A1"}
_MADE_BY_THE_SERVICE = {
    "award": "An `id` from the flight's awards",
    "clear": "An `id` from the flight's clears",
}


def add_examples(method: str, operation: dict[str, Any]) -> None:
    """Add examples to an OpenAPI operation's body and path parameters.

    An award's or a clear's id cannot be known ahead, so it gets a note on where to find one.
    """
    values = _PATH_VALUES | {"name": "default" if method == "get" else "example"}
    for parameter in operation.get("parameters", ()):
        if (name := parameter["name"]) in _MADE_BY_THE_SERVICE:
            parameter["description"] = _MADE_BY_THE_SERVICE[name]
        elif parameter["in"] == "path" and name in values:
            parameter["example"] = values[name]
    if body := _BODIES.get(operation["operationId"]):
        usual, *_ = operation["requestBody"]["content"].values()
        usual["example"] = body
