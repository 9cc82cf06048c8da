"""The work on each version of a flight, done once and shared by settling, streams and reads."""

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
_REPLIES_KEPT = 32
_QUICK, _FADING = 0.03, 0.8
_RECORDS_KEPT = 90_000
"""Those of a hundred widebodies, besides the flights that streams are following."""


class Encoded(Struct, Generic[T], frozen=True):
    """A reply as JSON, with a tag that changes whenever it does."""

    body: bytes
    tag: str


def encode(reply: T) -> Encoded[T]:
    body = msgspec.json.encode(reply)
    return Encoded(body, hashlib.sha1(body, usedforsecurity=False).hexdigest()[:24])


class CachedFlight:
    """One version of a flight, under one revision of the policies."""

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
        """Whether a commit would have nothing to do."""
        self.asked_at = 0.0
        """On the monotonic clock. It shows every change that was acknowledged before then."""
        self.took: float | None = None
        """The most seconds that a piece of work on the flight has lately taken."""
        self.replies: dict[Hashable, Encoded[object]] = {}
        self._since: list[Event] = []
        """The events that have come since `records` were read."""
        self._masker = Masker()
        self._earlier_view: FlightView | None = None
        self._touched: frozenset[str] = frozenset()

    @property
    def size(self) -> int:
        return self.records.size

    def after(
        self, flight: Flight, version: bytes, events: list[Event], confirmed: Set[str] = frozenset()
    ) -> "CachedFlight":
        """Keeping all that these events and confirmations cannot have changed."""
        later = copy(self)
        later.flight, later.version, later.replies = flight, version, {}
        later._since = self._since + events
        later.analysis = self.analysis.after(flight)
        if view := vars(later).pop("view", None):
            later._earlier_view, later._touched = view, frozenset()
        later._touched |= {getattr(event, "passenger", "") for event in events} | set(confirmed)
        if confirmed or any(isinstance(event, PassengerSeated) for event in events):
            vars(later).pop("board", None)
        return later

    def following(self, last: "CachedFlight") -> "CachedFlight":
        """This very version, with all that can be kept of an earlier one."""
        self._masker, self.took = last._masker, last.took and _FADING * last.took
        confirmed = newly_confirmed(last.flight, self.flight)
        if last.revision != self.revision or confirmed is None:
            return self
        if self._manifest_faults(self.analysis.at) != last._manifest_faults(last.analysis.at):
            return self
        events = last._since + list(map(event_of, self.records.differences(last.records)))
        if any(can_change_assessment(event, last.flight, self.flight) for event in events):
            return self
        kept = self
        if self.analysis.at < last.good_until:
            kept = last.after(self.flight, self.version, events, confirmed)
        kept.records, kept._since, kept.clears = self.records, [], self.clears
        kept.good_until = min(kept.good_until, self.good_until)
        kept.settled = self.settled or last.settled
        return kept

    def _manifest_faults(self, at: datetime) -> tuple[int, datetime | None]:
        """Return what the flight's warnings say of its manifests."""
        manifests, overdue_at = self.flight.manifests, self.flight.manifests_overdue_at
        return manifests.vanished, manifests.as_of if overdue_at and overdue_at < at else None

    @lazy
    def view(self) -> FlightView:
        seen = view_of(self.analysis, self._earlier_view, self._touched)
        return replace(seen, time_zone=time_zone_of(seen.id))

    @lazy
    def board(self) -> Board:
        shown = board(self.view, self._masker)
        departure = local_times(shown, shown.time_zone)  # a board has no other time
        return replace(shown, local_departure=departure[0] if departure else None)


class CachedSummary(Struct, frozen=True, weakref=True):
    """A flight's line in the list, as of a version, and when that was last seen to be current."""

    summary: FlightSummary
    version: bytes
    revision: int
    until: datetime | None
    """When time alone can change it, if ever."""
    seen_at: float

    @property
    def age(self) -> float:
        return time.monotonic() - self.seen_at


class FlightCache:
    def __init__(self, store: Store, policies: Policies, priority: Priority) -> None:
        self._store, self._policies, self._priority = store, policies, priority
        self.flights: LruCache[CachedFlight] = LruCache(budget=_RECORDS_KEPT)
        self.summaries: LruCache[CachedSummary] = LruCache(budget=10_000)
        self.last_clears: LruCache[LastClear] = LruCache(budget=30_000)
        self.refreshing: dict[str, asyncio.Task[object]] = {}
        """The summaries that are being brought up to date for a later reader."""

    def is_fresh(self, cached: CachedFlight) -> bool:
        """Whether it holds for as long as its flight does not change."""
        in_time = self._store.clock.now() < cached.good_until
        return in_time and cached.revision == self._policies.revision

    async def current(self, flight: str) -> CachedFlight:
        """It shows every change that was acknowledged before this call."""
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
        def opened() -> CachedFlight:
            cached = CachedFlight(snapshot, self._policies, self._store.clock.now())
            return cached.following(last) if last else cached

        if last and self.is_fresh(last):
            version, event = await read_change(self._store, flight, last.version)
            if version == last.version:
                return last
            if version and event and (later := with_gate_event(last.flight, event)):
                return last.after(later, version, [event_of(event)])
        snapshot = await read_flight(self._store, flight)
        return await by_size(snapshot.size, opened)

    async def work_on(self, cached: CachedFlight, work: Callable[[], T]) -> T:
        """On the loop itself if the flight has lately been quick, as threads fight for the GIL."""

        def timed() -> T:
            started = time.thread_time()
            try:
                return work()
            finally:
                cached.took = max(time.thread_time() - started, cached.took or 0)

        async with self._priority.turn("read", cached.flight.id):
            if cached.took is not None and cached.took < _QUICK and cached.size <= FEW_RECORDS:
                async with self._priority.on_the_loop():
                    return timed()
            async with self._priority.reading():
                return await in_thread(timed)

    async def reply(
        self, flight: str, name: Hashable, make: Callable[[CachedFlight], T]
    ) -> Encoded[T]:
        """The reply of that name, made once for each version of the flight however many ask."""

        def made() -> Encoded[object]:
            reply = cached.replies.get(name) or encode(cast(object, make(cached)))
            if len(cached.replies) < _REPLIES_KEPT:
                cached.replies[name] = reply
            return reply

        cached = await self.current(flight)
        reply = cached.replies.get(name) or await self.work_on(cached, made)
        return cast(Encoded[T], reply)

    async def bypass(self, flight: str, work: Callable[[Flight], T]) -> T:
        """Work that no other reader could share, on the flight as it stands."""
        cached = await self.current(flight)
        async with self._priority.reading(flight):
            return await in_thread(lambda: work(cached.flight))
