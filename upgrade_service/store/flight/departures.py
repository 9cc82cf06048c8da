"""The list of flights by departure time.

A flight stands in one sorted set once under each filter, as `FILTER|DEPARTURE|ID`. Any page is
then a range of that set, whose cost does not grow with the number of flights stored.
"""

import asyncio
import re
from collections.abc import AsyncIterator
from datetime import datetime
from itertools import chain
from urllib.parse import quote

from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import FlightUpdated
from upgrade_service.store.core.cursors import Page, decode_cursor, encode_cursor
from upgrade_service.store.core.store import Store, to_ms

_IDS_SEARCHED_PER_PAGE = 1000


def listing(details: FlightUpdated) -> str:
    """A flight's members of the set, separated by spaces."""
    number, date, origin = flight_id_parts(details.flight)
    facets = ["", date, f"@{origin}", f"{date}@{origin}", f"#{number}", f"*{origin}"]
    if re.fullmatch("[A-Z]{3}", destination := details.destination.upper()):
        facets.append(f"*{destination}")
    if details.gate:
        facets.append(_gate_facet(origin, _gate_key(details.gate)))
    return " ".join(f"{facet}|{_sortable(details.departs_at)}|{details.flight}" for facet in facets)


async def list_departures(
    store: Store,
    *,
    limit: int,
    cursor: str | None = None,
    date: str | None = None,
    origin: str | None = None,
    airport: str | None = None,
    number: str | None = None,
    number_contains: str = "",
    since: datetime | None = None,
    incomplete: bool = False,
    gate: str | None = None,
    stations: Stations = None,
) -> Page[str]:
    """Return a page of flight ids. Under a filter that the index lacks, it may be short or empty.

    The `incomplete` have no departure, and stand by when their first event came.
    """
    if stations is not None:  # by their own facets, so that not even a cursor names another flight
        facets = [f"?{each}" if incomplete else f"{date or ''}@{each}" for each in stations]
    elif incomplete:
        facets = ["?"]
    elif gate and origin:
        # Format 2 listed a gate as it was written, zeros and all.
        spellings = {gate.upper(), *(_gate_key(gate, digits) for digits in (1, 2, 3))}
        facets = [_gate_facet(origin, each) for each in spellings]
    elif number or airport:
        facets = [f"#{number}" if number else f"*{airport}"]
    else:
        facets = [(date or "") + (f"@{origin}" if origin else "")]
    after = decode_cursor("flights", cursor, str) if cursor else _sortable(since) if since else ""
    unindexed = number_contains or (date and airport) or (number and (date or stations))
    searched = max(limit, _IDS_SEARCHED_PER_PAGE) if unindexed else limit
    found = await asyncio.gather(
        *(
            store.client.call(
                "ZRANGE",
                keys.departures,
                f"({facet}|{after}",
                f"({facet}|~",
                "BYLEX",
                "LIMIT",
                0,
                searched + 1,
            )
            for keys in store.partitions
            for facet in facets
        )
    )
    places = sorted(member.decode().partition("|")[2] for member in chain(*found))

    def fits(place: str) -> bool:
        parts = flight_id_parts(place.partition("|")[2])
        asked = zip((number, date, origin), parts, strict=True)
        return number_contains in parts[0] and all(a in (None, b) for a, b in asked)

    fitting = list(filter(fits, places[:searched]))
    last = fitting[limit - 1] if len(fitting) >= limit else max(places[:searched], default="")
    return Page(
        [place.partition("|")[2] for place in fitting[:limit]],
        encode_cursor("flights", last) if places and last != places[-1] else None,
    )


async def departures_since(store: Store, since: datetime) -> AsyncIterator[list[str]]:
    """Every flight that leaves from then on, a page at a time."""
    page = await list_departures(store, limit=500, since=since)
    yield page.items
    while page.cursor:
        page = await list_departures(store, limit=500, cursor=page.cursor)
        yield page.items


async def departures_between(store: Store, first: datetime, end: datetime) -> set[str]:
    span = f"(|{_sortable(first)}", f"(|{_sortable(end)}", "BYLEX"
    found = await asyncio.gather(
        *(store.client.call("ZRANGE", keys.departures, *span) for keys in store.partitions)
    )
    return {member.decode().rpartition("|")[2] for member in chain(*found)}


def _gate_key(gate: str, digits: int = 1) -> str:
    """`k 07` as `K7`. A slash is a comma, as it comes from a path."""
    gate = re.sub("[0-9]+", lambda number: number[0].lstrip("0").zfill(digits), fold(gate))
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", gate).replace("/", ",").upper()


def _gate_facet(origin: str, key: str) -> str:
    return f"@{origin}/{quote(key)}"


def _sortable(moment: datetime) -> str:
    return f"{max(0, to_ms(moment)):015}"
