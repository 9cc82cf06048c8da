"""A process's cache of flights, so that each version of a flight is read and analysed once.

Reads, live streams and the job that revokes void awards all share it.
"""

import asyncio
import hashlib
import time
from collections.abc import Callable, Hashable, Set
from copy import copy
from datetime import datetime, timedelta
from typing import Generic, TypeVar, cast

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.lazy import lazy
from upgrade_service.clearing.basics.names import Masker
from upgrade_service.clearing.flight.actions import event_of
from upgrade_service.clearing.flight.events import Event, PassengerSeated
from upgrade_service.clearing.passenger_page.outcome import LastClear
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.attention import next_change
from upgrade_service.clearing.reports.board import Board, board
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.clearing.reports.view import FlightView, view_of
from upgrade_service.clearing.standing.assessment import (
    can_change_assessment,
    newly_confirmed,
    with_gate_event,
)
from upgrade_service.operations.runtime.airports import local_times, time_zone_of
from upgrade_service.operations.runtime.policies import Policies
from upgrade_service.operations.runtime.priority import FEW_RECORDS, Priority, by_size, in_thread
from upgrade_service.store.core.lru import LruCache
from upgrade_service.store.core.store import Store
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.snapshots import Snapshot, read_change, read_flight

T = TypeVar("T")

_LONGEST_LIFE = timedelta(minutes=1)
_MAX_REPLIES_PER_FLIGHT = 32
_QUICK_SECONDS, _DECAY = 0.03, 0.8
"""Seconds of work that may run on the event loop, and the decay of that measure per full read."""
_MAX_CACHED_RECORDS = 90_000
"""The cache's size in stored events: about a hundred widebodies. Streamed flights are extra."""


class Encoded(Struct, Generic[T], frozen=True):
    """A reply encoded as JSON, with a hash of the body to serve as its ETag."""

    body: bytes
    tag: str


def encode(reply: T) -> Encoded[T]:
    body = msgspec.json.encode(reply)
    return Encoded(body, hashlib.sha1(body, usedforsecurity=False).hexdigest()[:24])


class CachedFlight:
    """One version of a flight, with its analysis and replies under one revision of the policies."""

    def __init__(self, snapshot: Snapshot, policies: Policies, at: datetime) -> None:
        # Read before the policy, so that it is never the newer of the two.
        self.revision = policies.revision
        self.flight, policy = policies.read(snapshot.flight)
        self.version, self.records = snapshot.version, snapshot.records
        self.clears = snapshot.meta.clears
        self.analysis = FlightAnalysis(self.flight, policy, "gate", at)
        longest = at + _LONGEST_LIFE
        self.good_until = min(longest, next_change(self.flight, policy, at) or longest)
        self.settled = bool(snapshot.summary and snapshot.summary.under(policy, at))
        """Whether this version is known to have no award to revoke and nothing else to commit."""
        self.asked_at = 0.0
        """The monotonic time of the last read from Redis. Every earlier change is included."""
        self.work_seconds: float | None = None
        """The most CPU seconds that one piece of work on the flight has lately taken."""
        self.replies: dict[Hashable, Encoded[object]] = {}
        self._events_since_read: list[Event] = []
        """The events that have come since `records` were read."""
        self._masker = Masker()
        self._earlier_view: FlightView | None = None
        self._changed_passengers: frozenset[str] = frozenset()

    @property
    def size(self) -> int:
        return self.records.size

    def after(
        self, flight: Flight, version: bytes, events: list[Event], confirmed: Set[str] = frozenset()
    ) -> "CachedFlight":
        """Return a copy of this cache entry for a newer `flight`, keeping the results still valid.

        `version` marks the newer flight's state in Redis. `events` happened in between, and must be
        unable to affect a clear, as a boarding is. `confirmed` names the passengers whose awards
        were confirmed in between.
        """
        later = copy(self)
        later.flight, later.version, later.replies = flight, version, {}
        later._events_since_read = self._events_since_read + events
        later.analysis = self.analysis.after(flight)
        if view := vars(later).pop("view", None):
            later._earlier_view, later._changed_passengers = view, frozenset()
        later._changed_passengers |= {getattr(event, "passenger", "") for event in events} | set(
            confirmed
        )
        if confirmed or any(isinstance(event, PassengerSeated) for event in events):
            vars(later).pop("board", None)
        return later

    def reusing(self, last: "CachedFlight") -> "CachedFlight":
        """Return a cache entry for this state of the flight that saves computing it all again.

        It takes over the results of the older entry `last`, such as who is eligible, if they are
        unexpired and nothing that could alter them has changed.
        """
        self._masker, self.work_seconds = (
            last._masker,
            last.work_seconds and _DECAY * last.work_seconds,
        )
        confirmed = newly_confirmed(last.flight, self.flight)
        if last.revision != self.revision or confirmed is None:
            return self
        if self._manifest_faults(self.analysis.at) != last._manifest_faults(last.analysis.at):
            return self
        events = last._events_since_read + list(
            map(event_of, self.records.differences(last.records))
        )
        if any(can_change_assessment(event, last.flight, self.flight) for event in events):
            return self
        merged = self
        if self.analysis.at < last.good_until:
            merged = last.after(self.flight, self.version, events, confirmed)
        merged.records, merged._events_since_read, merged.clears = self.records, [], self.clears
        merged.good_until = min(merged.good_until, self.good_until)
        merged.settled = self.settled or last.settled
        return merged

    def _manifest_faults(self, at: datetime) -> tuple[int, datetime | None]:
        """Return the two facts behind the flight's warnings about its manifests.

        The first is how many passengers the latest manifest lacked, if it was refused for lacking
        too many. The second is the last manifest's export time if the next is overdue at `at`, else
        None.
        """
        manifests, overdue_at = self.flight.manifests, self.flight.manifests_overdue_at
        return manifests.vanished, manifests.as_of if overdue_at and overdue_at < at else None

    @lazy
    def view(self) -> FlightView:
        view = view_of(self.analysis, self._earlier_view, self._changed_passengers)
        return replace(view, time_zone=time_zone_of(view.id))

    @lazy
    def board(self) -> Board:
        shown = board(self.view, self._masker)
        departure = local_times(shown.departs_at, shown.time_zone)
        return replace(shown, local_departure=departure[0] if departure else None)


class CachedSummary(Struct, frozen=True, weakref=True):
    """A flight's cached row in the list of flights, with the version that it was made from."""

    summary: FlightSummary
    version: bytes
    revision: int
    until: datetime | None
    """The time at which the row goes out of date even if no event comes, or None for never."""
    seen_at: float
    """The monotonic time at which the row was last checked against Redis."""

    @property
    def age(self) -> float:
        return time.monotonic() - self.seen_at


class FlightCache:
    def __init__(self, store: Store, policies: Policies, priority: Priority) -> None:
        self._store, self._policies, self._priority = store, policies, priority
        self.flights: LruCache[CachedFlight] = LruCache(budget=_MAX_CACHED_RECORDS)
        self.summaries: LruCache[CachedSummary] = LruCache(budget=10_000)
        self.last_clears: LruCache[LastClear] = LruCache(budget=30_000)
        self.refreshing: dict[str, asyncio.Task[object]] = {}
        """The background tasks that are refreshing cached summaries, by flight."""

    def is_fresh(self, cached: CachedFlight) -> bool:
        """Return whether a cache entry is unexpired and was made under the current policies.

        This does not check whether the flight has changed in Redis.
        """
        in_time = self._store.clock.now() < cached.good_until
        return in_time and cached.revision == self._policies.revision

    async def current(self, flight: str) -> CachedFlight:
        """Return the cached flight, updated with every change acknowledged before this call."""
        await self._priority.let_urgent_work_pass()
        arrived = time.monotonic()
        async with reporting_damage(self._store), self._priority.turn("load", flight):
            cached = self.flights.get(flight)
            if cached and cached.asked_at > arrived and self.is_fresh(cached):
                return cached
            asked_at = time.monotonic()
            cached = await self._load(flight, cached)
            cached.asked_at = asked_at
            return self.flights.keep(flight, cached, cached.size)

    async def _load(self, flight: str, last: CachedFlight | None) -> CachedFlight:
        """Return an up-to-date cache entry for a flight, read from Redis.

        What is still valid in `last`, the flight's previous entry, is not read or computed again.
        """

        def build_entry() -> CachedFlight:
            cached = CachedFlight(snapshot, self._policies, self._store.clock.now())
            return cached.reusing(last) if last else cached

        if last and self.is_fresh(last):
            version, event = await read_change(self._store, flight, last.version)
            if version == last.version:
                return last
            if version and event and (later := with_gate_event(last.flight, event)):
                return last.after(later, version, [event_of(event)])
        snapshot = await read_flight(self._store, flight)
        return await by_size(snapshot.size, build_entry)

    async def work_on(self, cached: CachedFlight, work: Callable[[], T]) -> T:
        """Run `work`, after any other read of the same flight, and return the result.

        The work runs on a thread, unless the flight is small and recent work on it was quick. Then
        it runs on the event loop, as threads fight for the GIL.
        """

        def timed() -> T:
            started = time.thread_time()
            try:
                return work()
            finally:
                cached.work_seconds = max(time.thread_time() - started, cached.work_seconds or 0)

        async with self._priority.turn("read", cached.flight.id):
            if (
                cached.work_seconds is not None
                and cached.work_seconds < _QUICK_SECONDS
                and cached.size <= FEW_RECORDS
            ):
                async with self._priority.on_the_loop():
                    return timed()
            async with self._priority.reading():
                return await in_thread(timed)

    async def reply(
        self, flight: str, name: Hashable, make: Callable[[CachedFlight], T]
    ) -> Encoded[T]:
        """Call `make` with the flight's current cache entry, and return the result as JSON.

        The JSON is cached under `name` until the flight changes.
        """

        def make_and_cache() -> Encoded[object]:
            reply = cached.replies.get(name) or encode(cast(object, make(cached)))
            if len(cached.replies) < _MAX_REPLIES_PER_FLIGHT:
                cached.replies[name] = reply
            return reply

        cached = await self.current(flight)
        reply = cached.replies.get(name) or await self.work_on(cached, make_and_cache)
        return cast(Encoded[T], reply)

    async def bypass(self, flight: str, work: Callable[[Flight], T]) -> T:
        """Run `work` on the current flight in a thread, and return its result without caching."""
        cached = await self.current(flight)
        async with self._priority.reading(flight):
            return await in_thread(lambda: work(cached.flight))
