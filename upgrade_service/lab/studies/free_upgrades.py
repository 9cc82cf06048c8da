"""Check whether offering to pay cost anybody a free upgrade, over all the clears of a flight."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Policy
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.lab.flights.outcomes import Outcome
from upgrade_service.lab.flights.scenario import Scenario


class PreferredFree(Struct, frozen=True):
    """Counts, over all flights, of the passengers who paid though they preferred a free upgrade."""

    paid: int
    """The number who paid, and had ranked an eligible free choice higher."""
    missed: int
    """The number of those payers who would have won such a choice by offering no money."""


def misses(scenario: Scenario, policy: Policy, outcome: Outcome) -> Iterator[tuple[str, bool]]:
    """Yield the id of each payer who ranked a free upgrade higher, and whether they missed one.

    They missed one if they win it when the flight is simulated again with only their free choices.
    """
    flight = scenario.flight
    assessed = assess(flight, policy, "gate", outcome.clear.at)
    free = {
        passenger.id: [
            index
            for index, option in enumerate(options)
            if isinstance(option, Ladder) and option.channel.is_free
        ]
        for passenger, options in assessed.options.items()
    }
    for payer, upgrade in outcome.upgrades.items():
        preferred = sum(index < upgrade.wish[0] for index in free[payer])
        if not (upgrade.award.paid and preferred):
            continue
        # A party moves together, so none of it offers money.
        party = flight.preferences[payer].party
        unpaid = {
            other: replace(request, choices=tuple(request.choices[n] for n in free[other]))
            for other, request in flight.preferences.items()
            if other == payer or (party and request.party == party)
        }
        again = replace(scenario, flight=replace(flight, preferences=flight.preferences | unpaid))
        won = again.under(policy).upgrades.get(payer)
        yield payer, won is not None and won.wish[0] < preferred
