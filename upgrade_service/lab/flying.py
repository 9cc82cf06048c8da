"""One flight of any season under one policy, in the few figures that a search needs."""

from collections import Counter
from collections.abc import Sequence

from msgspec import Struct

from upgrade_service.clearing import Flight, Policy
from upgrade_service.lab.outcomes import requests_of, tier_of
from upgrade_service.lab.season import Season
from upgrade_service.lab.trips import Trip


class Flown(Struct, frozen=True):
    value: float
    """The airline's, in the policy's currency, less any late fares that it lost."""
    asked: Counter[str]
    """Passengers who asked and came, by folded tier."""
    upgraded: Counter[str]


def fly(season: Season | Sequence[Flight], index: int, policy: Policy) -> Flown:
    trip = season.trip(index) if isinstance(season, Season) else Trip(season[index])
    flight, outcome = trip.flight, trip.under(policy)
    tiers = {r.passenger: tier_of(flight, r.passenger) for r in requests_of(flight)}
    return Flown(
        outcome.value(policy),
        Counter(tiers.values()),
        Counter(tier for passenger, tier in tiers.items() if passenger in outcome.upgrades),
    )
