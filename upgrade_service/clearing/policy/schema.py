"""The tables and keys of a policy file. `file.py` checks what types alone cannot."""

from decimal import Decimal
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct, field

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.policy.model import Phase

Name: TypeAlias = Annotated[str, Meta(min_length=1, max_length=64)]
Names: TypeAlias = Annotated[list[Name], Meta(min_length=1)]
Count: TypeAlias = Annotated[int, Meta(ge=0)]


class _Table(Struct, kw_only=True, forbid_unknown_fields=True):
    pass


class PriceTable(_Table):
    min: Decimal
    max: Decimal
    step: Decimal | None = None


class RateTable(_Table):
    rate: Decimal
    unit: Decimal | None = None


class ChannelTable(_Table):
    cash: PriceTable | None = None
    miles: PriceTable | None = None
    copay: Decimal = Decimal(0)
    certificate: bool = False
    min_tier: Name | None = None
    exclude_fares: tuple[Name, ...] = ()
    max_party: Annotated[int, Meta(ge=1)] | None = None
    opens_hours: Any = None
    worth: dict[str, Any] | None = None


class SlotTable(_Table):
    name: Name
    seats: Count | str
    channels: Annotated[list[Name | Names], Meta(min_length=1)]
    rank: list[str]
    min_tier: Name | None = None


class CabinTable(_Table):
    name: Name
    codes: tuple[Name, ...] = ()
    title: Name | None = None
    description: Annotated[str, Meta(min_length=1, max_length=300)] | None = None
    sources: list[Name] | None = field(default=None, name="from")
    hold_back: Count | dict[str, Any] = 0
    # Converted one by one, because msgspec leaves a dict's keys out of its error paths.
    channels: dict[Name, Any] = field(default_factory=dict)
    slots: tuple[SlotTable, ...] = ()


class ScheduleTable(_Table):
    minutes_before: Annotated[int, Meta(ge=1, le=366 * 24 * 60)]
    phase: Phase


class OversaleTable(_Table):
    rank: list[str]
    exclude: tuple[Name, ...] = ()


class PolicyTable(_Table):
    name: Name
    currency: str
    cabins: Annotated[list[CabinTable], Meta(min_length=1, max_length=limits.CABINS_PER_FLIGHT)]
    mile_value: Decimal | None = None
    tiers: tuple[Name, ...] = ()
    fares: tuple[Name, ...] = ()
    gate_requires_check_in: bool = True
    party_tier: Literal["own", "best"] = "own"
    schedule: tuple[ScheduleTable, ...] = ()
    close_after_minutes: Annotated[int, Meta(ge=0, le=366 * 24 * 60)] | None = None
    stay_listed: bool = False
    keep_free: bool = False
    confirm_refunds: bool = False
    oversale: OversaleTable | None = None
    exchange: dict[str, Any] = field(default_factory=dict)
    forfeit: tuple[Literal["no_show", "offloaded", "cancelled", "declined", "rebooked"], ...] = ()
