"""What readers of a flight share: one version of it, and all that has been worked out from that."""

import asyncio
import hashlib
import time
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from datetime import datetime, timedelta
from functools import partial
from typing import Generic, TypeVar, cast

import msgspec
from msgspec import Struct

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.reports.situation import Situation
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.operations.runtime.policies import Policies
from upgrade_service.operations.runtime.priority import Priority
from upgrade_service.operations.runtime.threads import Threads
from upgrade_service.store.core.lru import LruCache
from upgrade_service.store.core.store import Store
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.snapshots import read_flight, read_version

T = TypeVar("T")

_LONGEST_LIFE = timedelta(minutes=1)
_REPLIES_KEPT = 32
_RECORDS_KEPT = 50_000
"""Those of 60 widebodies, or 140 narrowbodies."""


class Encoded(Struct, Generic[T], frozen=True):
    """A reply as JSON, with a tag that changes whenever it does."""

    body: bytes
    tag: str


def encode(reply: T) -> Encoded[T]:
    body = msgspec.json.encode(reply)
    return Encoded(body, hashlib.sha1(body, usedforsecurity=False).hexdigest()[:24])


class CachedFlight:
    """For one thread at a time."""

    def __init__(self, key: bytes, asked_at: float, situation: Situation, records: int) -> None:
        self.key, self.situation, self.records = key, situation, records
        self.asked_at = asked_at
        """On the monotonic clock. It shows every change that was acknowledged before then."""
        self.good_until = _next_change(situation.flight, situation.policy, situation.at)
        self.replies: dict[Hashable, Encoded[object]] = {}
        self._made: dict[object, object] = {}

    def once(self, make: Callable[[Situation], T]) -> T:
        """What several replies are made from."""
        if make not in self._made:
            self._made[make] = make(self.situation)
        return self._made[make]  # type: ignore[return-value]

    def reply(self, name: Hashable, make: Callable[["CachedFlight"], object]) -> Encoded[object]:
        encoded = encode(make(self))
        if len(self.replies) < _REPLIES_KEPT:
            self.replies[name] = encoded
        return encoded


class CachedSummary(Struct, frozen=True):
    """A flight's line in the list, as of a cache key, and when that was last seen to be current."""

    summary: FlightSummary
    made_at: datetime
    key: bytes
    seen_at: float

    @property
    def age(self) -> float:
        return time.monotonic() - self.seen_at


class FlightCache:
    def __init__(
        self, store: Store, policies: Policies, priority: Priority, threads: Threads
    ) -> None:
        self._store, self._policies = store, policies
        self._priority, self._threads = priority, threads
        self._flights: LruCache[CachedFlight] = LruCache(budget=_RECORDS_KEPT)
        self.summaries: LruCache[CachedSummary] = LruCache(budget=10_000)
        self.refreshing: dict[str, asyncio.Task[object]] = {}
        """The summaries that are being brought up to date for a later reader."""

    def key(self, version: bytes | None) -> bytes:
        """Changes whenever a flight of this version, or any policy, does."""
        return b"%b.%d" % (version or b"", self._policies.revision)

    async def bypass(self, flight: str, work: Callable[[Flight], T]) -> T:
        """Work that no other reader could share, on the flight as it stands."""
        async with reporting_damage(self._store), self._priority.reading(flight):
            snapshot = await read_flight(self._store, flight)
            return await self._threads.run(lambda: work(snapshot.flight))

    async def reply(
        self, flight: str, name: Hashable, make: Callable[[CachedFlight], T]
    ) -> Encoded[T]:
        """The reply of that name, made once for each version of the flight however many ask."""

        def usable(cached: CachedFlight) -> bool:
            current = cached.key == key or cached.asked_at > arrived
            return current and self._store.clock.now() < cached.good_until

        priority, pace = self._priority, self._threads.read_pace
        await priority.let_urgent_work_pass()
        arrived = time.monotonic()
        async with reporting_damage(self._store):
            key = self.key(await read_version(self._store, flight))
            cached = self._flights.get(flight)
            if cached and usable(cached) and (reply := cached.replies.get(name)):
                return cast(Encoded[T], reply)
            async with priority.of_flight(flight):
                last = self._flights.get(flight)
                cached = last if last and usable(last) else None
                quick = last is not None and pace.is_quick(flight, last.records)
                # What is left to do on a quick flight is not worth queueing again for.
                async with nullcontext() if cached and quick else priority.reading(quick=quick):
                    cached = cached or await self._load(flight)
                    reply = cached.replies.get(name) or await self._threads.run_at(
                        pace, flight, cached.records, partial(cached.reply, name, make)
                    )
                return cast(Encoded[T], reply)

    async def _load(self, flight: str) -> CachedFlight:
        def opened() -> CachedFlight:
            key, policy = self.key(snapshot.version), self._policies.of(snapshot.flight)
            situation = Situation(snapshot.flight, policy, "gate", self._store.clock.now())
            return CachedFlight(key, asked_at, situation, size)

        asked_at = time.monotonic()
        snapshot = await read_flight(self._store, flight)
        size = len(snapshot.records.packed)
        cached = await self._threads.run_at(self._threads.change_pace, flight, size, opened)
        return self._flights.keep(flight, cached, size)


def _next_change(flight: Flight, policy: Policy | None, at: datetime) -> datetime:
    """When time alone could next change what a gate is told."""
    cancellations = flight.cancellation, *flight.cancellations.values()
    moments = [at + _LONGEST_LIFE, *(each.occurred_at for each in cancellations if each)]
    if flight.details:
        grace = timedelta(minutes=(policy and policy.close_after_minutes) or 0)
        moments += flight.details.departs_at, flight.details.departs_at + grace
    return min(moment for moment in moments if moment >= at)
