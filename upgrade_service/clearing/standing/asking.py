"""How a passenger's request bears on the award that they hold."""

from decimal import Decimal

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.policy.model import Policy


def place_in_list(policy: Policy, request: PreferencesSet, award: Award) -> int | None:
    """Of the first choice that offers the award's price.

    It goes by the award's own terms, so that a change of prices or rates revokes nothing.
    """
    if Decimal(award.cash) and (request.currency or "").upper() != award.currency:
        return None
    way = policy.cabin(award.cabin), fold(award.channel)
    for place, choice in enumerate(request.choices):
        if (policy.cabin(choice.cabin), fold(choice.channel)) == way and _covers(choice, award):
            return place
    return None


def still_wanted(policy: Policy, request: PreferencesSet, award: Award) -> frozenset[int]:
    """The places of the choices that stay listed: better cabins, ranked above the award."""
    held, above = (
        policy.cabin(award.cabin),
        request.choices[: place_in_list(policy, request, award)],
    )
    cabins = (policy.cabin(choice.cabin) for choice in above)
    return frozenset(
        n for n, cabin in enumerate(cabins) if cabin and held and cabin.place < held.place
    )


def _covers(choice: Choice, award: Award) -> bool:
    cash, amount, agreed = Decimal(award.cash), choice.bid or choice.up_to or 0, choice.copay or 0
    if award.miles:
        return amount >= award.miles and agreed >= cash
    # An award of rules 1 does not say how much of its cash is copay.
    copay = min(agreed, cash) if award.copay is None else Decimal(award.copay)
    return agreed >= copay and amount >= cash - copay
