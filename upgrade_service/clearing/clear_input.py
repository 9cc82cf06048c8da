"""What a stored clear keeps so that it can be explained and audited later."""

from datetime import datetime
from functools import lru_cache

from msgspec import Struct

from upgrade_service.clearing.awards import Award
from upgrade_service.clearing.clears import Workings, work_out
from upgrade_service.clearing.events import Event
from upgrade_service.clearing.flight import Flight
from upgrade_service.clearing.policy import Phase, Policy
from upgrade_service.clearing.policy_file import parse_policy
from upgrade_service.clearing.records import without_name

_parse_policy = lru_cache(maxsize=32)(parse_policy)


class ClearInput(Struct, frozen=True, kw_only=True):
    """All that a clear read: records without names, earlier awards, and the policy's TOML."""

    flight: str
    phase: Phase
    at: datetime
    policy: str
    records: list[Event]
    awards: tuple[Award, ...]

    @classmethod
    def of(cls, flight: Flight, policy: Policy, phase: Phase, at: datetime) -> "ClearInput":
        records = [without_name(record) for record in flight.records]
        return cls(
            flight=flight.id,
            phase=phase,
            at=at,
            policy=policy.source,
            records=records,
            awards=flight.awards,
        )

    def rework(self) -> Workings:
        flight = Flight.from_records(self.flight, self.records, self.awards)
        return work_out(flight, _parse_policy(self.policy), self.phase, self.at)
