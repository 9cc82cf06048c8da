"""A save by a link that ends after the link was opened."""

from datetime import timedelta

import pytest

from tests.support.flights import FLIGHT, booked, flight, seats
from upgrade_service.clearing import RefusedError
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.operations.commands import changes
from upgrade_service.operations.commands.links import LinkRequest, create_link, end_links, open_link
from upgrade_service.operations.commands.passenger_page import save_request
from upgrade_service.store.flight.erasure import erase_passenger
from upgrade_service.store.flight.snapshots import read_flight

pytestmark = pytest.mark.anyio


@pytest.fixture
async def save(service, send):
    """Saves a choice by a link that is already open, and lasts for an hour."""
    await send(flight(seats("business", 1), booked("ann", tier="gold")))
    asked = LinkRequest(expires_at=service.now() + timedelta(hours=1))
    token, _ = await create_link(service, FLIGHT, "ann", asked)
    link_id = await service.link_tokens.recognise(token)
    link = await open_link(service, link_id)
    return lambda: save_request(service, link_id, link, [Choice("business", "status")], None)


async def requests(service):
    return list((await read_flight(service.store, FLIGHT)).flight.preferences)


async def delete(service):
    await end_links(service, FLIGHT, "ann", "tester")


async def erase(service):
    await erase_passenger(service.store, FLIGHT, "ann", "admin")


async def make_twenty_more(service):
    for _ in range(20):
        await create_link(service, FLIGHT, "ann", LinkRequest())


@pytest.mark.parametrize("end", [delete, erase, make_twenty_more])
async def test_an_end_just_before_the_commit_refuses_it(service, save, monkeypatch, end):
    commit = changes.commit

    async def just_too_late(*args):
        monkeypatch.undo()
        await end(service)
        return await commit(*args)

    monkeypatch.setattr(changes, "commit", just_too_late)
    with pytest.raises(RefusedError) as refused:
        await save()

    assert (refused.value.code, await requests(service)) == ("link_ended", [])


async def test_so_does_an_expiry(service, save, monkeypatch):
    later = service.now() + timedelta(hours=2)
    monkeypatch.setattr(service, "now", lambda: later)

    with pytest.raises(RefusedError) as refused:
        await save()

    assert (refused.value.code, await requests(service)) == ("link_expired", [])


async def test_another_links_end_does_not(service, send, save):
    await send([booked("bob")])
    await create_link(service, FLIGHT, "bob", LinkRequest())
    await end_links(service, FLIGHT, "bob", "tester")

    await save()

    assert await requests(service) == ["ann"]
