"""The list of flights by departure time.

One sorted set holds each flight once for each filter (facet) that matches it, as
`FILTER|DEPARTURE|ID`. Any page is then a range of that set, whose cost does not grow with the
number of flights stored.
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
    """Return a flight's entries in the index of departures, separated by spaces.

    Each is `FILTER|DEPARTURE|ID`, for one filter by which it can be found, such as date or origin.
    """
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
    """Return a page of the ids of the flights that match the filters, by departure time.

    `airport` matches origin or destination, and `stations` are the origins that the caller may see.
    Some filters, such as `number_contains`, are applied after reading, so a page may be short or
    empty. `incomplete` lists flights that have had no `flight.updated` event, by when their first
    event came.
    """
    if stations is not None:  # by station, so that not even a cursor names another's flight
        facets = [f"?{name}" if incomplete else f"{date or ''}@{name}" for name in stations]
    elif incomplete:
        facets = ["?"]
    elif gate and origin:
        # Format 2 listed a gate as it was written, zeros and all.
        spellings = {gate.upper(), *(_gate_key(gate, digits) for digits in (1, 2, 3))}
        facets = [_gate_facet(origin, name) for name in spellings]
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
    positions = sorted(member.decode().partition("|")[2] for member in chain(*found))

    def fits(position: str) -> bool:
        parts = flight_id_parts(position.partition("|")[2])
        asked = zip((number, date, origin), parts, strict=True)
        return number_contains in parts[0] and all(a in (None, b) for a, b in asked)

    fitting = list(filter(fits, positions[:searched]))
    last = fitting[limit - 1] if len(fitting) >= limit else max(positions[:searched], default="")
    return Page(
        [position.partition("|")[2] for position in fitting[:limit]],
        encode_cursor("flights", last) if positions and last != positions[-1] else None,
    )


async def departures_since(store: Store, since: datetime) -> AsyncIterator[list[str]]:
    """Yield the ids of the flights that depart at or after `since`, a page at a time."""
    page = await list_departures(store, limit=500, since=since)
    yield page.items
    while page.cursor:
        page = await list_departures(store, limit=500, cursor=page.cursor)
        yield page.items


async def departures_between(store: Store, first: datetime, end: datetime) -> set[str]:
    """Return the ids of the flights that depart at or after `first`, and before `end`."""
    span = f"(|{_sortable(first)}", f"(|{_sortable(end)}", "BYLEX"
    found = await asyncio.gather(
        *(store.client.call("ZRANGE", keys.departures, *span) for keys in store.partitions)
    )
    return {member.decode().rpartition("|")[2] for member in chain(*found)}


def _gate_key(gate: str, digits: int = 1) -> str:
    """Normalise a gate's name for the index: `k 07` becomes `K7`.

    Numbers are padded to `digits`. A slash becomes a comma, as it does in a URL's path.
    """
    gate = re.sub("[0-9]+", lambda number: number[0].lstrip("0").zfill(digits), fold(gate))
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", gate).replace("/", ",").upper()


def _gate_facet(origin: str, key: str) -> str:
    return f"@{origin}/{quote(key)}"


def _sortable(moment: datetime) -> str:
    """Return a time as zero-padded milliseconds, which sort as text."""
    return f"{max(0, to_ms(moment)):015}"
