"""What a passenger does by their link: read their request, save it, or withdraw it.

A save raises `NotFoundError("link_ended")` once the link's passenger has cancelled. `seen` is
the `version` that the passenger last read, or None to save whatever has happened since.
"""

import secrets
from collections.abc import Sequence

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError, NotFoundError
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.flight.links import Link
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.passenger_page.outcome import LastClear
from upgrade_service.clearing.passenger_page.page import build_page
from upgrade_service.clearing.passenger_page.party import LinkParty
from upgrade_service.clearing.passenger_page.saving import events_to_save
from upgrade_service.clearing.passenger_page.shapes import OwnRequest
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.commands.links import require_unexpired
from upgrade_service.operations.runtime.airports import local_times, time_zone_of
from upgrade_service.operations.runtime.link_tokens import LinkId
from upgrade_service.operations.runtime.priority import in_thread
from upgrade_service.operations.runtime.service import Service
from upgrade_service.settings.grants import PASSENGER
from upgrade_service.store.flight.snapshots import read_numbered_input


async def read_request(service: Service, link_id: LinkId, link: Link) -> OwnRequest:
    """Return what a passenger's page shows: their request, their options and any result."""

    def show() -> OwnRequest:
        party = LinkParty(cached.analysis, link, service.now())
        view = build_page(party, last, time_zone_of(flight))
        return replace(view, local_times=local_times(view, view.flight.time_zone))

    flight = link_id.flight
    cached = await service.cache.current(flight)
    request = cached.flight.preferences.get(link.passenger)
    in_a_clear = cached.clears and request and request.choices
    last = await last_clear(service, flight, cached.clears) if in_a_clear else LastClear(0)
    return await service.cache.work_on(cached, show)


async def save_request(
    service: Service, link_id: LinkId, link: Link, choices: Sequence[Choice], seen: str | None
) -> OwnRequest:
    def decide(draft: Draft) -> None:
        draft.change.link = link_id.digest
        require_unexpired(link, draft.at)
        _require_link_not_ended(link, draft.flight)
        party = LinkParty(
            FlightAnalysis(draft.flight, draft.policy, "gate", draft.at), link, draft.at
        )
        if events := events_to_save(party, choices, seen, secrets.token_hex(8)):
            draft.act(draft.flight.as_actions(events), PASSENGER)
            draft.change.terms_url = link.terms_url

    async with service.priority.turn("save", link_id.flight):
        await service.priority.let_urgent_work_pass()
        await change_flight(service, link_id.flight, decide, urgent=False, may_hold=False)
    return await read_request(service, link_id, link)


async def withdraw_request(
    service: Service, link_id: LinkId, link: Link, seen: str | None
) -> OwnRequest:
    return await save_request(service, link_id, link, (), seen)


def _require_link_not_ended(link: Link, flight: Flight) -> None:
    if link.is_ended(flight):
        raise NotFoundError("link_ended", "the booking of this link has been cancelled")


async def last_clear(service: Service, flight: str, number: int) -> LastClear:
    """Return why each choice lost in the flight's `number`th clear, cached in each process."""
    async with service.priority.turn("last clear", flight):
        if (last := service.cache.last_clears.get(flight)) and last.number == number:
            return last
        try:
            stored = await read_numbered_input(service.store, flight, str(number))
            async with service.priority.bulk():
                last = await in_thread(lambda: LastClear.of(number, stored.rework()))
        except ConflictError:  # the rest is worth showing without its reasons
            last = LastClear(number)
        return service.cache.last_clears.keep(flight, last, 1 + len(last.reasons))
