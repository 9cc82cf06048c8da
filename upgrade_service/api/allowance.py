"""Limits on the load that each caller, and passengers' links, may put on one process."""

import math
from dataclasses import dataclass
from functools import lru_cache

from upgrade_service.clearing.basics.errors import RefusedError

SMALL_BODY = 64 * 1024
_MB = 2**20
_FOLLOWED = ("/v1/awards", "/v1/logs/stream", "/live")


class TooManyRequestsError(RefusedError):
    """A caller is over a limit. Nothing was done; try again in `retry_after` seconds."""

    def __init__(self, code: str, message: str, retry_after: int = 1) -> None:
        super().__init__(code, message)
        self.retry_after = retry_after


@dataclass(slots=True)
class Budget:
    """A cap on the requests or bytes in flight. `description` words the cap for a refusal."""

    limit: int
    description: str
    used: int = 0

    def admit(self, *byte_budgets: "Budget") -> "Permit":
        """Count one more request in progress, or raise if that many are not allowed at once.

        It counts until the returned permit is released. The permit also counts the body's size
        against `byte_budgets`, which are caps on the bytes of all bodies in progress.
        """
        if self.used >= self.limit:
            raise self.refusal()
        self.used += 1
        return Permit(self, byte_budgets)

    def refusal(self) -> TooManyRequestsError:
        return TooManyRequestsError(
            "too_many_requests", f"the limit is {self.description}; send it again shortly"
        )


def process_bytes() -> Budget:
    """Return a new cap on the bytes of request bodies in flight, for all callers to share."""
    return Budget(96 * _MB, "96 MB of bodies in flight for all keys")


class Allowance:
    """One caller's caps on requests and bytes in flight.

    Each kind of request is counted apart, so that no other kind can keep out a clear.
    """

    def __init__(self, shared_bytes: Budget) -> None:
        self._followers = _requests(1000, "live streams and feed polls")
        self._reads = _requests(600, "reads")
        self._events = _requests(250, "requests with events")
        self._changes = _requests(250, "clears and other changes")
        self._bytes = (Budget(48 * _MB, "48 MB of bodies in flight for one key"), shared_bytes)

    def admit(self, method: str, route: str) -> "Permit":
        """Count a request in progress, or raise if the caller has too many of its kind at once.

        The four kinds are streams and feed polls, reads, uploads of events or manifests, and other
        changes.
        """
        if method == "GET" or route.endswith(("/preview", "/search")):
            requests = self._followers if route.endswith(_FOLLOWED) else self._reads
        else:
            requests = self._events if route.endswith(("/events", "/manifest")) else self._changes
        return requests.admit(*self._bytes)


@dataclass(slots=True)
class Permit:
    """One request's share of the caps on requests and bytes, held until its reply has ended."""

    _requests: Budget
    _bytes: tuple[Budget, ...]
    _held: int = 0

    def hold(self, size: int) -> None:
        """Record that `size` bytes of this request's body have been read so far.

        Raise if the bodies of all requests in progress would then exceed a cap on their total size.
        """
        more = size - self._held
        for budget in self._bytes:
            if budget.used + more > budget.limit:
                raise budget.refusal()
        self._add(more)

    def release(self) -> None:
        self._requests.used -= 1
        if self._held:
            self._add(-self._held)

    def _add(self, size: int) -> None:
        self._held += size
        for budget in self._bytes:
            budget.used += size


def _requests(limit: int, kind: str) -> Budget:
    return Budget(limit, f"{limit:,} {kind} in flight for one key")


_LINKS_REMEMBERED = 20_000


@dataclass(slots=True)
class Rate:
    """A rate limit: `burst` requests at once, and then one every `interval` seconds."""

    burst: int
    interval: float
    whose: str
    _rested_at: float = -math.inf

    def check(self, now: float) -> None:
        """Raise if one more request now would exceed the rate limit, without counting it."""
        if (wait := self._rested_at - now - (self.burst - 1) * self.interval) > 0:
            raise TooManyRequestsError(
                "too_many_requests", f"too much has been asked by {self.whose}", math.ceil(wait)
            )

    def spend(self, now: float) -> None:
        self._rested_at = max(self._rested_at, now) + self.interval


class LinkAllowance:
    """The rate limits on passengers' links, for each link and for all together.

    Fewer saves are allowed than reads, since each save is a commit and stays in the flight's log.
    """

    def __init__(self) -> None:
        self._in_flight = Budget(200, "200 requests in flight for all links")
        self._reads, self._saves = Rate(400, 1 / 200, "all links"), Rate(200, 1 / 25, "all links")
        self._rates_of = lru_cache(_LINKS_REMEMBERED)(
            lambda digest: (Rate(60, 1, "this link"), Rate(30, 20, "this link"))
        )

    def admit(self, digest: str, method: str, now: float) -> Permit:
        """Count an HTTP request by a passenger's link, or raise if there are too many.

        Rates are limited for each link and for all links together, as is the number in progress.
        `digest` is the hash of the link's token. A refused request is not counted, so one link
        cannot use up what all links share.
        """
        reads, saves = self._rates_of(digest)
        rates = (reads, self._reads) if method == "GET" else (saves, self._saves)
        for rate in rates:
            rate.check(now)
        permit = self._in_flight.admit()
        for rate in rates:
            rate.spend(now)
        return permit
