"""A channel's prices in the currency that a passenger pays."""

from decimal import ROUND_HALF_UP, Decimal, localcontext
from functools import lru_cache

from msgspec import Struct

from upgrade_service.clearing.basics.currencies import DECIMALS
from upgrade_service.clearing.policy.model import Channel, Policy


class Tariff(Struct, frozen=True, eq=False):
    """A channel's prices in the currency that a passenger pays.

    `rungs` has one price for each of the channel's, in the same order. An offer ranks by the
    channel's price, not the converted one.
    """

    channel: Channel
    currency: str
    decimals: int
    rungs: tuple[Decimal, ...]
    copay: Decimal

    def price(self, rung: int) -> tuple[str, int]:
        """Return the cash (with copay) and miles at index `rung` of the channel's price list."""
        if self.channel.unit == "miles":
            return self.format_cash(self.copay), int(self.rungs[rung])
        return self.format_cash(self.copay + self.rungs[rung]), 0

    def format_cash(self, cash: Decimal) -> str:
        return f"{cash:.{self.decimals}f}"

    def format_rung(self, amount: Decimal) -> str:
        """Return one of the channel's prices as text: whole miles, or cash with its decimals."""
        return str(int(amount)) if self.channel.unit == "miles" else self.format_cash(amount)


@lru_cache(maxsize=4096)
def tariff_of(policy: Policy, channel: Channel, currency: str) -> Tariff:
    """Return a channel's prices converted to a currency.

    They stay in the policy's currency if the channel costs no cash, or the policy has no exchange
    rate for `currency`.
    """
    rate = policy.exchange.get(currency)
    if rate is None or not channel.costs_cash:
        return Tariff(channel, policy.currency, policy.decimals, channel.rungs, channel.copay)
    decimals, unit = DECIMALS[currency], policy.rounding_units.get(currency)

    def convert(amount: Decimal) -> Decimal:
        with localcontext(prec=60):  # so that the product is exact, and is rounded only once
            if unit and amount:  # a price never rounds to nothing
                return unit * max(1, int((amount * rate / unit).to_integral_value(ROUND_HALF_UP)))
            return (amount * rate).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)

    rungs = tuple(map(convert, channel.rungs)) if channel.unit == "cash" else channel.rungs
    return Tariff(channel, currency, decimals, rungs, convert(channel.copay))
