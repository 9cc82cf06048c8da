"""The airline's systems do not agree on what a cabin is called: each picks its code or its name."""

from tests.support.resends import renamed

NAMES = {"J": "business", "W": "premium", "Y": "economy"}


def any_name(cabin, rng):
    """Return the cabin's code or its name. A code that a policy may lack is left as it is."""
    return rng.choice([cabin, NAMES.get(cabin, cabin)])


def with_any_names(event, rng):
    """Return the event with a separate pick for each place where it names a cabin."""
    return renamed(event, lambda cabin: any_name(cabin, rng))
