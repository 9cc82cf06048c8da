"""Synthetic flights. The same seed gives the same passengers, whatever policy then clears them."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from upgrade_service.clearing.flight.events import (
    Attribute,
    CabinUpdated,
    Choice,
    Event,
    FlightUpdated,
    PassengerBooked,
    PassengerStatus,
    PreferencesSet,
)
from upgrade_service.lab.flights.demand import CabinDemand, Demand

_ROUTES = ("SFO-JFK", "JFK-LHR", "ORD-NRT", "LAX-SYD", "SFO-CDG", "JFK-GRU", "SEA-ICN", "IAD-FRA")
_SYLLABLES = ("AL", "BER", "CAS", "DOR", "EN", "FAR", "GAL", "HOL", "KAN", "LIN", "MOR", "NAV")
_ENDINGS = ("A", "EZ", "I", "SON", "TON", "OVA", "EK", "O")
_GIVEN = ("ADA", "BO", "CAI", "DEV", "EMI", "FINN", "GIA", "HUGO", "IDA", "JUN", "KIT", "LEA")


class _FlightBuilder:
    """A builder that draws one synthetic flight's events from a seeded random generator."""

    def __init__(self, demand: Demand, seed: str, flight: str, as_of: datetime) -> None:
        self.demand, self.flight, self.as_of = demand, flight, as_of
        self.random = Random(seed)
        self.passengers = 0

    def envelope(self, name: str) -> dict[str, Any]:
        """Return the fields that every event has, with `name` as the event's id."""
        return {"id": name, "flight": self.flight, "occurred_at": self.as_of}

    def cabins(self) -> Iterator[Event]:
        """Pick an aircraft, and yield the events for each cabin and the passengers booked in it."""
        layout = self.random.choice(self.demand.layouts)
        cabins = [cabin for cabin in self.demand.cabins if layout.get(cabin.name)]
        for index, cabin in enumerate(cabins):
            capacity = layout[cabin.name]
            sold = round(capacity * self.random.uniform(*cabin.load))
            yield CabinUpdated(
                **self.envelope(cabin.name), cabin=cabin.name, capacity=capacity, sold=sold
            )
            above = cabins[max(0, index - self.demand.reach) : index]
            # A couple is two passengers, so it is drawn less often than its share.
            couples = self.demand.in_couples / (2 - self.demand.in_couples)
            while sold:
                size = 2 if sold > 1 and self.random.random() < couples else 1
                yield from self.booking(cabin.name, size, above)
                sold -= size

    def booking(self, cabin: str, size: int, above: list[CabinDemand]) -> Iterator[Event]:
        """Yield the booking, status and any request of each of `size` passengers who fly together.

        `above` holds the better cabins that they may ask for.
        """
        random, demand = self.random, self.demand
        shares = [*demand.tiers.values(), 1 - sum(demand.tiers.values())]
        [tier] = random.choices([*demand.tiers, None], shares)
        [fare] = random.choices(list(demand.fares), list(demand.fares.values()))
        surname = "".join(random.sample(_SYLLABLES, 2)) + random.choice(_ENDINGS)
        choices = self.choices(tier is not None, above)
        requested_at = self.as_of - timedelta(minutes=random.randrange(60, 14 * 24 * 60))
        came = random.random() >= demand.no_show
        attributes = self.attributes() if tier else None
        party = f"PNR{self.passengers + 1:03}" if size > 1 else None
        for given in random.sample(_GIVEN, size):
            self.passengers += 1
            passenger = f"P{self.passengers:03}"
            yield PassengerBooked(
                **self.envelope(f"{passenger}-booked"),
                passenger=passenger,
                cabin=cabin,
                name=f"{surname}/{given}",
                tier=tier,
                fare=fare,
                attributes=attributes,
            )
            yield PassengerStatus(
                **self.envelope(f"{passenger}-status"),
                passenger=passenger,
                status="checked_in" if came else "no_show",
            )
            if choices:
                yield PreferencesSet(
                    **self.envelope(f"{passenger}-choices"),
                    passenger=passenger,
                    choices=choices,
                    requested_at=requested_at,
                    currency=demand.currency,
                    party=party,
                )

    def attributes(self) -> dict[str, Attribute]:
        """Draw a member's custom attributes: a random score or a yes or no for each."""
        random = self.random
        return {
            name: random.randrange(10_000) if share == "score" else random.random() < share
            for name, share in self.demand.attributes.items()
        }

    def choices(self, has_tier: bool, above: list[CabinDemand]) -> tuple[Choice, ...]:
        """Draw at random a passenger's choices among the cabins better than theirs, `above`.

        Free choices come before paid ones, and within each kind the best cabin comes first.
        """
        random, demand = self.random, self.demand
        free = has_tier and random.random() < demand.asks_by_status
        paying = {"cash": demand.offers_cash, "miles": demand.offers_miles * has_tier}
        units = [unit for unit, share in paying.items() if random.random() < share]
        random.shuffle(units)
        keenness = random.lognormvariate(0, demand.spread)
        return (
            *(Choice(cabin.name, demand.channels.status) for cabin in above if free),
            *(
                Choice(
                    cabin.name,
                    getattr(demand.channels, unit),
                    up_to=Decimal(round(getattr(cabin, unit) * keenness)),
                    copay=Decimal(demand.copay) if unit == "miles" else None,
                )
                for cabin in above
                for unit in units
            ),
        )


def synthetic_flight(
    demand: Demand, seed: int, number: int, *, policy: str, departs_at: datetime, as_of: datetime
) -> list[Event]:
    """Return all the events of a seed's synthetic flight `number`, on the made-up carrier ZZ."""
    origin, destination = _ROUTES[number % len(_ROUTES)].split("-")
    flight_id = f"ZZ{(number + 99) % 9999 + 1}-{departs_at.date()}-{origin}"
    flight = _FlightBuilder(demand, f"{seed}/{number}", flight_id, as_of)
    details = FlightUpdated(
        **flight.envelope("flight"), departs_at=departs_at, destination=destination, policy=policy
    )
    return [details, *flight.cabins()]
