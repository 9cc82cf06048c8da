"""A checked policy, in the form that a clear reads.

Tiers, fares and cabins are known by their place in the policy's lists, so the smaller is better.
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
    """One way into one cabin. A channel without a price has the single rung 0."""

    name: str
    unit: Literal["cash", "miles"] | None
    rungs: tuple[Decimal, ...]
    copay: Decimal
    min_tier: int
    exclude_fares: frozenset[str]
    max_party: int | None
    opens_hours: dict[int, Decimal] | None
    """Hours before departure at which each tier may clear in advance. None is any time."""
    closed: bool = False
    """By one flight's own terms."""
    certificate: bool = False
    """Whether a win uses up a certificate. It changes links and words, and never a clear."""
    worths: tuple[Decimal, ...] = ()
    """What a request without a price counts for, by tier and then for no tier. Nobody pays it."""

    @property
    def costs_cash(self) -> bool:
        return self.unit == "cash" or self.copay > 0

    @property
    def is_free(self) -> bool:
        """Whether it has no price, which is all that a clear asks."""
        return self.unit is None and not self.copay

    @property
    def costs_nothing(self) -> bool:
        """Whether it takes neither a price nor a certificate from the passenger."""
        return self.is_free and not self.certificate

    def worth_for(self, tier: int) -> Decimal:
        """Return what a request of this tier counts for under `value`, beside any price."""
        return self.worths[tier] if self.worths else Decimal(0)

    def price(self, rung: int) -> tuple[Decimal, int]:
        """The cash, copay included, and the miles that a rung costs."""
        if self.unit == "miles":
            return self.copay, int(self.rungs[rung])
        return self.copay + self.rungs[rung], 0


class Slot(Struct, frozen=True, eq=False):
    """A block of slots: a number of seats, a share of the cabin's pool, or None for the rest."""

    name: str
    seats: int | Fraction | None
    channels: dict[str, int]
    """The place of each accepted channel under the `channel` criterion."""
    rank: tuple[str, ...]
    min_tier: int

    def accepts(self, channel: Channel, tier: int) -> bool:
        return channel.name in self.channels and tier <= self.min_tier


class Cabin(Struct, frozen=True, eq=False):
    name: str
    index: int
    """Its position in the policy's cabins. The best cabin is 0."""
    sources: frozenset[int]
    hold_back: HoldBack
    channels: dict[str, Channel]
    """By folded name."""
    slots: tuple[Slot, ...]
    """In precedence order."""
    title: str | None = None
    description: str | None = None
    """With the title, what passengers read of the cabin."""

    @property
    def rest(self) -> Slot | None:
        """The block that takes the seats no quota claims. Only a cabin without blocks has none."""
        return next((slot for slot in self.slots if slot.seats is None), None)

    @property
    def has_worths(self) -> bool:
        """Whether some request without a price counts as an offer here."""
        return any(any(channel.worths) for channel in self.channels.values())

    def held_back(self, time_left: timedelta) -> int:
        """The seats that an advance clear leaves for sale, so long before departure."""
        held = self.hold_back
        return held if isinstance(held, int) else held[hour_in_force(held, time_left)]


class ScheduledClear(Struct, frozen=True):
    minutes_before: int
    phase: Phase


class Oversale(Struct, frozen=True):
    """Who moves up free out of an overfull cabin. Any attribute in `exclude` bars them."""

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
    """Units of other currencies for one of its own."""
    forfeit: frozenset[str]
    cabins: tuple[Cabin, ...]
    cabin_index: dict[str, int]
    cabin_names: dict[str, str]
    """Each cabin's name by each of its codes, all folded."""
    source: str
    """The TOML itself, which each stored clear keeps."""
    digest: str
    """Of the source, to tell whether something stored was worked out under this very policy."""
    keep_free: bool = False
    confirm_refunds: bool = False
    rounding_units: dict[str, Decimal] = {}
    """What converted prices are multiples of, where a rate names that."""
    fold: Fold = fold
    """How names compare under it."""

    @property
    def no_tier(self) -> int:
        return len(self.tiers)

    @property
    def advance_clears(self) -> list[timedelta]:
        """How long before departure each one on the schedule runs."""
        return [timedelta(minutes=e.minutes_before) for e in self.schedule if e.phase == "advance"]

    def cabin(self, name: str) -> Cabin | None:
        """The cabin with this name or code."""
        place = self.cabin_index.get(self.fold(name))
        return None if place is None else self.cabins[place]

    def takes(self, currency: str) -> bool:
        return currency == self.currency or currency in self.exchange

    def worth(self, cash: Decimal, miles: int) -> Fraction:
        """What a price counts for in ranking."""
        return Fraction(cash) + miles * Fraction(self.mile_value)

    def ceiling(self, channel: Channel) -> Fraction:
        """Return what a channel's highest price counts for in ranking."""
        return self.worth(*channel.price(-1))

    def format_cash(self, cash: Decimal) -> str:
        return f"{cash:.{self.decimals}f}"
