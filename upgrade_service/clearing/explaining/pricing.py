"""Why an award costs what it does."""

from decimal import Decimal
from typing import Literal, TypeAlias

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import PreferencesSet
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.policy.tariffs import tariff_of

Pricing: TypeAlias = Literal["lowest", "bid", "bid_rounded", "beats_next", "least"]
"""The reason for an award's price, which names one of the `price.` phrases."""


def pricing_of(award: Award, request: PreferencesSet | None, policy: Policy) -> Pricing | None:
    """Return a code for why an award costs what it does, such as "lowest" or "beats_next".

    `request` and `policy` are those under which it was won. Return None for a free award, or if
    they do not account for the price.
    """
    cabin = policy.cabin(award.cabin)
    channel = cabin and cabin.channels.get(policy.fold(award.channel))
    if not (award.paid and cabin and channel):
        return None
    if tariff_of(policy, channel, award.currency).price(0) == (award.cash, award.miles):
        return "lowest"
    copay = Decimal(award.copay or 0)
    amount = award.miles or Decimal(award.cash) - copay
    for choice in request.choices if request else ():
        way = policy.cabin(choice.cabin), policy.fold(choice.channel)
        same_way = way == (cabin, policy.fold(channel.name))
        if same_way and (choice.copay or 0) >= copay:
            if (choice.up_to or 0) >= amount:
                # What it had to beat may have been a free request, which is no offer.
                return "least" if cabin.has_worths else "beats_next"
            if (choice.bid or 0) >= amount:
                return "bid" if choice.bid == amount else "bid_rounded"
    return None


def pricing_of_held(award: Award, request: PreferencesSet | None, policy: Policy) -> Pricing | None:
    """Return a code, such as "lowest", for why an award made earlier cost what it did, or None.

    It is inferred from the present request and policy. Both may have changed since, so the request
    counts only if it predates the award.
    """
    won_it = award.clear and request and request.occurred_at <= award.awarded_at
    pricing = pricing_of(award, request if won_it else None, policy)
    # It may have had no rival, and cost what was then the lowest price.
    return "least" if pricing == "beats_next" else pricing
