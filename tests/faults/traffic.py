"""Clients that keep two services busy through faults, and remember all that they were told."""

import random
import threading
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count

import httpx

from tests.faults import manifests
from tests.faults.streams import Gate
from tests.support.desk import on
from tests.support.flights import (
    booked,
    cash,
    details,
    free,
    just_now,
    passenger,
    passenger_status,
    seats,
)
from tests.support.servers import eventually

SEATS = 6
_DRIVERS = 2
_TURNS_PER_FLIGHT = 15
BEAT = 0.4
_STALL = 0.2
_CLOCK_SLACK = 5


def soon(check, seconds):
    """Whether `check` comes true in time. A look that was slow to return is never the last."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if check():
            return True
        time.sleep(0.03)
    return bool(check())


@dataclass
class Told:
    flights: set = field(default_factory=set)
    events: list = field(default_factory=list)
    manifests: list = field(default_factory=list)
    clears: list = field(default_factory=list)
    award_changes: list = field(default_factory=list)
    feed: list = field(default_factory=list)
    retries: int = 0
    patches: int = 0
    streams_judged: int = 0
    receiver_troubles: Counter = field(default_factory=Counter)
    fault: str = "no fault"
    wrongs: Counter = field(default_factory=Counter)
    examples: dict = field(default_factory=dict)

    def note(self, wrong, detail):
        """A violation that shows at once, with the latest fault as its likely cause."""
        self.wrongs[wrong] += 1
        self.examples.setdefault(f"{wrong}, after {self.fault}", detail[:300])

    def surprise(self, reply):
        asked = f"{reply.request.method} {reply.url.path}"
        self.note("unexpected answers", f"{asked}: {reply.status_code} {reply.text}")


class Traffic:
    """A request is repeated, on either service, until it gets an answer that is not a 503."""

    def __init__(self, services, seed):
        self.services, self.told = services, Told()
        self._turns, self._manifests, self._cursor = count(), count(), None
        self.answered, self.unanswered, self.refused = Counter(), Counter(), 0
        self.flight, self._writing, self._hurry_until = None, {}, 0
        self._stopping, self._allowed = threading.Event(), threading.Event()
        self._allowed.set()
        steps = [self._follow, *[self._take_turn] * _DRIVERS, self._watch]
        self._threads = [
            threading.Thread(
                target=self._repeat, args=[step, random.Random(f"{seed}/{n}")], daemon=True
            )
            for n, step in enumerate([*steps, *[self._send_manifest] * _DRIVERS])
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
        while self._follow(random.Random(0)):
            pass

    def resume(self, clears=2):
        goal = len(self.told.clears) + clears
        eventually(lambda: len(self.told.clears) >= goal, seconds=120)

    def hurry(self, seconds):
        """Work without rest, so that a short window of danger is met."""
        self._hurry_until = time.monotonic() + seconds

    def pour_events(self, rng, seconds):
        """A clear reads before it writes, and may be refused there. An event only writes."""
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            self._send(rng, on(self.flight, booked(f"late{rng.getrandbits(48)}")))
            time.sleep(0.02)

    @contextmanager
    def silence(self):
        self._allowed.clear()
        try:
            yield
        finally:
            self._allowed.set()

    def suffers(self, at=None):
        """Whether a write is soon kept waiting or refused; or kept waiting `at` one process."""
        since, refused = time.monotonic(), self.refused

        def hurt():
            began = [t for service, t in list(self._writing.values()) if at in (None, service)]
            stalled = any(time.monotonic() - max(since, t) > _STALL for t in began)
            return stalled or (at is None and self.refused > refused)

        return soon(hurt, 2)

    def request(self, rng, verb, path, through=None, **options):
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            service = through or rng.choice(self.services)
            if verb != "GET":
                self._writing[threading.get_ident()] = service, time.monotonic()
            try:
                reply = service.admin.request(verb, path, **options)
                if reply.status_code != 503:
                    self.answered[service] += verb != "GET"
                    return reply
                self.refused += 1
            except httpx.TransportError:
                self.unanswered[service] += 1
            finally:
                self._writing.pop(threading.get_ident(), None)
            self.told.retries += 1
            time.sleep(0.1)
        raise TimeoutError(f"{verb} {path} got no answer in two minutes")

    def _repeat(self, step, rng):
        while not self._stopping.is_set():
            self._allowed.wait()
            try:
                step(rng)
            except httpx.HTTPStatusError as error:
                self.told.surprise(error.response)
            except TimeoutError as error:
                self.told.note("requests never answered", str(error))
            # All wake on the same beat, so that even light traffic races.
            now = time.monotonic()
            time.sleep(0.03 if now < self._hurry_until else BEAT - now % BEAT)

    def _follow(self, rng):
        query = {"limit": 1000} | ({"cursor": self._cursor} if self._cursor else {})
        reply = self.request(rng, "GET", "/v1/awards", params=query)
        if reply.status_code == 410:
            self.told.note("cursors expired", reply.text)
            self._cursor = None
            return []
        page = reply.raise_for_status().json()
        self.told.feed += page["items"]
        self._cursor = page["cursor"]
        return page["items"]

    def _watch(self, rng):
        """A flight goes quiet when the drivers move on from it, or stop."""
        if flight := self.flight:
            with Gate(self, flight, rng) as gate:
                while self.flight == flight and not self._stopping.wait(0.1):
                    pass
                gate.judge()

    def _take_turn(self, rng):
        """All drivers work on the same flight, so their clears race for its seats."""
        turn = next(self._turns)
        flight_id = f"ZZ{turn // _TURNS_PER_FLIGHT + 1}-2030-03-14-SFO"
        path = f"/v1/flights/{flight_id}"
        events = passenger(f"p{turn}", rng.choice([free(), cash(up_to=300)]))
        events.append(details(occurred_at=just_now()))  # a slow clock takes it for the future
        if flight_id not in self.told.flights:
            events.append(seats("business", SEATS))
        self._send(rng, on(flight_id, events))
        self.told.flights.add(flight_id)
        self.flight = flight_id

        asked_at = time.time()
        once = {"Idempotency-Key": f"turn-{turn}"}
        reply = self.request(rng, "POST", f"{path}/clears", json={"phase": "gate"}, headers=once)
        clear = reply.raise_for_status().json()
        self.told.clears.append(clear)
        dated = datetime.fromisoformat(clear["at"]).timestamp()
        if not asked_at - _CLOCK_SLACK < dated < time.time() + _CLOCK_SLACK:
            self.told.note("clears dated by a wrong clock", f"{clear['at']} at {just_now()}")
        for award in clear["awards"]:
            self._change(rng, f"{path}/awards/{award['id']}/confirm")
            if (fate := rng.random()) < 0.25:
                self._change(
                    rng, f"{path}/awards/{award['id']}/revoke", json={"reason": "declined"}
                )
            elif fate < 0.5:
                self._send(rng, on(flight_id, passenger_status(award["passenger"], "no_show")))

    def _send_manifest(self, rng):
        """Send the next manifest, between two reads that must show none or one whole."""
        number = next(self._manifests)
        path = f"/v1/flights/{manifests.flight_of(number)}"
        self._check_whole(rng, path)
        reply = self.request(rng, "PUT", f"{path}/manifest", json=manifests.manifest(number))
        reply.raise_for_status()
        self.told.manifests.append(number)
        self._check_whole(rng, path)

    def _check_whole(self, rng, path):
        reply = self.request(rng, "GET", path)
        if reply.status_code != 404 and manifests.landed(reply.raise_for_status().json()) is None:
            self.told.note("manifests seen in part", reply.text)

    def _send(self, rng, events):
        self.request(rng, "POST", "/v1/events", json=events).raise_for_status()
        self.told.events += events

    def _change(self, rng, path, **options):
        reply = self.request(rng, "POST", path, **options)
        self.told.award_changes.append(reply.raise_for_status().json())
