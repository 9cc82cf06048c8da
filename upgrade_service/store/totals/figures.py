"""Each flight's empty seats and sums of awards, stored by flight date for as long as its totals."""

from collections import defaultdict
from decimal import Decimal

import msgspec
from msgspec import Struct

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.store.connection.client import pairs
from upgrade_service.store.core.store import Store
from upgrade_service.store.keys import figures_beside
from upgrade_service.store.totals.dates import AwardSum, counted_state

_CHUNK = 1000


class FlightFigures(Struct, frozen=True, array_like=True):
    destination: str
    empty_seats: int
    awards: list[AwardSum]


_figures = msgspec.json.Decoder(FlightFigures)


def pack_figures(flight: Flight, empty_seats: int) -> bytes:
    """Encode a flight's destination, empty seats, and awards summed by state and currency."""
    alike: dict[tuple[str, str], list[Award]] = defaultdict(list)
    for award in flight.awards:
        alike[counted_state(award), award.currency].append(award)
    sums = [
        AwardSum(
            state,
            currency,
            len(awards),
            sum((Decimal(award.cash) for award in awards), Decimal(0)),
            sum(award.miles for award in awards),
        )
        for (state, currency), awards in alike.items()
    ]
    destination = flight.details.destination.upper() if flight.details else ""
    return msgspec.json.encode(FlightFigures(destination, empty_seats, sums))


def unpack_figures(packed: bytes) -> FlightFigures:
    return _figures.decode(packed)


async def read_figures(store: Store, day: str) -> dict[str, bytes]:
    """Return each flight's encoded destination, empty seats and award sums for a date, by id.

    They are read in chunks, so that a busy date keeps no write waiting.
    """
    found: dict[str, bytes] = {}
    for partition in store.partitions:
        key, cursor = figures_beside(partition.counters, day), b"0"
        while True:
            cursor, fields = await store.client.call("HSCAN", key, cursor, "COUNT", _CHUNK)
            found |= {flight.decode(): packed for flight, packed in pairs(fields).items()}
            if int(cursor) == 0:
                break
    return found
