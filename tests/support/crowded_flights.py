"""Synthetic flights on which most passengers are in parties that want the same things."""

import random
from dataclasses import replace

from tests.support import flights as build
from tests.support.random_flights import TIERS, random_flight


def party_flight(seed):
    """Every other one is an ordinary random flight, whose parties seldom agree on anything."""
    drawn = random_flight(seed, parties=True)
    if seed % 2:
        return drawn
    rng = random.Random(seed)
    cabins = [name for name in ("first", "business", "premium") if f'"{name}"' in drawn.toml]
    events = [build.seats(name, rng.choice([-1, 0, 1, 2, 3, 3, 4, 5])) for name in cabins]
    for party in range(rng.randint(3, 7)):
        home = rng.choice([*cabins[1:], "economy", "economy"])
        above = cabins[: cabins.index(home)] if home in cabins else cabins
        choices = [_choice(rng, rng.choice(above)) for _ in range(rng.randint(1, 3))]
        for member in range(rng.choice([1, 2, 2, 2, 3])):
            events += build.passenger(
                f"P{party}{member}",
                *choices,
                cabin=home,
                party=f"party{party}",
                tier=rng.choice([*TIERS, None]),
                requested_at=build.minute(rng.randrange(9)),
            )
    return replace(drawn, events=build.flight(events), awards=(), phase="gate")


def _choice(rng, cabin):
    return rng.choice(
        [
            build.free(cabin) | {"copay": 50},
            build.cash(cabin, up_to=rng.choice([150, 200, 250]), copay=50),
            build.miles(cabin, bid=rng.choice([15_000, 25_000]), copay=50),
        ]
    )
