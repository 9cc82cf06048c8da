"""The airline's rules: events, policies, clears and awards. No I/O, and no clock.

flight = Flight.from_events(parse_events(events_jsonl))
result = clear(flight, parse_policy(policy_toml), phase="gate", at=now)
"""

from upgrade_service.clearing.awards import Award
from upgrade_service.clearing.clears import Clear, clear
from upgrade_service.clearing.decoding import parse_events
from upgrade_service.clearing.errors import PolicyError, RefusedError
from upgrade_service.clearing.flight import Flight
from upgrade_service.clearing.policy import Policy
from upgrade_service.clearing.policy_file import parse_policy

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
