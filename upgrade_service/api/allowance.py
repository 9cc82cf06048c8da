"""How much one key may have in flight in one process."""

from dataclasses import dataclass

from upgrade_service.clearing.basics.errors import RefusedError

SMALL_BODY = 64 * 1024
_MB = 2**20
_FOLLOWED = ("/v1/awards", "/v1/logs/stream", "/live")


class TooManyRequestsError(RefusedError):
    """Nothing was done, and the request may be sent again in `retry_after` seconds."""

    def __init__(self, code: str, message: str, retry_after: int = 1) -> None:
        super().__init__(code, message)
        self.retry_after = retry_after


@dataclass(slots=True)
class Budget:
    limit: int
    what: str
    used: int = 0

    def admit(self, *bodies: "Budget") -> "Permit":
        """One more request, whose body counts against these."""
        if self.used >= self.limit:
            raise self.refusal()
        self.used += 1
        return Permit(self, bodies)

    def refusal(self) -> TooManyRequestsError:
        return TooManyRequestsError(
            "too_many_requests", f"the limit is {self.what}; send it again shortly"
        )


def process_bytes() -> Budget:
    return Budget(96 * _MB, "96 MB of bodies in flight for all keys")


class Allowance:
    """Each kind of request is counted apart, so that no other kind can keep out a clear."""

    def __init__(self, shared_bytes: Budget) -> None:
        self._followers = _requests(1000, "live streams and feed polls")
        self._reads = _requests(600, "reads")
        self._events = _requests(250, "requests with events")
        self._changes = _requests(250, "clears and other changes")
        self._bytes = (Budget(48 * _MB, "48 MB of bodies in flight for one key"), shared_bytes)

    def admit(self, method: str, route: str) -> "Permit":
        if method == "GET" or route.endswith(("/preview", "/search")):
            requests = self._followers if route.endswith(_FOLLOWED) else self._reads
        else:
            requests = self._events if route.endswith(("/events", "/manifest")) else self._changes
        return requests.admit(*self._bytes)


@dataclass(slots=True)
class Permit:
    """What one request holds, until its reply has ended."""

    _requests: Budget
    _bytes: tuple[Budget, ...]
    _held: int = 0

    def hold(self, size: int) -> None:
        """Count the body at the size that it has reached."""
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
