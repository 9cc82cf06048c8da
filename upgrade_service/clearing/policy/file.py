"""Parsing and checking a policy's TOML. Errors name the key and the reason."""

import hashlib
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NoReturn, TypeVar
from unicodedata import normalize

import msgspec
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.currencies import DECIMALS
from upgrade_service.clearing.basics.errors import PolicyError
from upgrade_service.clearing.basics.hold_back import read_hold_back
from upgrade_service.clearing.basics.money import is_amount
from upgrade_service.clearing.basics.text import Fold, fold, fold_case
from upgrade_service.clearing.policy.model import (
    OPERATIONAL,
    Cabin,
    Channel,
    Oversale,
    Policy,
    ScheduledClear,
    Slot,
)
from upgrade_service.clearing.policy.schema import (
    CabinTable,
    ChannelTable,
    OversaleTable,
    PolicyTable,
    PriceTable,
    RateTable,
    SlotTable,
)

T = TypeVar("T")

_PERSONAL_CRITERIA = ("tier", "fare", "booked_cabin", "requested_at")
_CRITERIA = ("channel", "value", *_PERSONAL_CRITERIA)
_PERCENTAGE = re.compile(r"([0-9]{1,3}(?:\.[0-9]{1,6})?) ?%")


def parse_policy(text: str) -> Policy:
    """Read a policy from TOML, or raise `PolicyError`."""
    try:
        return read_policy(text, fold)
    except PolicyError as error:
        # A policy may tell two names apart by their Unicode form alone.
        with suppress(PolicyError):
            return read_policy(text, fold_case)
        raise error from None


def read_policy(text: str, fold: Fold) -> Policy:
    """Parse and check a policy's TOML, comparing the names in it as normalised by `fold`."""
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise PolicyError(f"not valid TOML: {error}") from None
    return _Reader(_convert(document, PolicyTable, ""), fold).policy(text)


class _Reader:
    """A builder of a checked `Policy` from its TOML tables, with a method for each kind of table.

    Each `key` argument is the path of a TOML key, for error messages.
    """

    def __init__(self, table: PolicyTable, fold: Fold) -> None:
        self.table = table
        self.fold = fold
        self.currency = table.currency.strip().upper()
        decimals = DECIMALS.get(self.currency)
        if decimals is None:
            _refuse("currency", f"{table.currency!r} is not an ISO 4217 currency")
        self.decimals = decimals
        self.tiers = self.index_names(([tier] for tier in table.tiers), "tiers")
        self.cabins = self.index_names(((c.name, *c.codes) for c in table.cabins), "cabins")

    def policy(self, source: str) -> Policy:
        table = self.table
        self.index_names([[table.name]], "name")
        self.index_names(([str(entry.minutes_before)] for entry in table.schedule), "schedule")
        rates, units = self.exchange()
        return Policy(
            name=table.name.strip(),
            currency=self.currency,
            decimals=self.decimals,
            mile_value=_amount(table.mile_value or Decimal(0), 12, "mile_value"),
            tiers=tuple(tier.strip() for tier in table.tiers),
            tier_index=self.tiers,
            fare_index=self.index_names(([fare] for fare in table.fares), "fares"),
            gate_requires_check_in=table.gate_requires_check_in,
            party_tier=table.party_tier,
            schedule=tuple(ScheduledClear(e.minutes_before, e.phase) for e in table.schedule),
            close_after_minutes=table.close_after_minutes,
            stay_listed=table.stay_listed,
            keep_free=table.keep_free,
            confirm_refunds=table.confirm_refunds,
            oversale=self.oversale(table.oversale) if table.oversale else None,
            exchange=rates,
            rounding_units=units,
            fold=self.fold,
            forfeit=frozenset(table.forfeit),
            cabins=tuple(self.cabin(cabin, index) for index, cabin in enumerate(table.cabins)),
            cabin_index=self.cabins,
            cabin_names={
                self.fold(code): self.fold(cabin.name)
                for cabin in table.cabins
                for code in cabin.codes
            },
            source=source,
            digest=hashlib.sha256(source.encode(errors="replace")).hexdigest()[:16],
        )

    def exchange(self) -> tuple[dict[str, Decimal], dict[str, Decimal]]:
        """Return the policy's exchange rates, and the amounts to round prices to, by currency."""
        rates, units = {}, {}
        self.index_names(([code] for code in self.table.exchange), "exchange")
        for name, given in self.table.exchange.items():
            code, key = name.strip().upper(), f"exchange.{name}"
            if code not in DECIMALS:
                _refuse(key, f"{name!r} is not an ISO 4217 currency")
            if code == self.currency:
                _refuse(key, "it is the policy's own currency")
            rate = given
            if isinstance(given, dict):
                table = _convert(given, RateTable, key)
                rate = table.rate
                if table.unit is not None:
                    units[code] = _amount(table.unit, DECIMALS[code], f"{key}.unit")
                    if not units[code]:
                        _refuse(f"{key}.unit", "it must be above 0")
            rates[code] = _amount(_convert(rate, Decimal, key), 12, key)
            if not rates[code]:
                _refuse(key, "a rate must be above 0")
        return rates, units

    def cabin(self, table: CabinTable, index: int) -> Cabin:
        key = f"cabins[{index}]"
        sources = lower = frozenset(range(index + 1, len(self.table.cabins)))
        if table.sources is not None:
            sources = frozenset(
                self.find(self.cabins, s, "cabin", f"{key}.from") for s in table.sources
            )
            if not sources <= lower:
                _refuse(f"{key}.from", f"every cabin in it must come below {table.name!r}")
        self.index_names(([name] for name in table.channels), f"{key}.channels")
        channels = {
            self.fold(name): self.channel(name, options, f"{key}.channels.{name}")
            for name, options in table.channels.items()
        }
        self.index_names(([slot.name] for slot in table.slots), f"{key}.slots")
        slots = tuple(
            self.slot(s, channels, f"{key}.slots[{n}]") for n, s in enumerate(table.slots)
        )
        rests = sum(slot.seats is None for slot in slots)
        if (channels or slots) and rests != 1:
            _refuse(f"{key}.slots", f'exactly one block must have seats = "rest", not {rests}')
        title, about = ((text or "").strip() or None for text in (table.title, table.description))
        try:
            hold_back = read_hold_back(table.hold_back)
        except ValueError as error:
            _refuse(f"{key}.hold_back", f"{error}, as in {{ 72 = 4, 24 = 2 }}")
        return Cabin(table.name.strip(), index, sources, hold_back, channels, slots, title, about)

    def channel(self, name: str, options: object, key: str) -> Channel:
        table = _convert(options, ChannelTable, key)
        if self.fold(name) == OPERATIONAL:
            _refuse(key, f"the name {OPERATIONAL!r} is reserved for awards by hand")
        if table.cash and table.miles:
            _refuse(key, "a channel has at most one of `cash` and `miles`; use `copay` for both")
        rungs: tuple[Decimal, ...] = (Decimal(0),)
        if table.cash:
            rungs = read_rungs(table.cash, self.decimals, f"{key}.cash")
        elif table.miles:
            rungs = read_rungs(table.miles, 0, f"{key}.miles")
        channel = Channel(
            name=name.strip(),
            unit="cash" if table.cash else "miles" if table.miles else None,
            rungs=rungs,
            copay=_amount(table.copay, self.decimals, f"{key}.copay"),
            min_tier=self.tier(table.min_tier, f"{key}.min_tier"),
            exclude_fares=frozenset(
                self.index_names([table.exclude_fares], f"{key}.exclude_fares")
            ),
            max_party=table.max_party,
            certificate=table.certificate,
            opens_hours=self.opens_hours(table.opens_hours, f"{key}.opens_hours"),
        )
        if table.worth is None:
            return channel
        key = f"{key}.worth"
        self.index_names(([tier] for tier in table.worth), key)
        worths = {self.tier(tier, key): worth for tier, worth in table.worth.items()}
        return with_worths(channel, worths, self.table.tiers, self.decimals, key)

    def opens_hours(self, hours: object, key: str) -> dict[int, Decimal] | None:
        """Return how many hours before departure a channel opens to each tier, by tier index.

        `hours` is the policy file's setting: one number for all, a table by tier, or None if unset.
        """
        if hours is None:
            return None
        if not isinstance(hours, dict):
            everybody = _amount(_convert(hours, Decimal, key), 6, key)
            return dict.fromkeys(range(len(self.tiers) + 1), everybody)
        self.index_names(([tier] for tier in hours), key)
        return {
            self.tier(tier, key): _amount(
                _convert(tier_hours, Decimal, f"{key}.{tier}"), 6, f"{key}.{tier}"
            )
            for tier, tier_hours in hours.items()
        }

    def slot(self, table: SlotTable, channels: dict[str, Channel], key: str) -> Slot:
        groups = [[group] if isinstance(group, str) else group for group in table.channels]
        accepted = {
            self.find(channels, name, "channel", f"{key}.channels"): rank
            for name, rank in self.index_names(groups, f"{key}.channels").items()
        }
        _check_rank(table.rank, _CRITERIA, f"{key}.rank")
        ranks_miles = "value" in table.rank and any(c.unit == "miles" for c in accepted)
        if ranks_miles and self.table.mile_value is None:
            _refuse("mile_value", f"it is needed, because {key} ranks miles by value")
        return Slot(
            name=table.name.strip(),
            seats=read_seats(table.seats, f"{key}.seats"),
            channels={channel.name: rank for channel, rank in accepted.items()},
            rank=self.criteria(table.rank),
            min_tier=self.tier(table.min_tier, f"{key}.min_tier"),
        )

    def tier(self, name: str | None, key: str) -> int:
        """Return a loyalty tier's position in the policy's list, or one past the last for None.

        Raise `PolicyError` about the setting `key` if there is no such tier.
        """
        return len(self.tiers) if name is None else self.find(self.tiers, name, "tier", key)

    def index_names(self, groups: Iterable[Iterable[str]], key: str) -> dict[str, int]:
        """Map each normalised name to the position in `groups` of the list that holds it.

        Raise `PolicyError` about the setting `key` if a name is blank or in two lists.
        """
        indexes: dict[str, int] = {}
        for index, group in enumerate(groups):
            for name in group:
                if not self.fold(name):
                    _refuse(key, "a name is blank")
                if indexes.setdefault(self.fold(name), index) != index:
                    _refuse(key, f"{name!r} is listed twice")
        return indexes

    def find(self, known: dict[str, T], name: str, kind: str, key: str) -> T:
        """Return the value in `known` for a name, or raise `PolicyError` about the setting `key`.

        The error lists the known names, and says what `kind` of name was wanted, such as "tier".
        """
        if self.fold(name) not in known:
            _refuse(
                key, f"unknown {kind} {name!r}; known here: {', '.join(sorted(known)) or 'none'}"
            )
        return known[self.fold(name)]

    def oversale(self, table: OversaleTable) -> Oversale:
        _check_rank(table.rank, _PERSONAL_CRITERIA, "oversale.rank")
        excluded = (name.removeprefix("attr.") for name in table.exclude)
        return Oversale(self.criteria(table.rank), self.criteria(excluded))

    def criteria(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return the names of ranking criteria or attributes in normal Unicode form.

        Their letter case stays as it is, because it counts in an attribute's name.
        """
        return tuple(name if self.fold is fold_case else normalize("NFKC", name) for name in names)


def _check_rank(rank: list[str], known: tuple[str, ...], key: str) -> None:
    for criterion in rank:
        if criterion not in known and not re.fullmatch(r"attr\..+", criterion):
            _refuse(key, f"unknown criterion {criterion!r}; use {', '.join(known)} or attr.NAME")
        if rank.count(criterion) > 1:
            _refuse(key, f"{criterion!r} is listed twice")


def read_rungs(price: PriceTable, decimals: int, key: str) -> tuple[Decimal, ...]:
    """Return every price from `min` to `max` by `step`, or raise `PolicyError` about `key`."""
    low = _amount(price.min, decimals, f"{key}.min")
    high = _amount(price.max, decimals, f"{key}.max")
    step = _amount(price.step or Decimal(0), decimals, f"{key}.step")
    if low > high:
        _refuse(key, f"`min` ({low}) is above `max` ({high})")
    if low == high:
        return (low,)
    if not step:
        _refuse(f"{key}.step", "it must be above 0 unless `min` equals `max`")
    count = int((high - low) // step) + 1
    if count > limits.RUNGS_PER_CHANNEL:
        _refuse(key, f"it has {count:,} rungs, and the limit is {limits.RUNGS_PER_CHANNEL:,}")
    return tuple(low + n * step for n in range(count))


def with_worths(
    channel: Channel, given: Mapping[int, object], tiers: Sequence[str], decimals: int, key: str
) -> Channel:
    """Return a copy of a free channel, with a cash amount set for each tier's requests.

    A free request is ranked against paid offers as if it offered that amount. `given` has the
    amounts by index in `tiers`, and other tiers keep theirs. Raise `PolicyError` about the setting
    `key` if the channel is not free, or a tier's amount is invalid or below a lower tier's.
    """
    if not channel.is_free:
        _refuse(key, "only a channel without `cash`, `miles` or `copay` can have a worth")
    worths = [channel.worth_for(tier) for tier in range(len(tiers) + 1)]
    for tier, worth in given.items():
        tier_key = f"{key}.{tiers[tier]}"
        worths[tier] = _amount(_convert(worth, Decimal, tier_key), decimals, tier_key)
    for (better, better_worth), (lesser, worth) in pairwise(zip(tiers, worths, strict=False)):
        if better_worth < worth:
            _refuse(key, f"{better} ({better_worth}) must be worth at least {lesser} ({worth})")
    return replace(channel, worths=tuple(worths))


def read_seats(seats: int | str, key: str) -> int | Fraction | None:
    """Parse a block's `seats`: a count, a percentage (as a fraction), or "rest" (as None)."""
    if isinstance(seats, int):
        return seats
    if fold(seats) == "rest":
        return None
    found = _PERCENTAGE.fullmatch(seats.strip())
    if found is None or Fraction(found[1]) > 100:
        _refuse(key, f'{seats!r} is not a number, a percentage up to "100%", or "rest"')
    return Fraction(found[1]) / 100


def _amount(amount: Decimal, decimals: int, key: str) -> Decimal:
    """Return an amount, or raise `PolicyError` if it is out of range or has too many decimals."""
    if not is_amount(amount):
        _refuse(key, f"{amount} is not a number from 0 to 10^12")
    if amount != round(amount, decimals):
        _refuse(key, f"{amount} has more than {decimals} decimals")
    return abs(amount)  # no -0


def _convert(value: object, shape: type[T], key: str) -> T:
    """Convert a TOML value to a type, or raise a `PolicyError` that names the key at fault."""
    try:
        return msgspec.convert(value, shape)
    except msgspec.ValidationError as error:
        reason, _, path = str(error).partition(" - at `$")
        _refuse((key + path.rstrip("`")).lstrip(".") or "top level", reason)


def _refuse(key: str, reason: str) -> NoReturn:
    raise PolicyError(f"{key}: {reason}") from None
