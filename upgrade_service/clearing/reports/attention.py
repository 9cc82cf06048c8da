"""What a duty manager should look at on a flight."""

from collections.abc import Iterator
from datetime import timedelta

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import LEFT
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.reports.calls import call_id
from upgrade_service.clearing.reports.situation import Situation
from upgrade_service.clearing.standing.assessment import Standing
from upgrade_service.clearing.standing.duties import LASTING
from upgrade_service.clearing.standing.roster import seated_in
from upgrade_service.clearing.standing.warnings import LEFT_BEHIND

NEAR_DEPARTURE = timedelta(minutes=30)
UNCONFIRMED, REFUND_DUE = "unconfirmed", "refund_due"

_ABOUT_MONEY = LASTING | {"awarded_after_close"}

_HARMLESS = frozenset(
    {"unknown_tier", "unknown_channel", "wrong_currency", "preferences_without_booking"}
    | {"cabin_not_reported", "date_mismatch", "departed", "request_redated", LEFT_BEHIND}
)
"""Warnings that can make no seat count or charge wrong."""


def needs_attention(situation: Situation) -> list[str]:
    return list(dict.fromkeys(_reasons(situation)))


def _reasons(situation: Situation) -> Iterator[str]:
    flight, standing = situation.flight, situation.standing
    near = flight.details is not None and situation.at > flight.details.departs_at - NEAR_DEPARTURE
    warnings = [each.code for each in situation.warnings if each.code not in _HARMLESS]
    if flight.status != "open":  # only money can still be put right
        near, warnings = True, [code for code in warnings if code in _ABOUT_MONEY]
    elif standing:
        if any(seats.open < 0 for seats in standing.seating.values()):
            yield "overfull"
        if _has_untold_loss(flight):
            yield "not_told"
        if near and not situation.refusal and _would_fly_empty(standing):
            yield "empty_seats"
    if near and any(award.state == "awarded" for award in flight.awards):
        yield UNCONFIRMED
    if situation.policy and refunds_due(flight, situation.policy):
        yield REFUND_DUE
    yield from warnings


def refunds_due(flight: Flight, policy: Policy) -> list[Award]:
    return [award for award in flight.awards if policy.confirm_refunds and award.awaits_refund]


def _has_untold_loss(flight: Flight) -> bool:
    """One who declined or withdrew knows already."""
    for who, awards in flight.awards_by_passenger().items():
        if awards[0].reason == "declined" or any(award.live for award in awards):
            continue
        told = flight.kept.calls.get(who)
        if flight.statuses.get(who) not in LEFT and not (told and told.call == call_id(awards[0])):
            return True
    return False


def _would_fly_empty(standing: Standing) -> bool:
    """Whether somebody who takes part asks for a cabin that has a seat open."""
    roomy = {cabin for cabin, seats in standing.seating.items() if seats.open > 0}
    return any(
        ladder.cabin in roomy and ladder.cabin is not seated_in(standing.policy, passenger)
        for passenger, ladders in standing.ladders.items()
        if passenger.exclusion is None
        for ladder in ladders
    )
