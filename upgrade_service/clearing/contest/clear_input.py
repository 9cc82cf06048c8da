"""What a stored clear keeps so that it can be explained and audited later."""

from collections import defaultdict
from datetime import datetime
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.basics.rules import CURRENT_VERSION, VERSIONS, Rules
from upgrade_service.clearing.basics.text import fold, fold_case
from upgrade_service.clearing.contest.clears import ClearTrace, work_out
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import Event, PassengerCalled, PassengerSeated
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import without_name
from upgrade_service.clearing.policy.file import parse_policy, read_policy
from upgrade_service.clearing.policy.model import Phase, Policy

_UNREAD = frozenset({PassengerSeated, PassengerCalled})
"""The types of event that no clear reads, and that are therefore left out of its input."""


class ClearInput(Struct, frozen=True, kw_only=True):
    """Everything that a clear read: events without names, earlier awards, and the policy's TOML.

    `rules` is the version of the rules that made the clear. `records` has the event in force for
    each fact, and `earlier` the older statuses and bookings that still matter. `together` groups
    the passengers who share a locator, if the clear was to `relieve` an oversale.
    """

    flight: str
    phase: Phase
    at: datetime
    policy: str
    records: list[Event]
    awards: tuple[Award, ...]
    rules: int = 1
    earlier: list[Event] = []
    relieve: bool = False
    together: list[list[str]] = []

    @classmethod
    def of(
        cls, flight: Flight, policy: Policy, phase: Phase, at: datetime, relieve: bool = False
    ) -> "ClearInput":
        """Return what a clear of this flight reads, to be stored so that it can be recomputed.

        `relieve` says that the clear also moves passengers up free out of oversold cabins.
        """
        flight = flight.with_cabin_names(policy.cabin_names)
        # With the parties as they count, since the locators that divide them are left out.
        records = replace(flight.tables, preferences=flight.preferences).winners()
        return cls(
            flight=flight.id,
            phase=phase,
            at=at,
            policy=policy.source,
            records=_read_by_a_clear(records),
            awards=flight.awards,
            rules=CURRENT_VERSION,
            relieve=relieve,
            earlier=_read_by_a_clear(flight.tables.earlier),
            together=_sharing_a_locator(flight) if relieve else [],
        )

    def rework(self) -> ClearTrace:
        """Recompute the stored clear, with the version of the clearing rules that first made it."""
        if (rules := VERSIONS.get(self.rules)) is None:
            raise ConflictError(
                "unknown_rules",
                f"the clear was made by version {self.rules} of the rules, and this release "
                f"knows up to {CURRENT_VERSION}; use a newer release",
            )
        policy = _parse_stored_policy(self.policy, rules)
        flight = Flight.from_changes(
            self.flight, self.records + self.earlier, self.awards, policy.fold
        )
        for number, group in enumerate(self.together):
            for who in flight.bookings.keys() & group:
                flight.bookings[who] = replace(flight.bookings[who], locator=str(number))
        flight = replace(flight, rules=rules, is_clear_input=True)
        return work_out(flight, policy, self.phase, self.at, relieve=self.relieve)


@lru_cache(maxsize=32)
def _parse_stored_policy(text: str, rules: Rules) -> Policy:
    """Parse a stored policy's TOML, comparing names as that version of the clearing rules did.

    Early versions did not normalise Unicode.
    """
    return parse_policy(text) if rules.normalises_names else read_policy(text, fold_case)


def _sharing_a_locator(flight: Flight) -> list[list[str]]:
    """Return the ids of each group of two or more passengers who share a booking locator."""
    groups = defaultdict(list)
    for who, booking in sorted(flight.bookings.items()):
        groups[fold(booking.locator or "")].append(who)
    return [group for locator, group in groups.items() if locator and len(group) > 1]


def _read_by_a_clear(events: list[Event]) -> list[Event]:
    """Return the events without passengers' names, leaving out the types that no clear reads."""
    return [without_name(e) for e in events if type(e) not in _UNREAD]
