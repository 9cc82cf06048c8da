"""What readers of a flight share: one version of it, and all that has been worked out from that."""

import hashlib
import time
from collections.abc import Callable, Hashable
from datetime import datetime, timedelta
from typing import Generic, TypeVar

import msgspec
from msgspec import Struct

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.reports.situation import Situation
from upgrade_service.clearing.reports.summary import FlightSummary

T = TypeVar("T")

_LONGEST_LIFE = timedelta(minutes=1)
_REPLIES_KEPT = 32


class Encoded(Struct, Generic[T], frozen=True):
    """A reply as JSON, with a tag that changes whenever it does."""

    body: bytes
    tag: str


def encode(reply: T) -> Encoded[T]:
    body = msgspec.json.encode(reply)
    return Encoded(body, hashlib.sha1(body, usedforsecurity=False).hexdigest()[:24])


class Reading:
    """For one thread at a time."""

    def __init__(self, edition: bytes, asked_at: float, situation: Situation, records: int) -> None:
        self.edition, self.situation, self.records = edition, situation, records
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

    def reply(self, key: Hashable, make: Callable[["Reading"], object]) -> Encoded[object]:
        encoded = encode(make(self))
        if len(self.replies) < _REPLIES_KEPT:
            self.replies[key] = encoded
        return encoded


class Line(Struct, frozen=True):
    """A flight's line in the list, as of an edition, and when that was last seen to be current."""

    summary: FlightSummary
    made_at: datetime
    edition: bytes
    seen_at: float

    @property
    def age(self) -> float:
        return time.monotonic() - self.seen_at


def _next_change(flight: Flight, policy: Policy | None, at: datetime) -> datetime:
    """When time alone could next change what a gate is told."""
    cancellations = flight.cancellation, *flight.cancellations.values()
    moments = [at + _LONGEST_LIFE, *(each.occurred_at for each in cancellations if each)]
    if flight.details:
        grace = timedelta(minutes=(policy and policy.close_after_minutes) or 0)
        moments += flight.details.departs_at, flight.details.departs_at + grace
    return min(moment for moment in moments if moment >= at)
