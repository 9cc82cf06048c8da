"""Whether offering to pay cost anybody the free upgrade, over all the clears of a flight."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Policy
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.lab.flights.outcomes import Outcome
from upgrade_service.lab.flights.scenario import Scenario


class PreferredFree(Struct, frozen=True):
    """Passengers on all the flights together."""

    paid: int
    """Those who paid, and had ranked an eligible free choice higher."""
    missed: int
    """Those of them who would have won such a choice by offering no money."""


def misses(scenario: Scenario, policy: Policy, outcome: Outcome) -> Iterator[tuple[str, bool]]:
    """Each who paid but preferred a free choice, and whether they win one when flown again."""
    flight = scenario.flight
    assessed = assess(flight, policy, "gate", outcome.clear.at)
    free = {
        passenger.id: [
            place
            for place, option in enumerate(options)
            if isinstance(option, Ladder) and option.channel.is_free
        ]
        for passenger, options in assessed.options.items()
    }
    for who, upgrade in outcome.upgrades.items():
        preferred = sum(place < upgrade.wish[0] for place in free[who])
        if not (upgrade.award.paid and preferred):
            continue
        # A party moves together, so none of it offers money.
        party = flight.preferences[who].party
        unpaid = {
            other: replace(request, choices=tuple(request.choices[n] for n in free[other]))
            for other, request in flight.preferences.items()
            if other == who or (party and request.party == party)
        }
        again = replace(scenario, flight=replace(flight, preferences=flight.preferences | unpaid))
        won = again.under(policy).upgrades.get(who)
        yield who, won is not None and won.wish[0] < preferred
