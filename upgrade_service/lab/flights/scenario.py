"""A flight with all that the lab knows of it and a policy does not."""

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
    flight: Flight
    """With every request and no-show, and before any late sale."""
    worths: dict[str, Worth] | None = None
    timeline: Timeline | None = None
    aircraft: str = ""
    """The layout in words, such as "16 business, 150 economy"."""

    def under(self, policy: Policy, clearer: Clearer = clear_once) -> Outcome:
        if self.timeline is None:
            return clearer(self.flight, policy, "gate", self.flight.require_open().departs_at)
        return live_through(self.flight, self.timeline, policy, clearer)

    def without_bystanders(self) -> "Scenario":
        """Return the scenario without the passengers who come and ask for nothing.

        They change no clear of a synthetic flight, and are most of its work.
        """
        flight = self.flight
        statuses = {
            w: s for w, s in flight.statuses.items() if w in flight.preferences or s == "no_show"
        }
        bookings = {who: flight.bookings[who] for who in statuses}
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
        observation = observation_of(self.flight, outcome, valuer)
        if self.worths is not None:
            observation.add("totals", GAIN, sum(self.gain(w, outcome) for w in outcome.upgrades))
            for passenger, tier in self.askers().items():
                observation.add("gain_by_tier", tier, self.gain(passenger, outcome))
        return observation
