import asyncio
import threading

from upgrade_service.operations.service import Service


def test_one_flights_slow_work_leaves_the_threads_to_other_flights():
    release, running = threading.Event(), []

    def slow():
        running.append(1)
        release.wait(30)

    async def crowd():
        service = Service(store=None, policies={})
        queued = [asyncio.create_task(service.compute(slow, in_turn="slow")) for _ in range(40)]
        await asyncio.sleep(0)
        at_once = await service.compute(lambda: len(running), in_turn="other")
        release.set()
        await asyncio.gather(*queued)
        return at_once

    assert asyncio.run(crowd()) <= 1
    assert len(running) == 40
