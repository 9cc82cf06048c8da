"""What free requests count for on later selling days. It decides who wins, and is never shown."""

import json
import re
from decimal import Decimal

from tests.airline.world import RATES, Fault, above

# The days before this one are those that the manual gives figures for.
FIRST_SEED_WITH_WORTHS = 2001
MILE_VALUE = Decimal("0.01")

# In dollars. No price or sum of prices is within one unit of these, in any currency or in miles.
WORTHS = {"J": {"gold": "337.19", "silver": "171.41"}, "W": {"gold": "257.37"}}
OWN_WORTHS = [{}, {"gold": "563.83"}, {"silver": "283.37"}, {"gold": "131.63", "silver": "43.29"}]
FIGURES = {
    Decimal(worth) * rate
    for worths in (*WORTHS.values(), *OWN_WORTHS)
    for worth in worths.values()
    for rate in (*RATES.values(), 1 / MILE_VALUE)
}
NUMBER = re.compile(r"(?<=[ \"\[])\d[\d,]*(?:\.\d+)?(?![\w:-])")


def check_page(page):
    """Check that a reply to a passenger has no worth in it, even converted or rounded."""
    text = json.dumps(page)
    for digits in NUMBER.findall(text):
        if any(abs(Decimal(digits.replace(",", "")) - figure) < 1 for figure in FIGURES):
            raise Fault("worth shown", f"{digits} is in {text}")


def check_one_list(flight, upgrades):
    """Check that nobody who asked for business is passed over for a lower offer or worth.

    It holds of a clear that knows everything and splits no party.
    """
    waiting = [
        passenger
        for passenger in flight
        if passenger.present and passenger.seats == 1 and "J" in above(passenger.bought)
        if not (passenger.upgrades or passenger.party or passenger.misfiled)
        if passenger.business_code in flight.business_codes
    ]
    for won in (u for u in upgrades if u.cabin == "J" and u.channel != "operational"):
        value = _value(flight, won)
        for passenger in waiting:
            for choice in (each for each in passenger.choices if each.cabin == "J"):
                best = _best_value(flight, passenger, choice)
                if best is not None and best > value:
                    raise Fault("passed over", f"{passenger.id} has {best}, and {won} {value}")
                if best is not None and (choice.channel == "status") == bool(won.price):
                    what = "outbids a worth" if won.price else "beats an offer for free"
                    if best:
                        flight.note(won.passenger.id, what, f"{value} to {best}")


def _value(flight, upgrade):
    if not upgrade.price:
        return flight.worth(upgrade.cabin, upgrade.passenger)
    return upgrade.price["cash"] / RATES[upgrade.currency] + upgrade.price["miles"] * MILE_VALUE


def _best_value(flight, passenger, choice):
    """Return the most dollars that a choice counts for, or None if it reaches no price."""
    if choice.channel == "status":
        return flight.worth(choice.cabin, passenger)
    if choice.channel == "miles":
        return choice.amount * MILE_VALUE
    prices = [p for p in flight.cash_prices(choice.cabin, passenger) if p <= choice.amount]
    return max(prices) / RATES[passenger.currency] if prices else None
