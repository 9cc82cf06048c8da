"""Looking at flights."""

import asyncio
from collections import OrderedDict
from functools import partial

from msgspec.structs import replace

from upgrade_service.clearing.errors import NotFoundError
from upgrade_service.clearing.overview import FlightSummary, FlightView, summarise, view
from upgrade_service.operations.service import Service, now
from upgrade_service.store.flights import read_flight, read_version

_SUMMARIES_KEPT = 10_000

# A version is random and a process's policies are fixed, so an entry can never be out of date.
_summaries: OrderedDict[str, tuple[bytes, FlightSummary]] = OrderedDict()


async def view_flight(service: Service, flight_id: str, *, with_names: bool) -> FlightView:
    flight = (await read_flight(service.store, flight_id)).flight
    seen = await service.compute(partial(view, flight, service.policy_of(flight), now()))
    if with_names:
        return seen
    return replace(seen, passengers=[replace(p, name=None) for p in seen.passengers])


async def summarise_flights(service: Service, flight_ids: list[str]) -> list[FlightSummary]:
    """Those that still exist. Only a flight that has changed since its last summary is read."""
    versions = await asyncio.gather(*(read_version(service.store, f) for f in flight_ids))
    summaries = []
    for flight_id, version in zip(flight_ids, versions, strict=True):
        known = _summaries.pop(flight_id, None)
        if known is None or known[0] != version:
            try:
                snapshot = await read_flight(service.store, flight_id)
            except NotFoundError:
                continue
            flight = snapshot.flight
            work = partial(summarise, flight, service.policy_of(flight), now())
            known = snapshot.version, await service.compute(work)
        _summaries[flight_id] = known
        if len(_summaries) > _SUMMARIES_KEPT:
            _summaries.popitem(last=False)
        summaries.append(known[1])
    return summaries
