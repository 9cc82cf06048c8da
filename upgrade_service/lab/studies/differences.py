"""Describe how one policy's settings differ from another's, in a few words each."""

from collections.abc import Iterator
from fractions import Fraction

from upgrade_service.clearing import Policy
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.policy.model import Cabin, Channel, Slot

_Terms = dict[str, str]
"""Settings as text, by the name that a report gives them."""


def differences(old: Policy, new: Policy) -> list[str]:
    """Return the changed settings in words, such as "first, business: revenue seats 50% → 100%"."""
    found = list(_changed(_policy_terms(old), _policy_terms(new)))
    cabins: dict[str, list[str]] = {}
    for cabin in old.cabins:
        if twin := new.cabin(cabin.name):
            for change in _cabin_changes(old, cabin, new, twin):
                cabins.setdefault(change, []).append(cabin.name)
    grouped: dict[str, list[str]] = {}
    for change, names in cabins.items():
        grouped.setdefault(", ".join(names), []).append(change)
    return found + [f"{names}: {'; '.join(changes)}" for names, changes in grouped.items()]


def differ_in_timing(old: Policy, new: Policy) -> bool:
    """Return whether the policies differ in settings that matter only with several clears.

    These are the schedule, seats held back, channels' opening times, and whether winners still
    compete in later clears for a better cabin (`stay_listed`) or a free seat (`keep_free`).
    """

    def timing(policy: Policy) -> object:
        held = {fold(cabin.name): cabin.hold_back for cabin in policy.cabins if cabin.hold_back}
        return policy.schedule, policy.stay_listed, policy.keep_free, held

    windows = (
        _describe_windows(old, channel) != _describe_windows(new, twin.channels[name])
        for cabin in old.cabins
        if (twin := new.cabin(cabin.name))
        for name, channel in cabin.channels.items()
        if name in twin.channels
    )
    return timing(old) != timing(new) or any(windows)


def _changed(old: _Terms, new: _Terms, of: str = "") -> Iterator[str]:
    """Yield "name old → new" for each setting that differs, after the prefix `of`."""
    for name in old:
        if old[name] != new[name]:
            yield f"{of} {name} {old[name] or 'none'} → {new[name] or 'none'}".lstrip()


def _cabin_changes(old: Policy, before: Cabin, new: Policy, after: Cabin) -> Iterator[str]:
    """Yield a phrase for each changed setting of a cabin, its blocks and its channels."""
    yield from _changed(_cabin_terms(old, before), _cabin_terms(new, after))
    twins = {slot.name: slot for slot in after.slots}
    for slot in before.slots:
        if twin := twins.get(slot.name):
            yield from _changed(_slot_terms(old, slot), _slot_terms(new, twin), slot.name)
    for name, channel in before.channels.items():
        if other := after.channels.get(name):
            yield from _changed(_channel_terms(old, channel), _channel_terms(new, other), name)


def _policy_terms(policy: Policy) -> _Terms:
    """Return the policy-wide settings as text, by name."""
    schedule = sorted(policy.schedule, key=lambda entry: -entry.minutes_before)
    return {
        "cabins": ", ".join(cabin.name for cabin in policy.cabins),
        "tiers": ", ".join(policy.tier_index),
        "fares": ", ".join(policy.fare_index).upper(),
        "mile_value": f"{policy.mile_value.normalize():f}",
        "party_tier": policy.party_tier,
        "gate_requires_check_in": str(policy.gate_requires_check_in).lower(),
        "stay_listed": str(policy.stay_listed).lower(),
        "keep_free": str(policy.keep_free).lower(),
        "schedule": ", ".join(f"{e.phase} at {e.minutes_before} min" for e in schedule),
    }


def _cabin_terms(policy: Policy, cabin: Cabin) -> _Terms:
    """Return a cabin's settings as text, by name."""
    return {
        "blocks": " > ".join(slot.name for slot in cabin.slots),
        "channels": ", ".join(sorted(cabin.channels)),
        "hold_back": _describe_hold_back(cabin),
        "from": ", ".join(policy.cabins[index].name for index in sorted(cabin.sources)),
    }


def _describe_hold_back(cabin: Cabin) -> str:
    if isinstance(cabin.hold_back, int):
        return str(cabin.hold_back)
    return ", ".join(f"{seats} from {hours} h" for hours, seats in cabin.hold_back.items())


def _slot_terms(policy: Policy, slot: Slot) -> _Terms:
    """Return a block's settings as text, by name."""
    seats = f"{float(slot.seats) * 100:g}%" if isinstance(slot.seats, Fraction) else slot.seats
    ranks = sorted(set(slot.channels.values()))
    equals = (sorted(name for name, at in slot.channels.items() if at == p) for p in ranks)
    return {
        "seats": "rest" if seats is None else str(seats),
        "takes": " > ".join(" = ".join(names) for names in equals),
        "ranks by": ", ".join(slot.rank),
        "min_tier": _tier_name(policy, slot.min_tier),
    }


def _channel_terms(policy: Policy, channel: Channel) -> _Terms:
    """Return a channel's settings as text, by name."""
    low, high = (f"{channel.rungs[end].normalize():,f}" for end in (0, -1))
    return {
        "prices": f"{low} to {high} {channel.unit} in {len(channel.rungs)} rungs"
        if channel.unit
        else "free",
        "worth": ", ".join(
            f"{_tier_name(policy, tier)} {worth.normalize():,f}"
            for tier, worth in enumerate(channel.worths)
            if worth
        ),
        "copay": f"{channel.copay.normalize():f}",
        "min_tier": _tier_name(policy, channel.min_tier),
        "exclude_fares": ", ".join(sorted(channel.exclude_fares)).upper(),
        "max_party": str(channel.max_party or ""),
        "opens": _describe_windows(policy, channel),
    }


def _describe_windows(policy: Policy, channel: Channel) -> str:
    """Return when a channel opens to each tier, as text such as "gold 72 h, silver 24 h"."""
    if channel.opens_hours is None:
        return "any time"
    return ", ".join(
        f"{_tier_name(policy, tier) or 'no tier'} {hours.normalize():f} h"
        for tier, hours in sorted(channel.opens_hours.items())
    )


def _tier_name(policy: Policy, index: int) -> str:
    """Return the name of the tier at this index, or "" for passengers without a tier."""
    return fold(policy.tiers[index]) if index < policy.no_tier else ""
