"""A seeded series of synthetic flights, and the assumptions to print beside its results."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from msgspec import Struct

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.flight.events import CabinUpdated
from upgrade_service.lab.flights.demand import Demand, Layout
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.flights.synthetic import synthetic_flight
from upgrade_service.lab.flights.timeline import draw_timeline
from upgrade_service.lab.flights.values import with_values

_DEPARTURE = datetime(2030, 1, 1, 12, tzinfo=UTC)


class FlightGenerator(Struct, frozen=True):
    """A reproducible source of synthetic flights, of which a study measures `flights`."""

    demand: Demand
    seed: int
    flights: int

    def scenario(self, number: int) -> Scenario:
        """Generate the synthetic flight with this number, which is the same on every call.

        Reports measure the flights numbered from 0. Simulated passengers learn their chances on
        those below 0.
        """
        as_of = _DEPARTURE - timedelta(hours=1)
        events = synthetic_flight(
            self.demand, self.seed, number, policy="any", departs_at=_DEPARTURE, as_of=as_of
        )
        flight = Flight.from_records(events[0].flight, events)
        demand, seed, worths = self.demand, f"{self.seed}/{number}", None
        if demand.values:
            flight, worths = with_values(flight, demand, demand.values, seed)
        timeline = draw_timeline(flight, demand, demand.time, seed) if demand.time else None
        cabins = {e.cabin: e.capacity for e in events if isinstance(e, CabinUpdated)}
        return Scenario(flight, worths, timeline, _describe_layout(cabins))

    def assumptions(self) -> list[str]:
        """Return a report's sentences on what the synthetic flights assume of passengers."""
        demand = self.demand
        layouts = "; ".join(map(_describe_layout, demand.layouts))
        tiers = ", ".join(f"{_percent(share)} {tier}" for tier, share in demand.tiers.items())
        loads = ", ".join(f"{c.name} {c.load[0]:.0%} to {c.load[1]:.0%}" for c in demand.cabins)
        return [
            f"Passengers are synthetic. {demand.basis}",
            f"Layouts, each equally likely: {layouts}.",
            f"Seats sold: {loads}. No-shows: {_percent(demand.no_show)}.",
            f"Tiers: {tiers or 'none'}. In couples: {_percent(demand.in_couples)}.",
            f"Of those with a tier, {_percent(demand.asks_by_status)} ask for a free upgrade and "
            f"{_percent(demand.offers_miles)} would pay miles. Of everyone, "
            f"{_percent(demand.offers_cash)} would pay cash."
            + ("" if demand.values else " All rank free before paid."),
            self._describe_offers(),
            *self._describe_timing(),
            "Intervals are 95%, and cover the luck of the draw, not error in these assumptions.",
        ]

    def _describe_offers(self) -> str:
        """Return the report's sentence on how much passengers would pay for each cabin."""
        demand = self.demand
        medians = ", ".join(
            f"{c.name} {c.cash:,.0f} {demand.currency}"
            + ("" if demand.values else f" or {c.miles:,.0f} miles")
            for c in demand.cabins[:-1]
        )
        if not demand.values:
            return f"The median of the most that they would pay: {medians}."
        return (
            f"What a cabin is typically worth to them over {demand.cabins[-1].name}: {medians}; "
            f"and a mile, {demand.values.mile:g}. Their gain is that worth less what they pay. "
            "They rank by it, and offer up to the whole worth."
        )

    def _describe_timing(self) -> list[str]:
        """Return the report's sentences on when clears, late sales and no-shows happen."""
        demand, fixed = self.demand, "A policy changes nobody's wishes or bookings."
        if not demand.time:
            return [f"Each flight has one clear, at the gate. {fixed}"]
        buyers = ", ".join(
            f"{c.name} {_percent(c.late_buyers)} of seats at {c.late_fare:,.0f} {demand.currency}"
            for c in demand.cabins
            if c.late_buyers
        )
        return [
            "Each flight has the policy's scheduled clears, and then one at the gate. Requests "
            "come over 14 days. No-shows become known in the last "
            f"{demand.time.no_show_hours:g} hours, and are refunded. {fixed}",
            f"Late buyers in the last {demand.time.sales_hours:g} hours: {buyers or 'none'}. One "
            "who finds the cabin full is lost. Value is net of the fares that upgrades lost.",
        ]

    def misfits(self, policy: Policy) -> list[str]:
        """Return warnings of the synthetic cabins, tiers, fares or channels that a policy lacks.

        Attributes that the policy ranks by but no synthetic passenger has are noted too. Raise if
        the currencies differ.
        """
        if policy.currency != self.demand.currency:
            raise InvalidError(
                "wrong_currency",
                f"policy {policy.name} is in {policy.currency} and the demand in "
                f"{self.demand.currency}; give --demand a file in {policy.currency}",
            )
        return [f"policy {policy.name} {fault}" for fault in self._misfits(policy)]

    def _misfits(self, policy: Policy) -> Iterator[str]:
        demand = self.demand
        for cabin in demand.cabins:
            if policy.cabin(cabin.name) is None:
                yield f"has no cabin {cabin.name!r}, so nobody moves into or out of it"
        for tier in demand.tiers:
            if policy.fold(tier) not in policy.tier_index:
                yield f"has no tier {tier!r}, which ranks as no tier"
        if policy.fare_index and not policy.fare_index.keys() & map(policy.fold, demand.fares):
            yield "lists none of the demand's fares, so they all rank equal"
        criteria = {c for cabin in policy.cabins for slot in cabin.slots for c in slot.rank}
        for criterion in sorted(criteria):
            if criterion.startswith("attr.") and criterion[5:] not in demand.attributes:
                yield f"ranks by {criterion}, which no synthetic passenger has"
        for channel in (demand.channels.status, demand.channels.cash, demand.channels.miles):
            if not any(policy.fold(channel) in cabin.channels for cabin in policy.cabins):
                yield f"has no channel {channel!r}, so those choices never clear"


def _describe_layout(layout: Layout) -> str:
    """Return an aircraft's layout as text, such as "16 business, 150 economy"."""
    return ", ".join(f"{seats} {cabin}" for cabin, seats in layout.items())


def _percent(share: float) -> str:
    return f"{share * 100:.4g}%"
