"""Events as a booking system repeats them: with fresh ids and dates, and under any cabin name."""

from tests.support.flights import event, just_now

STAMP = ("id", "flight", "occurred_at", "sequence")


def unstamped(said):
    """Return what an event says, which is also its form as an action."""
    return {name: value for name, value in said.items() if name not in STAMP}


def resent(said, occurred_at=None):
    """Return the event with a new id, dated now unless a date is given."""
    return said | {"id": event(said["type"])["id"], "occurred_at": occurred_at or just_now()}


def renamed(said, name_of):
    """Return the event with `name_of(cabin)` in each place where it names a cabin."""
    changes = {field: name_of(said[field]) for field in ("cabin", "bought") if said.get(field)}
    if "choices" in said:
        changes["choices"] = [renamed(choice, name_of) for choice in said["choices"]]
    return said | changes


def memory_of(redis, flight):
    """Return the bytes that a Redis server spends on the keys that name a flight."""
    keys = redis.client.keys(f"*{flight}*")
    assert keys
    return sum(redis.client.memory_usage(key, samples=0) or 0 for key in keys)
