"""Warnings about a policy that is valid, but may not do what its author meant."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from upgrade_service.clearing.basics.currencies import WITHDRAWN
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.policy.model import Cabin, Channel, Policy, Slot


def policy_notes(policy: Policy) -> list[str]:
    """Return warnings about likely mistakes in a valid policy, such as a block with no seats."""
    notes = [
        f"{cabin.name}: {note}" for cabin in policy.cabins for note in _cabin_notes(policy, cabin)
    ]
    kinds = {channel.is_free for cabin in policy.cabins for channel in cabin.channels.values()}
    if kinds == {True, False} and not policy.keep_free:
        notes.append(
            "without `keep_free = true`, whoever pays in one clear can miss a free upgrade that "
            "they ranked higher in the next"
        )
    notes += [
        f"ISO 4217 has withdrawn {code}; prices in it still clear"
        for code in (policy.currency, *policy.exchange)
        if code in WITHDRAWN
    ]
    if policy.fold is not fold:
        notes.append(
            "two of its names differ only in their Unicode form, so events must spell every name "
            "in the form that it has here"
        )
    return notes


def _cabin_notes(policy: Policy, cabin: Cabin) -> Iterator[str]:
    channels = cabin.channels.values()
    if channels and not cabin.sources:
        yield "it has channels, but no cabin to upgrade from"
    if channels and policy.advance_clears and not any(map(cabin.held_back, policy.advance_clears)):
        yield (
            "the schedule's advance clears hold nothing back, so upgrades can take the seats of "
            "late buyers; set `hold_back`, or let `tune` find it"
        )
    for channel in channels:
        accepting = [slot for slot in cabin.slots if channel.name in slot.channels]
        if not accepting:
            yield f"no block accepts {channel.name!r}, so it never clears"
        elif any("value" in slot.rank for slot in accepting):
            yield from _low_ceiling_notes(policy, cabin, channel)
        elif len(channel.rungs) > 1:
            yield f"no block ranks {channel.name!r} by value, so a higher offer never helps"
        elif any(channel.worths):
            yield f"no block ranks {channel.name!r} by value, so its `worth` counts for nothing"
    for slot in cabin.slots:
        if slot.seats == 0:
            yield f"block {slot.name!r} has no seats"
            continue
        refused = [repr(channel.name) for channel in channels if channel.name not in slot.channels]
        if refused:
            yield (
                f"seats in block {slot.name!r} could fly empty, "
                f"because it does not accept {' or '.join(refused)}"
            )
        if any(channel.min_tier > slot.min_tier for channel in channels):
            yield (
                f"seats in block {slot.name!r} could fly empty, "
                f"because it accepts only {policy.tiers[slot.min_tier]} and better"
            )
    if sum(slot.seats for slot in cabin.slots if isinstance(slot.seats, Fraction)) > 1:
        yield "its percentages add up to more than 100, so later blocks get less than they ask"


def _low_ceiling_notes(policy: Policy, cabin: Cabin, channel: Channel) -> Iterator[str]:
    """Yield warnings that a paid channel's highest price is too low to compete with another's.

    That is when it is below the cash that the top tier's free request is ranked as offering, or one
    price increment or more below another paid channel's highest price.
    """
    if channel.is_free:
        return

    def spell(value: Fraction | Decimal) -> str:
        return f"{float(value):,.{policy.decimals}f} {policy.currency}"

    ceiling = policy.ceiling(channel)
    stops = f"the ceiling of {channel.name!r} has a value of {spell(ceiling)}"
    for rival in cabin.channels.values():
        if not any(_compares_by_value(slot, channel, rival) for slot in cabin.slots):
            continue
        if ceiling < rival.worth_for(0):
            yield (
                f"{stops}, so it never beats {policy.tiers[0]}'s worth of "
                f"{spell(rival.worth_for(0))} in {rival.name!r}"
            )
        if len(channel.rungs) > 1 and len(rival.rungs) > 1:
            step = ceiling - policy.worth(*channel.price(-2))
            if policy.ceiling(rival) - ceiling >= step > 0:
                yield (
                    f"{stops}, so it cannot match the ceiling of "
                    f"{spell(policy.ceiling(rival))} in {rival.name!r}"
                )


def _compares_by_value(slot: Slot, one: Channel, other: Channel) -> bool:
    """Return whether a block ever ranks two channels' requests against each other by cash value."""
    if "value" not in slot.rank or not {one.name, other.name} <= slot.channels.keys():
        return False
    by_channel_first = "channel" in slot.rank[: slot.rank.index("value")]
    return not by_channel_first or slot.channels[one.name] == slot.channels[other.name]
