"""A stand-in for the booking system: it confirms and seats awards, and fails the odd card."""

import asyncio
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from random import Random

from upgrade_service.clearing import Award, Flight, RefusedError
from upgrade_service.clearing.flight.events import LEFT, Event, PassengerSeated
from upgrade_service.operations.commands import awards
from upgrade_service.operations.commands.actions import envelope
from upgrade_service.operations.commands.ingest import store_events
from upgrade_service.operations.demo.seating import seat_map
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import StoreUnavailableError

ACTOR = "demo-booking"

_PAYMENT_DELAY = timedelta(seconds=1.5)
_CARDS_THAT_FAIL = 0.06


async def follow_awards(service: Service) -> None:
    """Follow the feed until cancelled, and confirm or revoke each new award after a pause.

    The pause lets a visitor see an unconfirmed award.
    """
    cursor = None
    while True:
        try:
            page = await awards.follow_feed(service, cursor, 100, 5, None)
            for entry in page.items:
                if entry.type == "award.created":
                    await asyncio.sleep(
                        max(0, (entry.at + _PAYMENT_DELAY - service.now()).total_seconds())
                    )
                    await take_payment(service, entry.award)
            cursor = page.cursor
        except StoreUnavailableError:
            await asyncio.sleep(1)


async def take_payment(service: Service, award: Award, *, seat: bool = True) -> None:
    """Play the booking system: confirm an award, or at random revoke a cash one as a failed card.

    With `seat`, a confirmed passenger also gets a vacant seat in the new cabin, if there is one.
    """

    def new_seat(flight: Flight) -> list[Event]:
        held = {
            s.seat for who, s in flight.tables.seats.items() if flight.statuses.get(who) not in LEFT
        }
        free = [name for name in seat_map(flight).get(award.cabin, ()) if name not in held]
        dated = envelope(flight.id, service.now())
        return [PassengerSeated(passenger=award.passenger, seat=name, **dated) for name in free[:1]]

    with suppress(RefusedError):  # it has been revoked meanwhile
        current = await awards.get_award(service, award.flight, str(award.id))
        if current.state != "awarded":
            return
        if (
            Decimal(award.cash)
            and Random(award.flight + award.passenger).random() < _CARDS_THAT_FAIL
        ):
            await awards.revoke(service, award.flight, str(award.id), ACTOR, "payment_failed", None)
            return
        await awards.confirm(service, award.flight, str(award.id), ACTOR, f"demo-{award.id}")
        if seat:
            await store_events(service, await service.cache.bypass(award.flight, new_seat), ACTOR)
