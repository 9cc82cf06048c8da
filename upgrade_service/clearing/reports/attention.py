"""What a duty manager should look at on a flight, and when time alone can change that."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import LEFT
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.calls import call_id
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.duties import LASTING_WARNINGS, tickets_to_restore
from upgrade_service.clearing.standing.roster import seated_in
from upgrade_service.clearing.standing.warnings import LEFT_BEHIND

NEAR_DEPARTURE = timedelta(minutes=30)
UNCONFIRMED = "unconfirmed"

_LONG_GONE = timedelta(days=1)
"""The time after departure from which only the `_UNTIL_MENDED` reasons need attention."""
_ABOUT_MONEY = LASTING_WARNINGS | {"awarded_after_close"}
"""The warnings that still need attention once a flight is closed or cancelled."""
_UNTIL_MENDED = frozenset({UNCONFIRMED, "refund_due", "paid_twice", "award_without_ticket"})
"""The reasons for attention that never expire, because somebody is out of pocket."""

_HARMLESS = frozenset(
    {"unknown_tier", "unknown_channel", "wrong_currency", "preferences_without_booking"}
    | {"cabin_not_reported", "date_mismatch", "departed", "request_redated", LEFT_BEHIND}
)
"""The warnings that need no attention, because they can make no seat count or charge wrong."""


def needs_attention(analysis: FlightAnalysis) -> list[str]:
    """Return the codes for why a duty manager should look at a flight, such as `overfull`.

    The result can change with no new event, as departure nears or passes.
    """
    details = analysis.flight.details
    time_left = details.departs_at - analysis.at if details else timedelta.max
    reasons = dict.fromkeys(_reasons(analysis, time_left))
    return [reason for reason in reasons if time_left > -_LONG_GONE or reason in _UNTIL_MENDED]


def next_change(flight: Flight, policy: Policy | None, at: datetime) -> datetime | None:
    """Return the next time at which a flight's reports can change with no new event, if any.

    The reports are the gate agent's view, the summary and the reasons why it needs attention. Every
    cache and the index of flights that need attention expire by this time, so any rule that reads
    the clock belongs here.
    """
    cancellations = flight.cancellation, *flight.cancellations.values()
    moments = [cancellation.occurred_at for cancellation in cancellations if cancellation]
    if flight.details:
        grace = timedelta(minutes=(policy and policy.close_after_minutes) or 0)
        offsets = -NEAR_DEPARTURE, timedelta(0), grace, _LONG_GONE
        moments += (flight.details.departs_at + offset for offset in offsets)
    moments += filter(None, [flight.manifests_overdue_at])
    moments += (due for _, due in (tickets_to_restore(flight, policy) if policy else ()))
    return min((moment for moment in moments if moment >= at), default=None)


def _reasons(analysis: FlightAnalysis, time_left: timedelta) -> Iterator[str]:
    """Yield the code of each reason why a flight needs attention, perhaps more than once."""
    flight, assessed, near = analysis.flight, analysis.assessed, time_left < NEAR_DEPARTURE
    warnings = [warning.code for warning in analysis.warnings if warning.code not in _HARMLESS]
    if flight.status != "open":  # only money can still be put right
        near, warnings = True, [code for code in warnings if code in _ABOUT_MONEY]
    elif assessed:
        if any(seats.open < 0 for seats in assessed.seating.values()):
            yield "overfull"
        if _has_untold_loss(flight):
            yield "not_told"
        if near and time_left > timedelta(0) and _clear_would_fill_a_seat(analysis):
            yield "empty_seats"
    if near and any(award.state == "awarded" for award in flight.awards):
        yield UNCONFIRMED
    if analysis.policy and refunds_due(flight, analysis.policy):
        yield "refund_due"
    yield from warnings


def refunds_due(flight: Flight, policy: Policy) -> list[Award]:
    """Return the awards whose refund the booking system has yet to confirm.

    The list is empty unless the policy requires refunds to be confirmed.
    """
    return [award for award in flight.awards if policy.confirm_refunds and award.awaits_refund]


def _has_untold_loss(flight: Flight) -> bool:
    """Return whether a passenger who is still travelling has lost an upgrade and not been told.

    A passenger who declined or withdrew knows already.
    """
    for who, awards in flight.awards_by_passenger().items():
        if awards[0].reason == "declined" or any(award.live for award in awards):
            continue
        last_call = flight.tables.calls.get(who)
        if flight.statuses.get(who) not in LEFT and not (
            last_call and last_call.call == call_id(awards[0])
        ):
            return True
    return False


def _clear_would_fill_a_seat(analysis: FlightAnalysis) -> bool:
    if not (analysis.assessed and _open_seat_is_wanted(analysis.assessed)):
        return False  # this check spares most flights a trial clear
    trace = analysis.trace
    return trace is not None and any(cabin.empty < cabin.open for cabin in trace.clear.cabins)


def _open_seat_is_wanted(assessed: AssessedFlight) -> bool:
    """Return whether a passenger who can take part in a clear asks to move to an open seat."""
    roomy = {cabin for cabin, seats in assessed.seating.items() if seats.open > 0}
    return any(
        ladder.cabin in roomy and ladder.cabin is not seated_in(assessed.policy, passenger)
        for passenger, ladders in assessed.ladders.items()
        if passenger.exclusion is None
        for ladder in ladders
    )
