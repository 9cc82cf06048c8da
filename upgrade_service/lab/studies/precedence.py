"""The variants of a policy with its blocks in every possible order (precedence order)."""

from itertools import permutations, product
from math import factorial, prod

from msgspec.structs import replace

from upgrade_service.clearing import Policy
from upgrade_service.clearing.basics.errors import InvalidError

MOST_ORDERS = 216


def precedence_orders(policy: Policy, only: str | None = None) -> dict[str, Policy]:
    """Return the policy as written and with its blocks in every other order, by a label for each.

    `only` names the one cabin to reorder. Without it, all cabins vary.
    """
    varied = policy.cabins if only is None else [policy.cabin(only)]
    if None in varied:
        raise InvalidError("unknown_cabin", f"--cabin: policy {policy.name} has no {only!r}")
    count = prod(factorial(len(cabin.slots)) for cabin in policy.cabins if cabin in varied)
    if count == 1:
        raise InvalidError(
            "one_order",
            f"policy {policy.name} has no two blocks to put in another order"
            f"{f' in {only}' if only else ''}; give a second --policy",
        )
    if count > MOST_ORDERS:
        raise InvalidError(
            "too_many_orders",
            f"policy {policy.name} has {count:,} precedence orders, and the limit is "
            f"{MOST_ORDERS}; vary one cabin with --cabin, or write the orders as policies",
        )
    versions = (
        [replace(cabin, slots=slots) for slots in permutations(cabin.slots)]
        if cabin in varied
        else [cabin]
        for cabin in policy.cabins
    )
    orders = [replace(policy, cabins=cabins) for cabins in product(*versions)]
    return {_changes(policy, order) or f"{policy.name} as written": order for order in orders}


def _changes(written: Policy, order: Policy) -> str:
    """Return a label for the reordered blocks, such as "first, business: loyalty > revenue"."""
    cabins: dict[str, list[str]] = {}
    for old, new in zip(written.cabins, order.cabins, strict=True):
        if new.slots != old.slots:
            cabins.setdefault(" > ".join(slot.name for slot in new.slots), []).append(new.name)
    return "; ".join(f"{', '.join(names)}: {blocks}" for blocks, names in cabins.items())
