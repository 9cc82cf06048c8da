"""How a passenger's request bears on the award that they hold."""

from decimal import Decimal

from upgrade_service.clearing.basics.rules import Rules
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import record_key
from upgrade_service.clearing.policy.model import OPERATIONAL, Cabin, Policy


def choice_offering(policy: Policy, request: PreferencesSet, award: Award) -> Choice | None:
    """Return the choice that offers an award's price, if the request has one.

    A choice for a cabin that the policy does not know counts: it may have dropped that name.
    """
    places = (_place(policy, request, award, cabin) for cabin in (policy.cabin(award.cabin), None))
    return next((request.choices[place] for place in places if place is not None), None)


def was_withdrawn(flight: Flight, policy: Policy, award: Award) -> bool:
    """Whether neither their present request offers its price, nor the one in force at the time."""
    request = flight.preferences.get(award.passenger)
    if request is None or award.channel == OPERATIONAL or choice_offering(policy, request, award):
        return False
    then = flight.in_force(record_key(request), award.awarded_at)
    return isinstance(then, PreferencesSet) and not choice_offering(policy, then, award)


def still_wanted(
    policy: Policy, request: PreferencesSet, award: Award, rules: Rules
) -> frozenset[int]:
    """The places of the choices that stay listed, all of which are ranked above the award."""
    if (held := policy.cabin(award.cabin)) is None:
        return frozenset()
    cabins = [policy.cabin(choice.cabin) for choice in request.choices]
    place = _place(policy, request, award, held)
    if rules.finds_held_choice_by_cabin and not award.paid and held in cabins:
        place = cabins.index(held)  # whatever they offered for that cabin, free is as good
    elif rules.finds_held_choice_by_cabin and place is None:
        place = _place(policy, request, award, None)

    def stays(cabin: Cabin, choice: Choice) -> bool:
        if policy.stay_listed and cabin.index < held.index:
            return True
        channel = cabin.channels.get(policy.fold(choice.channel))
        free = channel is not None and channel.is_free
        return policy.keep_free and award.paid and free and cabin.index <= held.index

    above = enumerate(zip(cabins[:place], request.choices, strict=False))
    return frozenset(n for n, (cabin, choice) in above if cabin and stays(cabin, choice))


def _place(
    policy: Policy, request: PreferencesSet, award: Award, cabin: Cabin | None
) -> int | None:
    """Of the first choice for that cabin that offers the award's price.

    It goes by the award's own terms, so that a change of prices or rates revokes nothing.
    """
    if Decimal(award.cash) and (request.currency or "").upper() != award.currency:
        return None
    way = cabin, policy.fold(award.channel)
    for place, choice in enumerate(request.choices):
        if (policy.cabin(choice.cabin), policy.fold(choice.channel)) == way and _covers(
            choice, award
        ):
            return place
    return None


def _covers(choice: Choice, award: Award) -> bool:
    cash, amount, agreed = Decimal(award.cash), choice.bid or choice.up_to or 0, choice.copay or 0
    if award.miles:
        return amount >= award.miles and agreed >= cash
    # An award of rules 1 does not say how much of its cash is copay.
    copay = min(agreed, cash) if award.copay is None else Decimal(award.copay)
    return agreed >= copay and amount >= cash - copay
