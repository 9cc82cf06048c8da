"""Simulate a flight's last days: requests, late sales and no-shows, between a policy's clears."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Award, Flight, Policy
from upgrade_service.clearing.policy.model import ScheduledClear
from upgrade_service.clearing.standing.lapses import lapsed_awards
from upgrade_service.lab.flights.demand import Demand, Time
from upgrade_service.lab.flights.outcomes import Clearer, Outcome, TimelineTotals, Upgrade

_SALES_CLOSE_HOURS = 1


class Buyer(Struct, frozen=True):
    """A late customer, who buys a ticket in this cabin at full fare if it has a seat left."""

    at: datetime
    cabin: str
    fare: float


class Timeline(Struct, frozen=True):
    """The late buyers and no-shows of a flight's last days, which no policy changes."""

    buyers: list[Buyer]
    """The late buyers, earliest first."""
    no_shows: dict[str, datetime]
    """The time at which each no-show becomes known, by passenger id."""


def draw_timeline(flight: Flight, demand: Demand, time: Time, seed: str) -> Timeline:
    """Draw at random when a flight's late buyers come, and when its no-shows become known."""
    random, departure = Random(f"{seed}/time"), flight.require_open().departs_at
    seats = {cabin.cabin: cabin.capacity for cabin in flight.cabins}
    buyers = [
        Buyer(departure - timedelta(hours=hours), cabin.name, cabin.late_fare)
        for cabin in demand.cabins
        for hours in _arrivals(random, cabin.late_buyers * seats.get(cabin.name, 0), time)
    ]
    known: dict[str, datetime] = {}
    no_shows = {}
    for passenger, status in flight.statuses.items():
        if status == "no_show":
            request = flight.preferences.get(passenger)
            at = departure - timedelta(hours=random.uniform(0, time.no_show_hours))
            no_shows[passenger] = known.setdefault((request and request.party) or passenger, at)
    return Timeline(sorted(buyers, key=lambda buyer: buyer.at), no_shows)


def _arrivals(random: Random, mean: float, time: Time) -> Iterator[float]:
    """Yield late buyers' arrival times in hours before departure, as a Poisson process."""
    clock = random.expovariate(1)
    while clock < mean:
        yield _SALES_CLOSE_HOURS + (time.sales_hours - _SALES_CLOSE_HOURS) * clock / mean
        clock += random.expovariate(1)


class _RunningFlight:
    """The state of a flight during its simulated last days: seats sold and upgrades given."""

    def __init__(self, flight: Flight, timeline: Timeline, policy: Policy) -> None:
        self._final, self._timeline, self._policy = flight, timeline, policy
        self._coming = timeline.buyers[::-1]
        self._sold = Counter({cabin.cabin: cabin.sold or 0 for cabin in flight.cabins})
        self._capacity = {cabin.cabin: cabin.capacity for cabin in flight.cabins}
        self._upgrades: dict[str, Upgrade] = {}
        self.sales: list[Buyer] = []

    @property
    def awards(self) -> tuple[Award, ...]:
        return tuple(upgrade.award for upgrade in self._upgrades.values())

    def sell_until(self, at: datetime) -> None:
        """Sell a seat to each late buyer who comes by `at` and finds room in their cabin.

        The airline never oversells a cabin, and never takes an upgrade back to sell its seat.
        """
        while self._coming and self._coming[-1].at <= at:
            buyer = self._coming.pop()
            if self._count_seated(buyer.cabin, buyer.at) < self._capacity[buyer.cabin]:
                self._sold[buyer.cabin] += 1
                self.sales.append(buyer)

    def _count_seated(self, cabin: str, at: datetime) -> int:
        """Return how many seats of a cabin are taken at `at`, after upgrades and known no-shows."""
        gone = {passenger for passenger, known in self._timeline.no_shows.items() if known <= at}
        moved = {
            passenger: u.deal.cabin
            for passenger, u in self._upgrades.items()
            if passenger not in gone
        }
        left = sum(self._final.bookings[passenger].cabin == cabin for passenger in (*gone, *moved))
        return self._sold[cabin] - left + list(moved.values()).count(cabin)

    def clear(self, entry: ScheduledClear, clearer: Clearer) -> Outcome:
        """Advance to a scheduled clear's time, run the clear, and return all upgrades so far.

        Late sales are made first, and awards that have become void, as by a no-show, are dropped.
        """
        at = self._final.require_open().departs_at - timedelta(minutes=entry.minutes_before)
        self.sell_until(at)
        flight = self._as_known(at)
        for lapsed in lapsed_awards(flight, self._policy, at):
            del self._upgrades[lapsed.passenger]
        outcome = clearer(replace(flight, awards=self.awards), self._policy, entry.phase, at)
        self._upgrades |= outcome.upgrades
        return replace(outcome, upgrades=dict(self._upgrades))

    def _as_known(self, at: datetime) -> Flight:
        """Return the flight as it is known at `at`, without later requests and no-shows."""
        final, no_shows = self._final, self._timeline.no_shows
        return replace(
            final,
            cabins=[replace(cabin, sold=self._sold[cabin.cabin]) for cabin in final.cabins],
            statuses=final.statuses
            | {passenger: "booked" for passenger in no_shows if no_shows[passenger] > at},
            preferences={
                passenger: request
                for passenger, request in final.preferences.items()
                if (request.requested_at or at) <= at
            },
            awards=self.awards,
        )


def live_through(flight: Flight, timeline: Timeline, policy: Policy, clearer: Clearer) -> Outcome:
    """Run the policy's scheduled clears and then one at the gate, with late sales in between.

    `timeline` gives the late ticket buyers and no-shows, and `clearer` runs each clear. The outcome
    holds the awards that still stand at departure.
    """
    running, untouched = (
        _RunningFlight(flight, timeline, policy),
        _RunningFlight(flight, timeline, policy),
    )
    for entry in sorted(policy.schedule, key=lambda entry: -entry.minutes_before):
        running.clear(entry, clearer)
    departure = flight.require_open().departs_at
    # By cabin, since a passenger whose paid seat becomes free at the gate had that seat before.
    early = {(a.passenger, a.cabin) for a in running.awards if a.awarded_at < departure}
    last = running.clear(ScheduledClear(0, "gate"), clearer)
    untouched.sell_until(departure)

    takes_upgrades = {cabin.name for cabin in policy.cabins if cabin.slots}
    lived = TimelineTotals(
        seats_filled=sum(award.from_cabin not in takes_upgrades for award in running.awards),
        early_upgrades=sum((award.passenger, award.cabin) in early for award in running.awards),
        buyers_lost=len(untouched.sales) - len(running.sales),
        fares_lost=sum(b.fare for b in untouched.sales) - sum(b.fare for b in running.sales),
    )
    return Outcome(replace(last.clear, awards=list(running.awards)), last.upgrades, lived)
