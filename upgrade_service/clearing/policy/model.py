"""A checked policy, in the form that a clear reads.

Tiers, fares and cabins are known by their index in the policy's lists, so the smaller is better.
"""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.hold_back import HoldBack, hour_in_force
from upgrade_service.clearing.basics.text import Fold, fold

Phase: TypeAlias = Literal["gate", "advance"]

OPERATIONAL = "operational"
"""The channel of awards made by hand, or to relieve an oversale."""


class Channel(Struct, frozen=True, eq=False):
    """One way of asking for one cabin, such as `status` or `cash`, with its prices and limits."""

    name: str
    unit: Literal["cash", "miles"] | None
    rungs: tuple[Decimal, ...]
    """The prices that can be offered, the lowest first. A channel without a price has only 0."""
    copay: Decimal
    min_tier: int
    """The index of the lowest tier that may use the channel."""
    exclude_fares: frozenset[str]
    max_party: int | None
    opens_hours: dict[int, Decimal] | None
    """The hours before departure from which each tier may clear in advance. None is any time."""
    closed: bool = False
    """Whether one flight's `terms.set` event has closed the channel."""
    certificate: bool = False
    """Whether a win uses up a certificate. That affects links and wording, but never who wins."""
    worths: tuple[Decimal, ...] = ()
    """The value at which a free request ranks, by tier and then for no tier. Nobody pays it."""

    @property
    def costs_cash(self) -> bool:
        return self.unit == "cash" or self.copay > 0

    @property
    def is_free(self) -> bool:
        """Whether the channel costs no cash, miles or copay. It may still take a certificate."""
        return self.unit is None and not self.copay

    @property
    def costs_nothing(self) -> bool:
        """Whether the channel takes no cash, no miles and no certificate from the passenger."""
        return self.is_free and not self.certificate

    def worth_for(self, tier: int) -> Decimal:
        """Return the cash that this tier's free request is ranked as offering, or 0 if unset."""
        return self.worths[tier] if self.worths else Decimal(0)

    def price(self, rung: int) -> tuple[Decimal, int]:
        """Return the cash, copay included, and the miles of the channel's price at index `rung`."""
        if self.unit == "miles":
            return self.copay, int(self.rungs[rung])
        return self.copay + self.rungs[rung], 0


class Slot(Struct, frozen=True, eq=False):
    """A block: a share of a cabin's open seats, with its own order of priority."""

    name: str
    seats: int | Fraction | None
    """A number of seats, a fraction of the cabin's open seats, or None for the rest."""
    channels: dict[str, int]
    """The rank of each accepted channel, by name, for the `channel` criterion. The best is 0."""
    rank: tuple[str, ...]
    """The criteria that order requests, such as `tier` or `value`, the most important first."""
    min_tier: int

    def accepts(self, channel: Channel, tier: int) -> bool:
        return channel.name in self.channels and tier <= self.min_tier


class Cabin(Struct, frozen=True, eq=False):
    """A cabin in a policy, with its channels and blocks."""

    name: str
    index: int
    """The cabin's position in the policy's list. The best cabin is 0."""
    sources: frozenset[int]
    """The indexes of the cabins from which passengers may move up to this one."""
    hold_back: HoldBack
    channels: dict[str, Channel]
    """The cabin's channels, by normalised (folded) name."""
    slots: tuple[Slot, ...]
    """The cabin's blocks, in the order in which they are filled."""
    title: str | None = None
    description: str | None = None
    """The text that passengers read about the cabin, with its `title`."""

    @property
    def rest(self) -> Slot | None:
        """The block that gets the seats left by the others. None only if there are no blocks."""
        return next((slot for slot in self.slots if slot.seats is None), None)

    @property
    def has_worths(self) -> bool:
        """Whether any free request for this cabin is ranked as if it offered some cash."""
        return any(any(channel.worths) for channel in self.channels.values())

    def held_back(self, time_left: timedelta) -> int:
        """Return how many seats an advance clear leaves for sale, `time_left` before departure."""
        held = self.hold_back
        return held if isinstance(held, int) else held[hour_in_force(held, time_left)]


class ScheduledClear(Struct, frozen=True):
    minutes_before: int
    phase: Phase


class Oversale(Struct, frozen=True):
    """The rules for who moves up free out of an oversold cabin.

    `rank` orders the passengers, and any attribute in `exclude` bars a passenger.
    """

    rank: tuple[str, ...]
    exclude: tuple[str, ...]


class Policy(Struct, frozen=True, eq=False, kw_only=True):
    """The rules of one airline or route. Make one with `parse_policy`."""

    name: str
    currency: str
    decimals: int
    mile_value: Decimal
    tiers: tuple[str, ...]
    tier_index: dict[str, int]
    fare_index: dict[str, int]
    gate_requires_check_in: bool
    party_tier: Literal["own", "best"]
    schedule: tuple[ScheduledClear, ...]
    close_after_minutes: int | None
    stay_listed: bool
    oversale: Oversale | None
    exchange: dict[str, Decimal]
    """The exchange rates: units of each other currency for one unit of the policy's."""
    forfeit: frozenset[str]
    cabins: tuple[Cabin, ...]
    cabin_index: dict[str, int]
    cabin_names: dict[str, str]
    """The cabin name for each cabin code, both normalised: `{"j": "business"}`."""
    source: str
    """The policy's TOML text, which each stored clear keeps."""
    digest: str
    """A hash of `source`, to tell whether a stored result came from this very policy."""
    keep_free: bool = False
    confirm_refunds: bool = False
    rounding_units: dict[str, Decimal] = {}
    """The multiple to which converted prices are rounded, for each currency that sets one."""
    fold: Fold = fold
    """The function that normalises names for comparing under this policy."""

    @property
    def no_tier(self) -> int:
        """The tier index of a passenger who is not a member, which ranks below every tier."""
        return len(self.tiers)

    @property
    def advance_clears(self) -> list[timedelta]:
        """The time before departure of each scheduled advance clear."""
        return [timedelta(minutes=e.minutes_before) for e in self.schedule if e.phase == "advance"]

    def cabin(self, name: str) -> Cabin | None:
        """Return the cabin with this name or code, or None."""
        index = self.cabin_index.get(self.fold(name))
        return None if index is None else self.cabins[index]

    def takes(self, currency: str) -> bool:
        """Return whether a currency is the policy's own, or has an exchange rate in it."""
        return currency == self.currency or currency in self.exchange

    def worth(self, cash: Decimal, miles: int) -> Fraction:
        """Return a price as one cash amount, for ranking, with miles at the policy's rate."""
        return Fraction(cash) + miles * Fraction(self.mile_value)

    def ceiling(self, channel: Channel) -> Fraction:
        """Return a channel's highest price in the policy's currency, with miles converted."""
        return self.worth(*channel.price(-1))

    def format_cash(self, cash: Decimal) -> str:
        return f"{cash:.{self.decimals}f}"
