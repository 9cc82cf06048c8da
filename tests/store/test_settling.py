"""An event has overtaken an award, and no background work has seen it yet."""

import asyncio

import pytest

from tests.support.desk import Desk, on
from tests.support.flights import (
    FLIGHT,
    booked,
    flight,
    flight_status,
    passenger_status,
    seats,
)
from tests.support.servers import ServiceProcess
from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.operations.commands import changes
from upgrade_service.operations.commands.actions import act
from upgrade_service.operations.commands.awards import confirm, give_by_hand, revoke
from upgrade_service.operations.jobs.background import settle_due
from upgrade_service.store.flight.queues import claim_due
from upgrade_service.store.flight.snapshots import read_awards

pytestmark = pytest.mark.anyio


def give_a_seat(service, who, where=FLIGHT):
    return give_by_hand(
        service, where, "tester", passenger=who, cabin="business", note="-", idempotency_key=None
    )


async def reasons(store, where=FLIGHT):
    return [award.reason for award in await read_awards(store, where)]


@pytest.fixture
async def award(service, send):
    await send(flight(seats("business", 1), booked("ann"), booked("bob")))
    return await give_a_seat(service, "ann")


async def test_a_confirm_is_refused_and_the_revocation_is_kept(service, store, send, award):
    await send([passenger_status("ann", "no_show")])
    assert await reasons(store) == [None]

    with pytest.raises(ConflictError, match="passenger_left"):
        await confirm(service, FLIGHT, award.id, "tester")

    assert await reasons(store) == ["passenger_left"]


async def test_a_no_show_between_a_confirms_read_and_its_commit_wins(
    service, send, award, monkeypatch
):
    commit, no_show = changes.commit, passenger_status("ann", "no_show")

    async def commit_after_the_no_show(*args):
        monkeypatch.undo()
        await send([no_show])
        return await commit(*args)

    monkeypatch.setattr(changes, "commit", commit_after_the_no_show)

    with pytest.raises(ConflictError, match="passenger_left"):
        await confirm(service, FLIGHT, award.id, "tester")


async def test_the_events_reason_comes_before_a_later_one(service, send, award):
    await send([passenger_status("ann", "no_show")])

    revoked = await revoke(service, FLIGHT, award.id, "tester", "declined", None)

    assert revoked.reason == "passenger_left"


async def test_the_seat_can_be_given_again_at_once(service, store, send, award):
    await send([passenger_status("ann", "no_show")])

    await give_a_seat(service, "bob")

    assert await reasons(store) == ["passenger_left", None]


async def test_a_flight_claimed_by_a_process_that_died_comes_due_again(service, store, send, award):
    await send([passenger_status("ann", "no_show")])
    assert await claim_due(store, store.partition(FLIGHT).unsettled, 1, 0.05) == [FLIGHT]

    while await reasons(store) == [None]:
        await settle_due(service)

    assert await reasons(store) == ["passenger_left"]


@pytest.mark.parametrize("store", [4], indirect=True)
async def test_the_next_service_to_start_revokes_what_a_crash_left(
    service, send, redis_server, policy_dir, tmp_path
):
    news = {
        "passenger_left": lambda: passenger_status("ann", "no_show"),
        "rebooked": lambda: booked("ann", "business", bought="business"),
        "flight_cancelled": lambda: flight_status("cancelled"),
    }
    flights = {f"ZZ{n}-2030-03-14-SFO": reason for n, reason in enumerate(news, 1)}
    for flight_id, reason in flights.items():
        await send(flight(seats("business", 1), booked("ann"), flight_id=flight_id))
        await give_a_seat(service, "ann", flight_id)
        await send(on(flight_id, news[reason]()))
        assert await reasons(service.store, flight_id) == [None]

    with ServiceProcess(
        tmp_path / "service",
        UPGRADE_REDIS_URL=redis_server.url,
        UPGRADE_POLICY_DIR=policy_dir,
        UPGRADE_PARTITIONS=4,
    ) as restarted:
        desk = Desk(restarted, redis_server)
        desk.settle()

        for flight_id, reason in flights.items():
            assert desk.awards(flight_id)[0]["reason"] == reason
            assert desk.changes(flight_id)[1:] == [("award.revoked", "service")]


async def test_revocations_take_their_turn_by_time_and_ahead_of_other_flights(store, service, send):
    plain, *awarded = (f"ZZ{n}-2030-03-14-SFO" for n in (1, 9, 5, 7))
    for each in awarded:
        await send(flight(seats("business", 1), booked("ann"), flight_id=each))
        await give_a_seat(service, "ann", each)

    await send(flight(flight_id=plain))
    for each in [*awarded, awarded[0]]:
        await asyncio.sleep(0.002)
        await send(on(each, passenger_status("ann", "no_show")))

    for partition in store.partitions:
        due = [each for each in [*awarded, plain] if store.partition(each) == partition]
        assert await claim_due(store, partition.unsettled, 10, 1) == due


async def test_an_action_that_loses_a_race_holds_the_flight(service, send, award, monkeypatch):
    commit, rivals = changes.commit, []

    async def commit_after_an_event(*change):
        rivals.append(asyncio.create_task(send([passenger_status("bob", "checked_in")])))
        await asyncio.wait(rivals[-1:], timeout=0.2)
        return await commit(*change)

    monkeypatch.setattr(changes, "commit", commit_after_an_event)
    no_show = {"type": "passenger.status", "passenger": "ann", "status": "no_show"}
    await act(service, FLIGHT, "agent", [no_show], {}, may_book=False)

    assert len(await asyncio.gather(*rivals)) == 2
    assert await reasons(service.store) == ["passenger_left"]
