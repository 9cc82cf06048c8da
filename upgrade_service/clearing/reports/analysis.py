"""A cache of what a flight's reports have in common at one moment, such as a preview clear."""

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
    no_policy_warning,
    record_warnings,
)


class FlightAnalysis:
    """A flight at one moment, with its seat counts, preview clear, waiting lists and warnings.

    Each part is worked out when first asked for, and cached. Readers may share an analysis, and
    must not alter it.
    """

    def __init__(self, flight: Flight, policy: Policy | None, phase: Phase, at: datetime) -> None:
        self._recorded = flight.with_cabin_names(policy.cabin_names) if policy else flight
        self.policy = policy
        self.phase: Phase = phase
        self.at = at

    def after(self, flight: Flight) -> "FlightAnalysis":
        """Return a copy of this analysis for a newer state of the flight, keeping cached results.

        This is valid only after events that cannot change the open seats or anyone's eligibility.
        """
        later = copy(self)
        later._recorded = flight
        for name in ("flight", "warnings"):
            vars(later).pop(name, None)
        return later

    @lazy
    def flight(self) -> Flight:
        """The flight, after revoking the awards that later events have made void."""
        return self._recorded.with_awards(self._lapsed)

    @lazy
    def _lapsed(self) -> list[Award]:
        return lapsed_awards(self._recorded, self.policy, self.at)

    @lazy
    def refusal(self) -> ConflictError | None:
        """The error that says why the flight takes no awards. None if it does, or has no policy."""
        return why_no_awards(self.flight, self.policy, self.at) if self.policy else None

    @lazy
    def assessed(self) -> AssessedFlight | None:
        """The flight's open seats and eligible choices under its policy. None with no policy."""
        return assess(self.flight, self.policy, self.phase, self.at) if self.policy else None

    @lazy
    def trace(self) -> ClearTrace | None:
        """A clear run now and not stored, with its steps. None if refused, or with no policy."""
        return clear_assessed(self.assessed) if self.assessed and not self.refusal else None

    @property
    def clear(self) -> Clear | None:
        """The result of a clear run now, with the flight's warnings, or None if none can run."""
        if self.trace is None:
            return None
        cut_short = [CUT_SHORT] if CUT_SHORT in self.trace.clear.warnings[-1:] else []
        return replace(self.trace.clear, warnings=self.warnings + cut_short)

    @lazy
    def waiting(self) -> dict[Cabin, list[str]]:
        """Each cabin's waiting list, as passenger ids in order."""
        return waiting_lists(self.assessed, self.trace) if self.assessed else {}

    @lazy
    def number_waiting(self) -> int:
        return count_waiting(self.assessed) if self.assessed else 0

    @lazy
    def warnings(self) -> list[FlightWarning]:
        if self.assessed is None:
            return [no_policy_warning(self.flight)]
        return self._assessment_warnings + record_warnings(
            self.flight, self.assessed.policy, self.at
        )

    @lazy
    def _assessment_warnings(self) -> list[FlightWarning]:
        return assessment_warnings(self.assessed) if self.assessed else []
