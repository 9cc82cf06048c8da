"""The seats that an advance clear leaves for sale: a number, or a table by hours to departure."""

import re
from collections.abc import Mapping
from datetime import timedelta
from typing import TypeAlias

HoldBack: TypeAlias = int | dict[int, int]
"""The seats to leave for sale: one number, or a number for each of some hours before departure."""

_HOURS = re.compile("0|[1-9][0-9]{0,3}")
_MOST_ENTRIES = 64


def read_hold_back(given: int | Mapping[str, object]) -> HoldBack:
    """Check and return `hold_back`, the number of seats that an advance clear leaves for sale.

    It may be a table of seats by hours to departure, which is sorted with the most hours first.
    Raises `ValueError`, whose message quotes no input.
    """
    if isinstance(given, int):
        return given
    if not 1 <= len(given) <= _MOST_ENTRIES:
        raise ValueError(f"a table needs 1 to {_MOST_ENTRIES} entries")
    table = {}
    for hours, seats in given.items():
        # TOML reads `1.5 = 2` as a table under the key 1.
        if not _HOURS.fullmatch(hours) or isinstance(seats, dict):
            raise ValueError("each key must be whole hours before departure, from 0 to 9999")
        if type(seats) is not int or seats < 0:
            raise ValueError("each value must be a whole number of seats, 0 or more")
        table[int(hours)] = seats
    return dict(sorted(table.items(), reverse=True))


def hour_in_force(table: dict[int, int], time_left: timedelta) -> int:
    """Return the key that applies at `time_left`, in a table keyed by hours before departure.

    In `{72: 4, 24: 2}` that is 72 until 24 hours are left, even a week ahead, and then 24.
    """
    return min((h for h in table if time_left <= timedelta(hours=h)), default=max(table))
