"""A day of synthetic flights, staged to show what the policy can do."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy, clear
from upgrade_service.clearing.flight.events import Event, PreferencesSet, TermsSet
from upgrade_service.clearing.flight.manifests import Manifest
from upgrade_service.lab.flights.demand import Demand, read_demand
from upgrade_service.lab.flights.synthetic import synthetic_flight
from upgrade_service.operations.commands.clears import commit_clear
from upgrade_service.operations.commands.ingest import store_events
from upgrade_service.operations.commands.links import LinkRequest, create_link
from upgrade_service.operations.demo.booking import take_payment
from upgrade_service.operations.demo.departure_control import (
    ACTOR,
    brought_up_to_date,
    manifest_of,
    send_manifest,
)
from upgrade_service.operations.demo.seating import with_seats
from upgrade_service.operations.runtime.service import Service

_OVERSOLD_BY = 3


class Tour(Struct):
    """The demo's flights and passengers that the start-up message suggests looking at."""

    began: datetime
    first: str
    link_token: str
    """The token of a link to the page of a passenger on the first flight."""
    manifests: dict[str, Manifest]
    """The last manifest that was sent for each of the day's flights."""
    stepping_up: tuple[str, str] | None = None
    """A flight and a passenger on it who holds an award and still waits for a better cabin."""
    oversold: str | None = None


async def load_demo(service: Service) -> Tour:
    """Store a day of synthetic flights and a week of flown ones; return examples to show a user."""
    policies = service.policies.by_name
    policy = (
        policies.get("full-service") or policies.get("default") or next(iter(policies.values()))
    )
    flights = [
        Flight.from_events(with_seats(_in_currencies(events, policy)))
        for events in _departures(read_demand(), policy.name, service.now())
    ]
    manifests = {flight.id: await _open_flight(service, flight) for flight in flights}
    await _fly_last_week(service, policy)
    token = await _invite_a_passenger(service, flights[0], policy)
    tour = Tour(service.now(), flights[0].id, token, manifests)
    for flight in flights[1:]:
        if policy.stay_listed and not tour.stepping_up:
            tour.stepping_up = await _clear_the_lowest_cabin_early(service, flight)
        elif policy.oversale and not tour.oversold:
            tour.oversold = await _oversell(service, flight, policy, manifests)
    return tour


async def _open_flight(service: Service, flight: Flight) -> Manifest:
    """Store a demo flight's manifest and its passengers' requests, and return the manifest."""
    manifest = manifest_of(flight)
    await send_manifest(service, flight.id, manifest)
    await store_events(service, list(flight.preferences.values()), ACTOR)
    return manifest


def _departures(demand: Demand, policy: str, now: datetime) -> Iterator[list[Event]]:
    """Yield the events of 24 synthetic flights, an hour apart, the first within the hour."""
    first = now.replace(minute=now.minute // 5 * 5, second=0, microsecond=0) + timedelta(minutes=45)
    for number in range(24):
        departs_at = first + timedelta(hours=number)
        yield synthetic_flight(demand, 1, number, policy=policy, departs_at=departs_at, as_of=now)


async def _fly_last_week(service: Service, policy: Policy) -> None:
    """Store, clear and close three flights for each of the last six days, to give reports data.

    Each is cleared as if it were about to leave.
    """
    demand, now = read_demand(), service.now()
    for number in range(24, 24 + 18):
        left = now - timedelta(days=number % 6 + 1, hours=number % 3)
        details, *others = synthetic_flight(
            demand, 1, number, policy=policy.name, departs_at=left, as_of=now
        )
        # A fifth of the requests, since each award adds to the time that a start takes.
        few = [
            event
            for event in others
            if not isinstance(event, PreferencesSet) or event.passenger[-1] in "13"
        ]
        flight = Flight.from_events(
            [replace(details, departs_at=now), *_in_currencies(few, policy)]
        )
        manifest = await _open_flight(service, flight)
        for award in (await commit_clear(service, flight.id, ACTOR, "gate")).awards:
            await take_payment(service, award, seat=False)
        flown = (await service.cache.current(flight.id)).analysis.flight
        manifest = brought_up_to_date(manifest, flown)
        closed = replace(manifest, as_of=service.now(), departs_at=left, status="closed")
        await send_manifest(service, flight.id, closed)


def _in_currencies(events: list[Event], policy: Policy) -> list[Event]:
    """Return the events with about a third of the requests in the policy's first other currency.

    A party's requests are left as they are.
    """
    if not policy.exchange:
        return events
    currency, rate = next(iter(policy.exchange.items()))

    def converted(request: PreferencesSet) -> PreferencesSet:
        choices = tuple(
            replace(choice, up_to=Decimal(round(choice.up_to * rate)))
            if choice.up_to and choice.copay is None
            else choice
            for choice in request.choices
        )
        return replace(request, currency=currency, choices=choices)

    return [
        converted(event)
        if type(event) is PreferencesSet and not event.party and n % 3 == 0
        else event
        for n, event in enumerate(events)
    ]


async def _invite_a_passenger(service: Service, flight: Flight, policy: Policy) -> str:
    """Make a link for the passenger with the most upgrades to choose from, and return its token.

    That is a checked-in member in the lowest cabin who has not yet asked.
    """
    invited = max(
        flight.bookings.values(),
        key=lambda booking: (
            flight.statuses.get(booking.passenger) == "checked_in",
            booking.cabin == flight.cabins[-1].cabin,
            booking.tier is not None,
            booking.passenger not in flight.preferences,
        ),
    )
    channels = tuple({name for cabin in policy.cabins for name in cabin.channels})
    asked = LinkRequest(pay_with=channels, miles=80_000)
    token, _ = await create_link(service, flight.id, invited.passenger, asked)
    return token


async def _clear_the_lowest_cabin_early(service: Service, flight: Flight) -> tuple[str, str] | None:
    """Run an advance clear for the lowest upgrade cabin only; return the flight and a winner.

    The better cabins' seats are kept out of the clear, so the winners still wait for them. Returns
    None if there is no better cabin or no winner.
    """
    held_back = [
        TermsSet(
            id="terms",
            flight=flight.id,
            occurred_at=cabin.occurred_at,
            cabin=cabin.cabin,
            hold_back=cabin.capacity,
        )
        for cabin in flight.cabins[:-2]
    ]
    if not held_back:
        return None
    await store_events(service, held_back, ACTOR)
    awards = (await commit_clear(service, flight.id, ACTOR, "advance")).awards
    return (flight.id, awards[0].passenger) if awards else None


async def _oversell(
    service: Service, flight: Flight, policy: Policy, manifests: dict[str, Manifest]
) -> str | None:
    """Shrink a flight's lowest cabin until it is oversold, and return the flight's id.

    Most requests are withdrawn first, so that a clear leaves room in the cabins above. Returns
    None, with the cabin unchanged, if there would still be too little room.
    """
    withdrawals = [
        replace(request, choices=(), sequence=1) for request in flight.preferences.values()
    ][4:]
    await store_events(service, withdrawals, ACTOR)
    result = clear(flight.with_events(withdrawals), policy, at=service.now())
    if result.seats_left_empty < _OVERSOLD_BY:
        return None
    *upper, lowest = manifests[flight.id].cabins
    smaller = replace(lowest, capacity=lowest.capacity - result.cabins[-1].empty - _OVERSOLD_BY)
    manifest = replace(manifests[flight.id], as_of=service.now(), cabins=[*upper, smaller])
    await send_manifest(service, flight.id, manifest)
    manifests[flight.id] = manifest
    return flight.id
