"""Exact amounts of cash and miles."""

from decimal import Decimal

from iso4217 import Currency

from upgrade_service.clearing.basics import limits


def currency_decimals(code: str) -> int | None:
    """How many decimals a currency has, or None if ISO 4217 knows no such money."""
    try:
        decimals: int | None = Currency(code).exponent
    except ValueError:
        return None
    return decimals


def is_amount(amount: Decimal) -> bool:
    """Whether it is in range, and short enough to print."""
    if not (amount.is_finite() and 0 <= amount <= limits.AMOUNT):
        return False
    return abs(int(amount.as_tuple().exponent)) <= limits.AMOUNT_DECIMALS


def spell_price(cash: str, currency: str, miles: int) -> str:
    """A price as it is said aloud, always with its currency."""
    parts = [f"{miles:,} miles"] if miles else []
    if Decimal(cash):
        parts.append(f"{Decimal(cash):,f} {currency}")
    return " plus ".join(parts) or "no charge"
