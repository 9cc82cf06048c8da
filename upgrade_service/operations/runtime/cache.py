"""The work on each version of a flight, done once and shared by settling, streams and reads."""

import asyncio
import hashlib
import time
from collections.abc import Callable, Hashable
from datetime import datetime, timedelta
from typing import Generic, TypeVar, cast

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.lazy import lazy
from upgrade_service.clearing.basics.names import Masker
from upgrade_service.clearing.flight.actions import event_of
from upgrade_service.clearing.reports.board import Board, board
from upgrade_service.clearing.reports.situation import Situation
from upgrade_service.clearing.reports.summary import FlightSummary
from upgrade_service.clearing.reports.view import FlightView, view_of
from upgrade_service.clearing.standing.changes import can_change_standing
from upgrade_service.operations.runtime.airports import time_zone_of
from upgrade_service.operations.runtime.policies import Policies
from upgrade_service.operations.runtime.priority import Priority, by_size, in_thread
from upgrade_service.store.core.lru import LruCache
from upgrade_service.store.core.store import Store
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.snapshots import Snapshot, read_flight

T = TypeVar("T")

_LONGEST_LIFE = timedelta(minutes=1)
_REPLIES_KEPT = 32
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

    def __init__(
        self, snapshot: Snapshot, policies: Policies, at: datetime, last: "CachedFlight | None"
    ) -> None:
        # Read before the policy, so that it is never the newer of the two.
        self.snapshot, self.revision = snapshot, policies.revision
        flight, policy = snapshot.flight, policies.of(snapshot.flight)
        self.asked_at = 0.0
        """On the monotonic clock. It shows every change that was acknowledged before then."""
        self.settled = bool(snapshot.summary and snapshot.summary.under(policy, at))
        """Whether a commit would have nothing to do."""
        self.replies: dict[Hashable, Encoded[object]] = {}
        self._masker: Masker = last._masker if last else Masker()
        self._earlier_view: FlightView | None = None
        self._touched: set[str] = set()
        touched = self._touched_since(last) if last else None
        if last and touched is not None:
            self.settled |= last.settled
        if last and touched is not None and at < last.good_until:
            self.situation: Situation = last.situation.after(flight)
            self.good_until: datetime = last.good_until
            self._earlier_view = vars(last).get("view") or last._earlier_view
            self._touched = (
                touched | last._touched if self._earlier_view is last._earlier_view else touched
            )
        else:
            self.situation = Situation(flight, policy, "gate", at)
            self.good_until = _next_change(flight, policy, at)

    def _touched_since(self, last: "CachedFlight") -> set[str] | None:
        """The passengers whose records differ, or None if the standing may."""
        before, after = last.snapshot.flight, self.snapshot.flight
        if last.revision != self.revision or before.awards != after.awards:
            return None
        touched = set()
        for event in map(event_of, self.snapshot.records.differences(last.snapshot.records)):
            if can_change_standing(event, before, after):
                return None
            touched.add(getattr(event, "passenger", ""))
        return touched

    @lazy
    def view(self) -> FlightView:
        seen = view_of(self.situation, self._earlier_view, self._touched)
        return replace(seen, time_zone=time_zone_of(seen.id))

    @lazy
    def board(self) -> Board:
        return board(self.view, self._masker)


class CachedSummary(Struct, frozen=True, weakref=True):
    """A flight's line in the list, as of a cache key, and when that was last seen to be current."""

    summary: FlightSummary
    made_at: datetime
    key: bytes
    seen_at: float

    @property
    def age(self) -> float:
        return time.monotonic() - self.seen_at


class FlightCache:
    def __init__(self, store: Store, policies: Policies, priority: Priority) -> None:
        self._store, self._policies, self._priority = store, policies, priority
        self.flights: LruCache[CachedFlight] = LruCache(budget=_RECORDS_KEPT)
        self.summaries: LruCache[CachedSummary] = LruCache(budget=10_000)
        self.refreshing: dict[str, asyncio.Task[object]] = {}
        """The summaries that are being brought up to date for a later reader."""

    def key(self, version: bytes | None) -> bytes:
        """Changes whenever a flight of this version, or any policy, does."""
        return b"%b.%d" % (version or b"", self._policies.revision)

    def is_fresh(self, cached: CachedFlight) -> bool:
        """Whether it holds for as long as its flight does not change."""
        in_time = self._store.clock.now() < cached.good_until
        return in_time and cached.revision == self._policies.revision

    async def current(self, flight: str) -> CachedFlight:
        """It shows every change that was acknowledged before this call."""
        await self._priority.let_urgent_work_pass()
        arrived = time.monotonic()
        async with reporting_damage(self._store), self._priority.turn("load", flight):
            cached = last = self.flights.get(flight)
            if last and last.asked_at > arrived and self.is_fresh(last):
                return last
            asked_at = time.monotonic()
            snapshot = await read_flight(self._store, flight, last=last.snapshot if last else None)
            if not (cached and cached.snapshot is snapshot and self.is_fresh(cached)):
                at = self._store.clock.now()
                cached = await by_size(
                    snapshot.size, lambda: CachedFlight(snapshot, self._policies, at, last)
                )
            cached.asked_at = asked_at
            return self.flights.keep(flight, cached, snapshot.size)

    async def work_on(
        self, cached: CachedFlight, work: Callable[[], T], *, from_view: bool = False
    ) -> T:
        """`from_view` says that it takes nothing but the view and the clear."""
        flight, size = cached.snapshot.flight_id, cached.snapshot.size
        async with self._priority.turn("read", flight):
            if from_view and cached.situation.is_worked_out:
                return await by_size(size, work)
            async with self._priority.reading():
                return await in_thread(work)

    async def reply(
        self,
        flight: str,
        name: Hashable,
        make: Callable[[CachedFlight], T],
        *,
        from_view: bool = False,
    ) -> Encoded[T]:
        """The reply of that name, made once for each version of the flight however many ask."""

        def made() -> Encoded[object]:
            reply = cached.replies.get(name) or encode(cast(object, make(cached)))
            if len(cached.replies) < _REPLIES_KEPT:
                cached.replies[name] = reply
            return reply

        cached = await self.current(flight)
        reply = cached.replies.get(name) or await self.work_on(cached, made, from_view=from_view)
        return cast(Encoded[T], reply)

    async def bypass(self, flight: str, work: Callable[[Flight], T]) -> T:
        """Work that no other reader could share, on the flight as it stands."""
        cached = await self.current(flight)
        return await self.work_on(cached, lambda: work(cached.snapshot.flight))


def _next_change(flight: Flight, policy: Policy | None, at: datetime) -> datetime:
    """When time alone could next change what a gate is told."""
    cancellations = flight.cancellation, *flight.cancellations.values()
    moments = [at + _LONGEST_LIFE, *(each.occurred_at for each in cancellations if each)]
    if flight.details:
        grace = timedelta(minutes=(policy and policy.close_after_minutes) or 0)
        moments += flight.details.departs_at, flight.details.departs_at + grace
    return min(moment for moment in moments if moment >= at)
