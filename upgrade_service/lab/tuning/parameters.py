"""The settings that tuning may change: blocks' seats and order, prices, worths and hold-back."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import islice, permutations
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.clearing.basics.hold_back import hour_in_force
from upgrade_service.clearing.policy.model import Cabin, Channel
from upgrade_service.lab.studies.sales.contenders import ranged_channels, rung_value

Setting: TypeAlias = int | str | Decimal | tuple[str, ...]
Settings: TypeAlias = tuple[Setting, ...]
"""A value for each parameter, in the order of the parameters."""

_MOST_ORDERS = 720
SCALES = tuple(Decimal(2) ** (Decimal(n) / 12) for n in range(-42, 19))
"""The factors by which tuning may scale an amount: about a tenth to almost three, 6% apart."""


class Parameter(Struct, frozen=True):
    """One setting of a policy that tuning may change, with its written and possible values."""

    kind: Literal["seats", "floor", "order", "hold_back", "floors", "ceilings", "worth"]
    """The kind of setting.

    `floor` is one channel's lowest price. `floors` and `ceilings` are the lowest and highest prices
    of all a cabin's channels, as one value.
    """
    cabin: str
    part: str
    """The name of the block or channel, or the hour in a `hold_back` table. Otherwise empty."""
    written: Setting
    values: tuple[Setting, ...]
    """The values that the setting may take, with similar ones side by side."""
    tier: str = ""

    @property
    def is_amount(self) -> bool:
        """Whether the setting is a sum of money that tuning may scale together with the other sums.

        Those are a cabin's lowest and highest prices, and the cash offer that a tier's free request
        counts as when it is ranked against paid ones.
        """
        return self.kind in ("floors", "ceilings", "worth")

    @property
    def label(self) -> str:
        """The setting's name in a report, such as "revenue seats" or "order of blocks"."""
        if self.kind == "hold_back":
            return f"hold_back at {self.part} h" if self.part else "hold_back"
        if self.is_amount:
            return f"{self.tier}'s {self.part} worth" if self.tier else self.kind
        return f"{self.part} {self.kind}" if self.part else "order of blocks"


def parameters_of(policy: Policy, sold_late: Iterable[str] = ()) -> list[Parameter]:
    """Return a policy's tunable settings: blocks' seats and order, lowest prices, seats held back.

    `sold_late` names the cabins whose tickets still sell in the last days. Holding seats back from
    advance clears can pay only there, so it is tuned only there.
    """
    late, params = set(map(policy.cabin, sold_late)), list[Parameter]()
    for cabin in policy.cabins:
        params += _cabin_parameters(cabin)
        if cabin in late and cabin.slots and policy.advance_clears:
            params += _hold_backs(cabin, policy.advance_clears)
    return [param for param in params if len(param.values) > 1]


def calibration_of(
    policy: Policy, flown: Iterable[str], sold_late: Iterable[str]
) -> list[Parameter]:
    """Return the settings to tune when a policy must out-earn an auction.

    For each cabin named in `flown`, they are its blocks' seats and order, its lowest and highest
    prices, and the cash offer that each tier's free request counts as. Seats held back from advance
    clears are tuned too in the cabins named in `sold_late`, whose tickets sell in the last days.
    """
    cabins = [cabin for cabin in policy.cabins if cabin in set(map(policy.cabin, flown))]
    others = [param for param in parameters_of(policy, sold_late) if param.kind != "floor"]
    return [
        param
        for cabin in cabins
        for param in (*_amounts(policy, cabin), *(p for p in others if p.cabin == cabin.name))
        if len(param.values) > 1
    ]


def spell(setting: Setting) -> str:
    """Return a setting's value as text for a report, such as "1,200" or "loyalty > revenue"."""
    if isinstance(setting, tuple):
        return " > ".join(setting)
    return setting if isinstance(setting, str) else f"{setting:,}"


def _cabin_parameters(cabin: Cabin) -> Iterator[Parameter]:
    """Yield a cabin's tunable settings: blocks' seats, channels' lowest prices, blocks' order."""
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


def _amounts(policy: Policy, cabin: Cabin) -> Iterator[Parameter]:
    """Yield a cabin's tunable sums of money: its lowest and highest prices, and tiers' worths.

    A tier's worth is the cash offer that its free request counts as against paid ones. The prices
    to try lie whole price steps apart, by the step of one channel: a cash one if there is any.
    """
    for channel in cabin.channels.values():
        for tier, worth in zip(policy.tiers, channel.worths, strict=False):
            # In two or three significant digits, as a person would write it.
            unit = max(Decimal(10) ** (worth.adjusted() - 2), Decimal(10) ** -policy.decimals)
            yield Parameter("worth", cabin.name, channel.name, worth, _scaled(worth, unit), tier)
    if channels := ranged_channels(policy, cabin):
        lead = min(channels, key=lambda channel: channel.unit != "cash")
        floor, second, ceiling = (_strip_zeros(rung_value(policy, lead, n)) for n in (0, 1, -1))
        yield Parameter("floors", cabin.name, "", floor, _scaled(floor, second - floor))
        yield Parameter("ceilings", cabin.name, "", ceiling, _scaled(ceiling, second - floor))


def _strip_zeros(amount: Decimal) -> Decimal:
    return Decimal(f"{amount.normalize():f}")


def _scaled(amount: Decimal, step: Decimal) -> tuple[Decimal, ...]:
    """Return the positive amounts to try, from about a tenth of `amount` to almost three times it.

    Each is a whole number of `step`s away from `amount`.
    """
    values = {amount + round((scale - 1) * amount / step) * step for scale in SCALES}
    return tuple(sorted(value for value in values if value > 0 or value == amount))


def _hold_backs(cabin: Cabin, clears: list[timedelta]) -> Iterator[Parameter]:
    """Yield the tunable numbers of seats that a cabin holds back from advance clears.

    That is its one `hold_back` number or, if that is a table by hours before departure, each entry
    in force at one of `clears`, the advance clears' times before departure.
    """
    held = cabin.hold_back
    if isinstance(held, int):
        entries = {"": held}
    else:
        read = {hour_in_force(held, time_left) for time_left in clears}
        entries = {str(hour): seats for hour, seats in held.items() if hour in read}
    for hour, seats in entries.items():
        yield Parameter("hold_back", cabin.name, hour, seats, tuple(range(2 * seats + 13)))


def _floors(channel: Channel) -> tuple[Decimal, ...]:
    """Return the lowest prices to try for a channel: from half its own to its middle price.

    They lie whole steps apart, so that the channel's other prices do not move.
    """
    rungs = channel.rungs
    floor, step = rungs[0], rungs[1] - rungs[0]
    below = min(int(floor / 2 / step), len(rungs))
    return (*(floor - n * step for n in range(below, 0, -1)), *rungs[: len(rungs) // 2 + 1])


def _percent(share: Fraction) -> str:
    return f"{Decimal(100 * share.numerator) / share.denominator:f}%"
