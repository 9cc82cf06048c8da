"""The assumptions behind synthetic flights. The files in `config/lab/` explain each."""

import tomllib
from itertools import pairwise
from math import fsum
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta, Struct

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import decode_text, fold
from upgrade_service.files import CONFIG_DIR, blaming

DEFAULT_DEMAND = CONFIG_DIR / "lab" / "demand.toml"

Share: TypeAlias = Annotated[float, Meta(ge=0, le=1)]
Median: TypeAlias = Annotated[float, Meta(ge=0, le=10**9)]
Layout: TypeAlias = dict[str, Annotated[int, Meta(ge=0)]]
"""An aircraft's number of seats, by cabin name."""


class CabinDemand(Struct, frozen=True, forbid_unknown_fields=True):
    """The assumptions for one cabin: how full it is, and what passengers would pay for it."""

    name: str
    load: tuple[Share, Share]
    cash: Median = 0
    miles: Median = 0
    late_buyers: Share = 0
    late_fare: Median = 0

    def __post_init__(self) -> None:
        if self.load[0] > self.load[1]:
            raise ValueError("`load` must give the lower share first")


class ChannelNames(Struct, frozen=True, forbid_unknown_fields=True):
    """The names of the policy's channels through which synthetic passengers ask."""

    status: str = "status"
    cash: str = "cash"
    miles: str = "miles"


class Values(Struct, frozen=True, forbid_unknown_fields=True):
    """The demand file's `[values]` table: a mile's worth, and how passengers' tastes vary."""

    mile: Annotated[float, Meta(ge=10**-6, le=10**6)]
    mile_spread: Annotated[float, Meta(ge=0, le=2)] = 0
    taste: Annotated[float, Meta(ge=0, le=2)] = 0


class Time(Struct, frozen=True, forbid_unknown_fields=True):
    """The demand file's `[time]` table: when late buyers come and no-shows become known."""

    sales_hours: Annotated[float, Meta(ge=1, le=10_000)]
    no_show_hours: Annotated[float, Meta(ge=0, le=10_000)] = 0


class Demand(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A demand file: the assumptions from which synthetic flights and passengers are drawn."""

    currency: Annotated[str, Meta(pattern="^[A-Z]{3}$")]
    tiers: dict[str, Share]
    fares: Annotated[dict[str, Annotated[float, Meta(gt=0, le=10**9)]], Meta(min_length=1)]
    no_show: Share
    in_couples: Share
    asks_by_status: Share
    offers_cash: Share
    offers_miles: Share
    spread: Annotated[float, Meta(ge=0, le=2)]
    copay: Annotated[int, Meta(ge=0, le=10**9)] = 0
    attributes: dict[str, Share | Literal["score"]] = {}
    channels: ChannelNames = ChannelNames()
    reach: Annotated[int, Meta(ge=1, le=limits.CHOICES_PER_PASSENGER // 3)]
    cabins: Annotated[list[CabinDemand], Meta(min_length=2, max_length=limits.CABINS_PER_FLIGHT)]
    layouts: Annotated[list[Layout], Meta(min_length=1)]
    values: Values | None = None
    time: Time | None = None
    basis: str = "Their demand is assumed, and fitted to no airline's data."

    def __post_init__(self) -> None:
        if self.values and any(a.cash <= b.cash for a, b in pairwise(self.cabins)):
            raise ValueError("with `values`, each cabin's `cash` must be above the next one's")
        if self.values and any(cabin.miles for cabin in self.cabins):
            raise ValueError("with `values`, offers in miles follow from `cash`; remove `miles`")
        if not self.time and any(cabin.late_buyers for cabin in self.cabins):
            raise ValueError("`late_buyers` needs a `time` table")
        if any(cabin.late_buyers and not cabin.late_fare for cabin in self.cabins):
            raise ValueError("a cabin with `late_buyers` needs a `late_fare`")
        if fsum(self.tiers.values()) > 1:
            raise ValueError("the shares in `tiers` add up to more than 1")
        if len({fold(cabin.name) for cabin in self.cabins}) < len(self.cabins):
            raise ValueError("two of `cabins` have the same name")
        for n, layout in enumerate(self.layouts):
            if unknown := layout.keys() - {cabin.name for cabin in self.cabins}:
                raise ValueError(f"`layouts[{n}]` names {min(unknown)!r}, which `cabins` does not")
            if sum(layout.values()) > limits.PASSENGERS_PER_FLIGHT:
                raise ValueError(f"`layouts[{n}]` has over {limits.PASSENGERS_PER_FLIGHT:,} seats")


def read_demand(path: Path = DEFAULT_DEMAND) -> Demand:
    with blaming(path):
        try:
            return msgspec.convert(tomllib.loads(decode_text(path.read_bytes())), Demand)
        except (tomllib.TOMLDecodeError, msgspec.ValidationError) as error:
            raise InvalidError("invalid_demand", str(error)) from None
