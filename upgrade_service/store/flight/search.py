"""The index that leads from a locator, a payment's reference or a passenger to their flights.

It is a sorted set of `DIGEST|FLIGHT`, so a search is one range of it in each partition.
"""

import asyncio
import hashlib
from itertools import chain
from typing import Literal, TypeAlias

from upgrade_service.clearing import Award, Flight
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import PassengerBooked
from upgrade_service.store.core.store import Store

Field: TypeAlias = Literal["locator", "reference", "passenger"]
Term: TypeAlias = tuple[Field, str]


def term(field: Field, text: str) -> Term:
    return field, fold(text) if field == "locator" else text


def terms_of(flight: Flight, award: Award) -> set[Term]:
    """Return what finds an award, which includes every locator that its passenger has had."""
    key = f"b:{award.passenger}"
    # For a record without a timeline, `history` would look through the whole flight.
    bookings = flight.history(key) if key in flight.timelines else []
    known: list[tuple[Field, str | None]] = [
        ("passenger", award.passenger),
        *(("reference", each) for each in (award.reference, *(award.other_references or ()))),
    ]
    known += (
        ("locator", booking.locator)
        for booking in (*bookings, flight.bookings.get(award.passenger))
        if isinstance(booking, PassengerBooked)
    )
    return {term(field, text) for field, text in known if text}


def search_entries(flight: Flight) -> str:
    """Separated by spaces."""
    terms = {each for award in flight.awards for each in terms_of(flight, award)}
    return " ".join(f"{_digest(each)}|{flight.id}" for each in sorted(terms))


async def flights_with(store: Store, wanted: Term) -> list[str]:
    """Only the flight itself can say that it still has the term."""
    span = f"({_digest(wanted)}|", f"({_digest(wanted)}|~", "BYLEX"
    found = await asyncio.gather(
        *(store.client.call("ZRANGE", keys.search, *span) for keys in store.partitions)
    )
    return [entry.decode().partition("|")[2] for entry in chain(*found)]


def _digest(wanted: Term) -> str:
    return hashlib.blake2s(":".join(wanted).encode(), digest_size=6).hexdigest()
