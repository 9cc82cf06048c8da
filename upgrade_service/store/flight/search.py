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
    """Return the pair of `field` and `text` by which awards are searched for.

    A record locator's case and Unicode form are normalised.
    """
    return field, fold(text) if field == "locator" else text


def terms_of(flight: Flight, award: Award) -> set[Term]:
    """Return the search terms that find an award: its passenger, payment references and locators.

    Every locator that the passenger has had is included.
    """
    key = f"b:{award.passenger}"
    # For a record without a timeline, `history` would look through the whole flight.
    bookings = flight.history(key) if key in flight.timelines else []
    known: list[tuple[Field, str | None]] = [
        ("passenger", award.passenger),
        *(
            ("reference", reference)
            for reference in (award.reference, *(award.other_references or ()))
        ),
    ]
    known += (
        ("locator", booking.locator)
        for booking in (*bookings, flight.bookings.get(award.passenger))
        if isinstance(booking, PassengerBooked)
    )
    return {term(field, text) for field, text in known if text}


def search_entries(flight: Flight) -> str:
    """Return the `DIGEST|FLIGHT` strings that index a flight's awards, separated by spaces.

    Each digest is of a search term: a passenger's id, a record locator or a payment reference.
    """
    terms = {search_term for award in flight.awards for search_term in terms_of(flight, award)}
    return " ".join(f"{_digest(search_term)}|{flight.id}" for search_term in sorted(terms))


async def flights_with(store: Store, wanted: Term) -> list[str]:
    """Return the ids of the flights that the index lists under a search term.

    The index holds only short digests, so the caller must check that each flight really has the
    term.
    """
    span = f"({_digest(wanted)}|", f"({_digest(wanted)}|~", "BYLEX"
    found = await asyncio.gather(
        *(store.client.call("ZRANGE", keys.search, *span) for keys in store.partitions)
    )
    return [entry.decode().partition("|")[2] for entry in chain(*found)]


def _digest(wanted: Term) -> str:
    return hashlib.blake2s(":".join(wanted).encode(), digest_size=6).hexdigest()
