"""Matching an award to the passenger's request: which choice won it, and which are still wanted."""

from decimal import Decimal

from upgrade_service.clearing.basics.rules import Rules
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import record_key
from upgrade_service.clearing.policy.model import OPERATIONAL, Cabin, Policy


def choice_offering(policy: Policy, request: PreferencesSet, award: Award) -> Choice | None:
    """Return the request's choice of an award's cabin and channel that covers its price, or None.

    A choice for a cabin that the policy does not know counts too, since the policy may have dropped
    that name.
    """
    indexes = (
        _index_of_choice_offering(policy, request, award, cabin)
        for cabin in (policy.cabin(award.cabin), None)
    )
    return next((request.choices[index] for index in indexes if index is not None), None)


def was_withdrawn(flight: Flight, policy: Policy, award: Award) -> bool:
    """Return whether the passenger had stopped asking for an award by the time it was made.

    That is so if neither their request at that time nor their present one offers to pay its price.
    """
    request = flight.preferences.get(award.passenger)
    if request is None or award.channel == OPERATIONAL or choice_offering(policy, request, award):
        return False
    request_then = flight.in_force(record_key(request), award.awarded_at)
    return isinstance(request_then, PreferencesSet) and not choice_offering(
        policy, request_then, award
    )


def still_wanted(
    policy: Policy, request: PreferencesSet, award: Award, rules: Rules
) -> frozenset[int]:
    """Return the indexes of the choices that a passenger stays in line for after an award.

    Of the choices ranked above the award, the policy's `stay_listed` setting keeps any for a better
    cabin. If the award was paid for, its `keep_free` setting keeps any free choice for the same
    cabin or a better one.
    """
    if (held := policy.cabin(award.cabin)) is None:
        return frozenset()
    cabins = [policy.cabin(choice.cabin) for choice in request.choices]
    held_choice = _index_of_choice_offering(policy, request, award, held)
    if rules.matches_held_choice_loosely and not award.paid and held in cabins:
        held_choice = cabins.index(held)  # whatever they offered for that cabin, free is as good
    elif rules.matches_held_choice_loosely and held_choice is None:
        held_choice = _index_of_choice_offering(policy, request, award, None)

    def stays(cabin: Cabin, choice: Choice) -> bool:
        if policy.stay_listed and cabin.index < held.index:
            return True
        channel = cabin.channels.get(policy.fold(choice.channel))
        free = channel is not None and channel.is_free
        return policy.keep_free and award.paid and free and cabin.index <= held.index

    above = enumerate(zip(cabins[:held_choice], request.choices, strict=False))
    return frozenset(n for n, (cabin, choice) in above if cabin and stays(cabin, choice))


def _index_of_choice_offering(
    policy: Policy, request: PreferencesSet, award: Award, cabin: Cabin | None
) -> int | None:
    """Return the index of the first choice for a cabin that offers an award's channel and price.

    A `cabin` of None matches any name that the policy does not know. The price is the one recorded
    on the award, so that a change of prices or rates revokes nothing.
    """
    if Decimal(award.cash) and (request.currency or "").upper() != award.currency:
        return None
    way = cabin, policy.fold(award.channel)
    for index, choice in enumerate(request.choices):
        if (policy.cabin(choice.cabin), policy.fold(choice.channel)) == way and _covers_price(
            choice, award
        ):
            return index
    return None


def _covers_price(choice: Choice, award: Award) -> bool:
    """Return whether a choice offers at least an award's price, copay included."""
    cash, amount, agreed = Decimal(award.cash), choice.bid or choice.up_to or 0, choice.copay or 0
    if award.miles:
        return amount >= award.miles and agreed >= cash
    # An award made under version 1 of the rules does not say how much of its cash is copay.
    copay = min(agreed, cash) if award.copay is None else Decimal(award.copay)
    return agreed >= copay and amount >= cash - copay
