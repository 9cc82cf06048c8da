"""One flight of any season under one policy, in the few figures that a search needs."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from msgspec import Struct

from upgrade_service.clearing import Flight, Policy
from upgrade_service.lab.outcomes import clear_at_the_gate, requests_of, tier_of
from upgrade_service.lab.season import Season


class Flown(Struct, frozen=True):
    value: float
    """The airline's, in the policy's currency."""
    asked: Counter[str]
    """Passengers who asked and came, by folded tier."""
    upgraded: Counter[str]


def fly(season: Season | Sequence[Flight], index: int, policy: Policy) -> Flown:
    flight = season.flight(index) if isinstance(season, Season) else season[index]
    outcome = clear_at_the_gate(flight, policy)
    awards = outcome.clear.awards
    cash = sum((Decimal(award.cash) for award in awards), Decimal(0))
    tiers = {r.passenger: tier_of(flight, r.passenger) for r in requests_of(flight)}
    return Flown(
        float(policy.worth(cash, sum(award.miles for award in awards))),
        Counter(tiers.values()),
        Counter(tier for passenger, tier in tiers.items() if passenger in outcome.upgrades),
    )
