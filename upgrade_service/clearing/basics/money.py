"""Exact amounts of cash and miles."""

from decimal import Decimal

from upgrade_service.clearing.basics import limits


def is_amount(amount: Decimal) -> bool:
    """Return whether a number is a valid amount: from 0 to 10^12, and short enough to print."""
    if not (amount.is_finite() and 0 <= amount <= limits.AMOUNT):
        return False
    return abs(int(amount.as_tuple().exponent)) <= limits.AMOUNT_DECIMALS


def spell_price(cash: str, currency: str, miles: int, *, certificates: int = 0) -> str:
    """Return a price in words, such as "20,000 miles plus 75.00 USD" or "no charge"."""
    parts = []
    if certificates:
        parts.append("a certificate" if certificates == 1 else f"{certificates} certificates")
    if miles:
        parts.append(f"{miles:,} miles")
    if Decimal(cash):
        parts.append(f"{Decimal(cash):,f} {currency}")
    return " plus ".join(parts) or "no charge"
