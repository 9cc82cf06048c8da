"""Clients that keep two services busy through faults, and remember all that they were told."""

import random
import threading
import time
from dataclasses import dataclass, field
from itertools import count

import httpx

from tests.support.desk import on
from tests.support.flights import cash, flight, free, passenger, passenger_status, seats

SEATS = 6
_DRIVERS = 3
_TURNS_PER_FLIGHT = 15


@dataclass
class Told:
    flights: set = field(default_factory=set)
    events: list = field(default_factory=list)
    clears: list = field(default_factory=list)
    award_changes: list = field(default_factory=list)
    feed: list = field(default_factory=list)
    surprises: list = field(default_factory=list)
    retries: int = 0


class Traffic:
    """A request is repeated, on either service, until it gets an answer that is not a 503."""

    def __init__(self, services, seed):
        self.services, self.told = services, Told()
        self._turns, self._cursor = count(), None
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(
                target=self._repeat, args=[step, random.Random(f"{seed}/{n}")], daemon=True
            )
            for n, step in enumerate([self._follow, *[self._take_turn] * _DRIVERS])
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def catch_up(self):
        while self._follow(random.Random(0), wait=0):
            pass

    def request(self, rng, verb, path, **options):
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            try:
                reply = rng.choice(self.services).admin.request(verb, path, **options)
                if reply.status_code != 503:
                    return reply
            except httpx.TransportError:
                pass
            self.told.retries += 1
            time.sleep(0.05)
        raise TimeoutError(f"{verb} {path} got no answer in two minutes")

    def _repeat(self, step, rng):
        while not self._stopping.is_set():
            try:
                step(rng)
            except (httpx.HTTPStatusError, TimeoutError) as error:
                self.told.surprises.append(str(error).splitlines()[0])
            time.sleep(0.02)

    def _follow(self, rng, wait=1):
        query = {"wait": wait, "limit": 1000} | ({"cursor": self._cursor} if self._cursor else {})
        page = self.request(rng, "GET", "/v1/awards", params=query).raise_for_status().json()
        self.told.feed += page["items"]
        self._cursor = page["cursor"]
        return page["items"]

    def _take_turn(self, rng):
        """All drivers work on the same flight, so their clears race for its seats."""
        turn = next(self._turns)
        flight_id = f"ZZ{turn // _TURNS_PER_FLIGHT + 1}-2030-03-14-SFO"
        path = f"/v1/flights/{flight_id}"
        events = passenger(f"p{turn}", rng.choice([free(), cash(up_to=300)]))
        if flight_id not in self.told.flights:
            events += flight(seats("business", SEATS))
        self._send(rng, on(flight_id, events))
        self.told.flights.add(flight_id)

        once = {"Idempotency-Key": f"turn-{turn}"}
        reply = self.request(rng, "POST", f"{path}/clears", json={"phase": "gate"}, headers=once)
        clear = reply.raise_for_status().json()
        self.told.clears.append(clear)
        for award in clear["awards"]:
            self._change(rng, f"{path}/awards/{award['id']}/confirm")
            if (fate := rng.random()) < 0.25:
                self._change(
                    rng, f"{path}/awards/{award['id']}/revoke", json={"reason": "declined"}
                )
            elif fate < 0.5:
                self._send(rng, on(flight_id, passenger_status(award["passenger"], "no_show")))

    def _send(self, rng, events):
        self.request(rng, "POST", "/v1/events", json=events).raise_for_status()
        self.told.events += events

    def _change(self, rng, path, **options):
        reply = self.request(rng, "POST", path, **options)
        self.told.award_changes.append(reply.raise_for_status().json())
