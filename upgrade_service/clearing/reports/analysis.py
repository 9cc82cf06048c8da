"""A flight at one moment, with what its reports have in common worked out once."""

from copy import copy
from datetime import datetime

from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.basics.lazy import lazy
from upgrade_service.clearing.contest.clears import CUT_SHORT, Clear, ClearTrace, clear_assessed
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Phase, Policy
from upgrade_service.clearing.reports.waiting import count_waiting, waiting_lists
from upgrade_service.clearing.standing.assessment import AssessedFlight, assess
from upgrade_service.clearing.standing.issuing import why_no_awards
from upgrade_service.clearing.standing.lapses import lapsed_awards
from upgrade_service.clearing.standing.warnings import (
    FlightWarning,
    assessment_warnings,
    record_warnings,
    without_policy,
)


class FlightAnalysis:
    """Each part is worked out when first asked for. Readers may share it, and must not alter it."""

    def __init__(self, flight: Flight, policy: Policy | None, phase: Phase, at: datetime) -> None:
        self._recorded = flight.with_cabin_names(policy.cabin_names) if policy else flight
        self.policy = policy
        self.phase: Phase = phase
        self.at = at

    def after(self, flight: Flight) -> "FlightAnalysis":
        """Keeping all that has been worked out, after events that cannot change the standing."""
        later = copy(self)
        later._recorded = flight
        for name in ("flight", "warnings"):
            vars(later).pop(name, None)
        return later

    @lazy
    def flight(self) -> Flight:
        """With its lapsed awards revoked."""
        return self._recorded.with_awards(self._lapsed)

    @lazy
    def _lapsed(self) -> list[Award]:
        return lapsed_awards(self._recorded, self.policy, self.at)

    @lazy
    def refusal(self) -> ConflictError | None:
        """Why the flight takes no awards under its policy. Without one there is nothing to ask."""
        return why_no_awards(self.flight, self.policy, self.at) if self.policy else None

    @lazy
    def assessed(self) -> AssessedFlight | None:
        """None without a policy."""
        return assess(self.flight, self.policy, self.phase, self.at) if self.policy else None

    @lazy
    def trace(self) -> ClearTrace | None:
        """Of a clear now. None if it is refused, or has no policy."""
        return clear_assessed(self.assessed) if self.assessed and not self.refusal else None

    @property
    def clear(self) -> Clear | None:
        if self.trace is None:
            return None
        own = [CUT_SHORT] if CUT_SHORT in self.trace.clear.warnings[-1:] else []
        return replace(self.trace.clear, warnings=self.warnings + own)

    @lazy
    def waiting(self) -> dict[Cabin, list[str]]:
        return waiting_lists(self.assessed, self.trace) if self.assessed else {}

    @lazy
    def number_waiting(self) -> int:
        return count_waiting(self.assessed) if self.assessed else 0

    @lazy
    def warnings(self) -> list[FlightWarning]:
        if self.assessed is None:
            return [without_policy(self.flight)]
        return self._assessment_warnings + record_warnings(
            self.flight, self.assessed.policy, self.at
        )

    @lazy
    def _assessment_warnings(self) -> list[FlightWarning]:
        return assessment_warnings(self.assessed) if self.assessed else []
