"""What may be changed in a policy: its quotas, its price floors and the order of its blocks."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice, permutations
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.clearing.policy.model import Cabin, Channel

Setting: TypeAlias = int | str | Decimal | tuple[str, ...]
Settings: TypeAlias = tuple[Setting, ...]
"""One for each parameter."""

_MOST_ORDERS = 720


class Parameter(Struct, frozen=True):
    kind: Literal["seats", "floor", "order"]
    cabin: str
    part: str
    """The block or the channel. An order has none."""
    written: Setting
    values: tuple[Setting, ...]
    """What it may be set to, with like settings side by side."""

    @property
    def label(self) -> str:
        return f"{self.part} {self.kind}" if self.part else "order of blocks"


def parameters_of(policy: Policy) -> list[Parameter]:
    return [each for cabin in policy.cabins for each in _parameters(cabin) if len(each.values) > 1]


def spell(setting: Setting) -> str:
    if isinstance(setting, tuple):
        return " > ".join(setting)
    return setting if isinstance(setting, str) else f"{setting:,}"


def _parameters(cabin: Cabin) -> Iterator[Parameter]:
    for slot in cabin.slots:
        if isinstance(slot.seats, Fraction):
            shares = sorted({slot.seats, *(Fraction(n, 20) for n in range(21))})
            values = tuple(map(_percent, shares))
            yield Parameter("seats", cabin.name, slot.name, _percent(slot.seats), values)
        elif slot.seats is not None:
            counts = tuple(range(2 * slot.seats + 5))
            yield Parameter("seats", cabin.name, slot.name, slot.seats, counts)
    for channel in cabin.channels.values():
        if len(channel.rungs) > 1:
            yield Parameter("floor", cabin.name, channel.name, channel.rungs[0], _floors(channel))
    names = tuple(slot.name for slot in cabin.slots)
    orders = tuple(islice(permutations(names), _MOST_ORDERS))
    yield Parameter("order", cabin.name, "", names, orders)


def _floors(channel: Channel) -> tuple[Decimal, ...]:
    """From half the floor to the middle of the ladder, by whole steps so that prices stay put."""
    rungs = channel.rungs
    floor, step = rungs[0], rungs[1] - rungs[0]
    below = min(int(floor / 2 / step), len(rungs))
    return (*(floor - n * step for n in range(below, 0, -1)), *rungs[: len(rungs) // 2 + 1])


def _percent(share: Fraction) -> str:
    return f"{Decimal(100 * share.numerator) / share.denominator:f}%"
