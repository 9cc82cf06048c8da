import asyncio
import threading

from upgrade_service.operations.runtime import priority as module
from upgrade_service.operations.runtime.priority import Priority, in_thread
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.errors import StoreUnavailableError


def test_one_flights_slow_work_leaves_the_threads_to_other_flights():
    release, running = threading.Event(), []

    def slow():
        running.append(1)
        release.wait(30)

    async def crowd():
        service = Service(store=None)

        async def read(flight, work):
            async with service.priority.reading(flight):
                return await in_thread(work)

        queued = [asyncio.create_task(read("slow", slow)) for _ in range(40)]
        await asyncio.sleep(0)
        at_once = await read("other", lambda: len(running))
        release.set()
        await asyncio.gather(*queued)
        return at_once

    assert asyncio.run(crowd()) <= 1
    assert len(running) == 40


def test_two_slow_flights_do_not_hold_all_the_readers():
    release, priority = threading.Event(), Priority()

    async def read(flight, work):
        async with priority.reading(flight):
            return await in_thread(work)

    async def crowd():
        slow = [asyncio.create_task(read(name, lambda: release.wait(30))) for name in "ab"]
        await asyncio.sleep(0)
        still_running = await read("other", lambda: not any(task.done() for task in slow))
        release.set()
        await asyncio.gather(*slow)
        return still_running

    assert asyncio.run(crowd())


def test_a_clear_goes_before_the_reads_and_bulk_events_that_wait():
    priority, order = Priority(), []

    async def work(turn, name):
        async with turn:
            order.append(f"{name} starts")
            for _ in range(20 if name == "clear" else 2):
                await asyncio.sleep(0)
            order.append(f"{name} ends")

    async def crowd():
        reads = [work(priority.reading(f"flight {n % 5}"), "read") for n in range(30)]
        bulk = [work(priority.bulk(), "bulk") for _ in range(30)]
        await asyncio.gather(*reads, *bulk, work(priority.urgent(), "clear"))

    asyncio.run(crowd())

    before_its_end = order[: order.index("clear ends")]
    assert (before_its_end.count("read starts"), before_its_end.count("bulk starts")) == (2, 2)
    assert len(order) == 122


def test_an_outage_fails_the_steps_that_wait_and_none_that_come_later():
    step, tried = Priority().steps("feed"), []

    async def read(outage):
        async with step():
            tried.append(outage)
            await asyncio.sleep(0)
            if outage:
                raise StoreUnavailableError(outage)

    async def crowd():
        failures = await asyncio.gather(*(read("down") for _ in range(30)), return_exceptions=True)
        await read(None)
        return failures

    assert list(map(str, asyncio.run(crowd()))) == ["down"] * 30
    assert tried == ["down", "down", None]


def test_a_bulk_jobs_thread_pauses_for_a_clear(monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_WAIT", 600)
    priority, seen = Priority(), []

    async def crowd():
        pace = priority.pace()
        async with priority.urgent():
            job = asyncio.create_task(in_thread(lambda: seen.extend(pace(range(3)))))
            await asyncio.wait([job], timeout=0.1)
            seen.append("clear")
        await job

    asyncio.run(crowd())

    assert seen == ["clear", 0, 1, 2]
