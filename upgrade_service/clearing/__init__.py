"""The airline's rules: events, policies, clears and awards. No I/O, and no clock.

flight = Flight.from_events(parse_events(events_jsonl))
result = clear(flight, parse_policy(policy_toml), phase="gate", at=now)
"""

from upgrade_service.clearing.basics.errors import PolicyError, RefusedError
from upgrade_service.clearing.contest.clears import Clear, clear
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.decoding import parse_events
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.file import parse_policy
from upgrade_service.clearing.policy.model import Policy

__all__ = [
    "Award",
    "Clear",
    "Flight",
    "Policy",
    "PolicyError",
    "RefusedError",
    "clear",
    "parse_events",
    "parse_policy",
]
