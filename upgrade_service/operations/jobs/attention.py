"""The jobs that keep up to date the index of flights that may need an agent's attention."""

import asyncio

from upgrade_service.operations.queries.departures import review_flights
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.scripts import in_parts
from upgrade_service.store.flight.attention import (
    flights_to_review,
    index_every_flight,
    note_indexed_revision,
    read_indexed_revision,
)
from upgrade_service.store.policies import read_revision

_FLIGHTS_PER_STEP = 100


async def review_changed(service: Service, stopping: asyncio.Event) -> None:
    """Recheck the index of flights that may need a duty manager, and drop those that do not.

    The next API request for flights that need attention then has few left to work out.
    """
    flights = list(await flights_to_review(service.store, service.now()))
    for part in in_parts(flights, _FLIGHTS_PER_STEP):
        if stopping.is_set():
            return
        await review_flights(service, part, 0, service.priority.steps("export"))


async def rebuild_index(service: Service, stopping: asyncio.Event) -> None:
    """Rebuild the index of flights that may need a duty manager, if the policies have changed.

    An index that an earlier release left is rebuilt too. Nothing is done until Redis bars commits
    under older policies, since no process that is behind can then undo the work.
    """
    store = service.store
    revision, planned = await read_revision(store)
    is_ready = planned and revision == service.policies.revision
    if not is_ready or await read_indexed_revision(store) == revision:
        return
    async for flights in index_every_flight(store):
        if stopping.is_set() or revision != service.policies.revision:
            return
        await review_flights(service, flights, 0, service.priority.steps("export"))
    await note_indexed_revision(store, revision)
