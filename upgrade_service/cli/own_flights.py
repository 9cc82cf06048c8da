"""The user's own flights, from files of events and upgrade lists."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.flight.events import Event, FlightStatus
from upgrade_service.clearing.standing.assessment import assess
from upgrade_service.clearing.standing.warnings import FlightWarning, find_warnings
from upgrade_service.cli import inputs
from upgrade_service.sheets.upgrade_list import ListOptions


def read_own_flights(
    paths: Sequence[Path], policies: Sequence[Policy], options: ListOptions, notes: list[str]
) -> Iterator[Flight]:
    events: dict[str, list[Event]] = defaultdict(list)
    for path in paths:
        if inputs.is_list(path, options):
            listed = inputs.read_list_file(path, policies, options)
            notes += (f"{path}: {warning.message}" for warning in listed.warnings)
            yield listed.flight
        else:
            for event in inputs.read_event_file(path):
                # A flight that has left is closed, and the question is what might have been.
                if not isinstance(event, FlightStatus):
                    events[event.flight].append(event)
    for own in events.values():
        flight = Flight.from_events(own)
        notes += (f"{flight.id}: {warning.message}" for warning in _warnings(flight, policies))
        yield flight


def _warnings(flight: Flight, policies: Sequence[Policy]) -> list[FlightWarning]:
    """Those that every policy gives. One policy's lack of a channel is no fault in the data."""
    departure = flight.require_open().departs_at
    first, *others = (
        find_warnings(assess(flight, policy, "gate", departure)) for policy in policies
    )
    return [warning for warning in first if all(warning in own for own in others)]
