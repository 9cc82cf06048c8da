"""Signs that the booking system has neglected a duty, such as reissuing a ticket.

Each sign ends when the fault is put right.
"""

from collections.abc import Iterator, Set
from datetime import datetime, timedelta
from itertools import takewhile
from typing import cast

from msgspec.structs import replace

from upgrade_service.clearing.flight.actions import Action, event_of
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import LEFT, Event, PassengerBooked, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.timelines import Timeline
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.standing.tickets import bought_cabin

LASTING_WARNINGS = frozenset({"award_without_ticket", "ticket_not_restored", "paid_twice"})
"""The warning codes that still need attention once a flight is over."""

_TIME_TO_RESTORE = timedelta(minutes=10)
"""The time that the booking system has to change a ticket back after its award is revoked."""
_REDATINGS = 3
"""How many times in a row a request must be resent with a new date to earn a warning.

Fewer may be a passenger who asks again.
"""


def neglected_duties(
    flight: Flight, policy: Policy, at: datetime
) -> Iterator[tuple[str, str, str]]:
    """Yield the booking system's mistakes, such as a double charge or a ticket not reissued.

    Each is a warning code, a passenger's id, and the words that follow "Passenger X" in the
    warning.
    """
    reissued = {award.key for award in flight.awards if _was_reissued(flight, policy, award)}
    for award in flight.awards:
        if award.payments_held > 1:
            fault = f"was charged more than once for their upgrade to {award.cabin}"
            yield "paid_twice", award.passenger, fault
        if award.state == "confirmed" and _lacks_its_ticket(flight, policy, award, reissued):
            fault = f"has a confirmed upgrade to {award.cabin}, but no ticket there"
            yield "award_without_ticket", award.passenger, fault
    for award, due in tickets_to_restore(flight, policy):
        if due < at:
            fault = f"still has a ticket in {award.cabin}, though that upgrade was taken back"
            yield "ticket_not_restored", award.passenger, fault
    for key, timeline in flight.timelines.items():
        if key[0] != "p" or len(timeline.changes) < 2 or flight.status != "open":
            continue
        if _is_withdrawn_by_a_repeat(timeline):
            fault = "saved a request, and another system has withdrawn it, perhaps by mistake"
            yield "request_withdrawn", key[2:], fault
        elif _keeps_being_redated(flight, timeline.changes):
            fault = "keeps losing their place, as their request is resent with a new `requested_at`"
            yield "request_redated", key[2:], fault


def tickets_to_restore(flight: Flight, policy: Policy) -> Iterator[tuple[Award, datetime]]:
    """Yield each revoked award whose ticket is yet to be changed back, with its deadline."""
    if flight.status == "cancelled" or not any(award.revoked_at for award in flight.awards):
        return
    for who, awards in flight.awards_by_passenger().items():
        booking = flight.bookings.get(who)
        if not booking or flight.statuses.get(who) in LEFT or any(a.live for a in awards):
            continue
        ticketed = policy.cabin(booking.cabin)
        lost = next((a for a in awards if ticketed and policy.cabin(a.cabin) is ticketed), None)
        if lost and lost.revoked_at and bought_cabin(flight, policy, booking, awards) != ticketed:
            yield lost, lost.revoked_at + _TIME_TO_RESTORE


def _lacks_its_ticket(flight: Flight, policy: Policy, award: Award, reissued: Set[object]) -> bool:
    """Return whether a passenger's ticket should show their award's cabin, but shows a lower one.

    `reissued` has the keys of the awards whose tickets were once reissued. For those, a lower cabin
    means that the ticket was changed back, which is wrong at once. Any other ticket is late only
    once the passenger boards or the flight closes, and only if the booking system is known to
    report reissues.
    """
    booking = flight.bookings.get(award.passenger)
    ticketed, cabin = booking and policy.cabin(booking.cabin), policy.cabin(award.cabin)
    if not (booking and ticketed and cabin and ticketed.index > cabin.index):
        return False
    if award.key in reissued:
        return True
    if flight.statuses.get(award.passenger) != "boarded" and flight.status != "closed":
        return False
    return booking.bought is not None or bool(reissued)


def _was_reissued(flight: Flight, policy: Policy, award: Award) -> bool:
    """Return whether the passenger's ticket has been in an award's cabin at or since its making."""
    key = f"b:{award.passenger}"
    if key not in flight.timelines:
        return False
    bookings = cast(list[PassengerBooked], flight.history(key))
    first = max(0, sum(booking.occurred_at <= award.awarded_at for booking in bookings) - 1)
    return any(
        policy.cabin(booking.cabin) is policy.cabin(award.cabin) for booking in bookings[first:]
    )


def _is_withdrawn_by_a_repeat(timeline: Timeline) -> bool:
    """Return whether another system has wiped out a request that an agent or passenger saved here.

    `timeline` is the history of one passenger's request. The sign is a request with no choices from
    that system, whose previous request, if any, had none either.
    """
    changes, actions = cast(list[PreferencesSet], timeline.changes), timeline.actions
    # Further empty requests are changes too if a field such as `party` differs, and mend nothing.
    empty = list(
        takewhile(lambda request: not (request.choices or request in actions), reversed(changes))
    )
    if not 0 < len(empty) < len(changes):
        return False
    saved, withdrawal = changes[-len(empty) - 1], empty[-1]
    if not (saved.choices and saved in actions):
        return False
    sent = [event_of(entry) for entry in timeline.entries if not isinstance(entry, Action)]
    before = cast(list[PreferencesSet], sent[: sent.index(withdrawal)])
    return not (before and before[-1].choices)


def _keeps_being_redated(flight: Flight, changes: list[Event]) -> bool:
    """Return whether a request keeps being resent with a new `requested_at` and no other change.

    `changes` are its versions, oldest first.
    """
    latest = cast(list[PreferencesSet], changes[-_REDATINGS - 1 :])
    if len(latest) <= _REDATINGS or len({request.requested_at for request in latest}) < len(latest):
        return False
    undated = (replace(request, requested_at=latest[0].occurred_at) for request in latest)
    return len(set(map(flight.fingerprint, undated))) == 1
