"""A flight, together with what only the simulation knows of it."""

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.lab.estimates import Observation
from upgrade_service.lab.flights.outcomes import (
    GAIN,
    Clearer,
    Outcome,
    clear_once,
    observation_of,
    requests_of,
    tier_of,
)
from upgrade_service.lab.flights.timeline import Timeline, live_through
from upgrade_service.lab.flights.values import Worth


class Scenario(Struct, frozen=True):
    """A flight, with what a policy cannot see: upgrades' worth to passengers, and late events."""

    flight: Flight
    """The flight with every request and no-show, and before any late sale."""
    worths: dict[str, Worth] | None = None
    timeline: Timeline | None = None
    aircraft: str = ""
    """The layout in words, such as "16 business, 150 economy"."""

    def under(self, policy: Policy, clearer: Clearer = clear_once) -> Outcome:
        """Simulate the flight's clears under a policy, and return who is upgraded at what price.

        There is one clear, at the gate. If the scenario has a timeline of late sales and no-shows,
        the policy's scheduled clears come first. `clearer` is the function that runs each one.
        """
        if self.timeline is None:
            return clearer(self.flight, policy, "gate", self.flight.require_open().departs_at)
        return live_through(self.flight, self.timeline, policy, clearer)

    def without_bystanders(self) -> "Scenario":
        """Return the scenario without the passengers who show up and ask for no upgrade.

        Those passengers change no clear of a synthetic flight, and are most of its work.
        """
        flight = self.flight
        statuses = {
            passenger: status
            for passenger, status in flight.statuses.items()
            if passenger in flight.preferences or status == "no_show"
        }
        bookings = {passenger: flight.bookings[passenger] for passenger in statuses}
        return replace(self, flight=replace(flight, bookings=bookings, statuses=statuses))

    def askers(self) -> dict[str, str]:
        """Return the tier of each passenger who asked for an upgrade and has not left."""
        return {r.passenger: tier_of(self.flight, r.passenger) for r in requests_of(self.flight)}

    def gain(self, passenger: str, outcome: Outcome) -> float:
        """Return what the passenger's upgrade is worth to them less its price, or 0 without one."""
        if self.worths is None or passenger not in outcome.upgrades:
            return 0
        deal = outcome.upgrades[passenger].deal
        return self.worths[passenger].gain(deal.cabin, deal.cash, deal.miles)

    def observe(self, outcome: Outcome, valuer: Policy) -> Observation:
        """Return an outcome's totals, such as seats and cash, and its upgrade rates.

        If upgrades' worth to passengers is known, add their gains: that worth less the prices paid.
        """
        observation = observation_of(self.flight, outcome, valuer)
        if self.worths is not None:
            observation.add(
                "totals", GAIN, sum(self.gain(passenger, outcome) for passenger in outcome.upgrades)
            )
            for passenger, tier in self.askers().items():
                observation.add("gain_by_tier", tier, self.gain(passenger, outcome))
        return observation
