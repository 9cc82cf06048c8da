"""A flight at one moment, with what its reports have in common worked out once."""

from datetime import datetime

from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.basics.lazy import lazy
from upgrade_service.clearing.contest.clears import Workings, work_out
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Phase, Policy
from upgrade_service.clearing.reports.waiting import waiting_lists
from upgrade_service.clearing.standing.assessment import Standing, assess
from upgrade_service.clearing.standing.gatekeeping import why_no_awards
from upgrade_service.clearing.standing.lapses import lapsed_awards


class Situation:
    """Each part is worked out when first asked for. Readers may share it, and must not alter it."""

    def __init__(self, flight: Flight, policy: Policy | None, phase: Phase, at: datetime) -> None:
        self._recorded = flight
        self.policy = policy
        self.phase: Phase = phase
        self.at = at

    @lazy
    def flight(self) -> Flight:
        """With its lapsed awards revoked."""
        return self._recorded.with_awards(lapsed_awards(self._recorded, self.policy, self.at))

    @lazy
    def refusal(self) -> ConflictError | None:
        """Why the flight takes no awards under its policy. Without one there is nothing to ask."""
        return why_no_awards(self.flight, self.policy, self.at) if self.policy else None

    @lazy
    def workings(self) -> Workings | None:
        """Of a clear now. None if it is refused, or has no policy."""
        if self.policy is None or self.refusal:
            return None
        return work_out(self.flight, self.policy, self.phase, self.at)

    @lazy
    def standing(self) -> Standing | None:
        """None without a policy."""
        if self.workings:
            return self.workings.standing
        return assess(self.flight, self.policy, self.phase, self.at) if self.policy else None

    @lazy
    def waiting(self) -> dict[Cabin, list[str]]:
        return waiting_lists(self.standing, self.workings) if self.standing else {}
