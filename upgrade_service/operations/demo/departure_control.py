"""A stand-in for departure control, which exports each flight's manifest every minute."""

import asyncio
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from upgrade_service.clearing import Award, Flight, RefusedError
from upgrade_service.clearing.flight.manifests import Manifest, ManifestCabin, ManifestRow
from upgrade_service.operations.commands.manifests import put_manifest
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import StoreUnavailableError

ACTOR = "demo"

_SECONDS_BETWEEN_EXPORTS = 60


def manifest_of(flight: Flight) -> Manifest:
    """Return a flight's details, cabins and passengers as a manifest."""
    assert flight.details
    return Manifest(
        as_of=flight.details.occurred_at,
        departs_at=flight.details.departs_at,
        destination=flight.details.destination,
        policy=flight.details.policy,
        gate=flight.details.gate,
        cabins=_cabins(flight),
        passengers=[_row(flight, who) for who in flight.bookings],
    )


async def send_manifest(service: Service, flight: str, manifest: Manifest) -> None:
    await put_manifest(service, flight, msgspec.json.encode(manifest), ACTOR, force=False)


async def keep_exporting(service: Service, manifests: dict[str, Manifest]) -> None:
    while True:
        await asyncio.sleep(_SECONDS_BETWEEN_EXPORTS)
        await export_again(service, manifests)


async def export_again(service: Service, manifests: dict[str, Manifest]) -> None:
    """Resend each demo flight's last manifest, brought up to date, and keep it in `manifests`.

    A row that has not changed makes no event, so whatever the demo's user has done stands.
    """
    for flight_id, last in manifests.items():
        with suppress(RefusedError, StoreUnavailableError):
            as_of = service.now()
            flight = (await service.cache.current(flight_id)).analysis.flight
            if (flight.manifests.as_of or last.as_of) > last.as_of:
                continue  # a visitor sends this flight's manifests now
            manifests[flight_id] = replace(brought_up_to_date(last, flight), as_of=as_of)
            await send_manifest(service, flight_id, manifests[flight_id])


def brought_up_to_date(manifest: Manifest, flight: Flight) -> Manifest:
    """Return the manifest with upgraded passengers in their ticketed cabins, and new ones added.

    Either change makes the service count the cabins again, so the cabins' seats are updated too.
    """
    awards = flight.awards_by_passenger()
    rows = [
        _ticketed(row, flight, awards[row.passenger]) if row.passenger in awards else row
        for row in manifest.passengers
    ]
    newcomers = flight.bookings.keys() - {row.passenger for row in rows}
    rows += [_row(flight, who) for who in sorted(newcomers)]
    if rows == manifest.passengers:
        return manifest
    return replace(manifest, cabins=_cabins(flight), passengers=rows)


def _ticketed(row: ManifestRow, flight: Flight, awards: list[Award]) -> ManifestRow:
    """Return a manifest row in the cabin of its passenger's confirmed award, or else as bought."""
    booking = flight.bookings[row.passenger]
    bought = booking.bought or booking.cabin
    cabin = next((award.cabin for award in awards if award.state == "confirmed"), bought)
    return replace(row, cabin=cabin, bought=bought)


def _cabins(flight: Flight) -> list[ManifestCabin]:
    return [ManifestCabin(cabin.cabin, cabin.capacity, cabin.blocked) for cabin in flight.cabins]


def _row(flight: Flight, who: str) -> ManifestRow:
    booking, seated = flight.bookings[who], flight.tables.seats.get(who)
    return ManifestRow(
        passenger=who,
        cabin=booking.cabin,
        status=flight.statuses.get(who),
        seat=seated.seat if seated else None,
        name=booking.name,
        locator=booking.locator,
        tier=booking.tier,
        fare=booking.fare,
        attributes=booking.attributes,
        bought=booking.bought,
        seats=booking.seats,
    )
