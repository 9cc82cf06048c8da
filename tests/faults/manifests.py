"""Manifests whose every part carries their number, so that a read shows which ones have landed.

A flight gets two, which race, and no more: a third would mend whatever had been lost.
"""

from tests.support.flights import DEPARTS_AT, minute

_ROWS = 8
_PER_FLIGHT = 2


def flight_of(number):
    return f"ZM{number // _PER_FLIGHT + 1}-2030-03-14-SFO"


def manifest(number):
    edition = _edition(number)
    rows = [
        {"passenger": f"m{n}", "cabin": "economy", "name": f"EDITION/{edition}"}
        | {"seat": f"{edition}{'ABCDEFGH'[n]}"}
        for n in range(_ROWS)
    ]
    return {
        "as_of": minute(edition),
        "departs_at": DEPARTS_AT.isoformat(),
        "destination": "JFK",
        "policy": "default",
        "gate": f"G{edition}",
        "cabins": [{"cabin": name, "capacity": 100 + edition} for name in ("business", "economy")],
        "passengers": rows,
    }


def landed(view):
    """The number of the manifest that a flight shows whole, or None if it shows only parts."""
    shown = (
        view["gate"],
        [cabin["capacity"] for cabin in view["cabins"]],
        sorted((row["id"], row["name"], row["seat"]) for row in view["passengers"]),
    )
    first = (int(view["id"].partition("-")[0].removeprefix("ZM")) - 1) * _PER_FLIGHT
    return next((n for n in range(first, first + _PER_FLIGHT) if shown == _parts(n)), None)


def _edition(number):
    return number % _PER_FLIGHT + 1


def _parts(number):
    sent = manifest(number)
    return (
        sent["gate"],
        [cabin["capacity"] for cabin in sent["cabins"]],
        [(row["passenger"], row["name"], row["seat"]) for row in sent["passengers"]],
    )
