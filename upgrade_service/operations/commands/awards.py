"""Reading awards, moving them through their states, and making them by hand."""

import hashlib

from upgrade_service.clearing import Award
from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.stations import Stations, leaves_from
from upgrade_service.clearing.flight.awards import Refund, StaffReason
from upgrade_service.clearing.standing.by_hand import award_by_hand, restoration_of, restored_award
from upgrade_service.clearing.standing.lapses import revoked
from upgrade_service.operations.commands.changes import Draft, Idempotent, change_flight
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.cursors import Page, Whole, decode_cursor, encode_cursor
from upgrade_service.store.flight.snapshots import read_awards
from upgrade_service.store.streams.feed import FeedEntry as FeedEntry
from upgrade_service.store.streams.feed import read_feed


async def list_awards(
    service: Service, flight: str, passenger: str | None, cursor: str | None, limit: int
) -> Page[Award]:
    """Return a page of a flight's awards, or of one passenger's, oldest first.

    Awards are never removed and new ones come last, so a count serves as the cursor.
    """
    start = decode_cursor("awards", cursor, Whole) if cursor else 0
    end = start + limit
    awards = [
        a for a in await read_awards(service.store, flight) if passenger in (None, a.passenger)
    ]
    return Page(awards[start:end], encode_cursor("awards", end) if len(awards) > end else None)


async def get_award(service: Service, flight: str, award_id: str) -> Award:
    for award in await read_awards(service.store, flight):
        if award.id == award_id:
            return award
    raise NotFoundError("award_not_found", f"flight {flight} has no such award")


async def follow_feed(
    service: Service,
    cursor: str | None,
    limit: int,
    wait: float,
    flight: str | None = None,
    stations: Stations = None,
) -> Page[FeedEntry]:
    """Return the feed's entries after `cursor`, waiting up to `wait` seconds if there are none.

    `flight` and `stations`, if given, limit them to one flight or to departures from some airports.
    """

    def wanted(flight_id: str) -> bool:
        return flight in (None, flight_id) and leaves_from(stations, flight_id)

    step = service.priority.steps("feed")
    return await read_feed(
        service.store, cursor, limit, wait, wanted if flight or stations else None, step
    )


async def confirm(
    service: Service, flight: str, award_id: str, actor: str, reference: str | None = None
) -> Award:
    """Mark an award as confirmed by the booking system, whose id for the payment is `reference`.

    Confirming a paid award again with another reference records a second payment.
    """

    def decide(draft: Draft) -> Award:
        award = draft.flight.award(award_id)
        confirmed = award.confirmed(draft.at, reference)
        return (
            draft.amend(confirmed)
            if award.confirmed_at
            else _record_if_changed(draft, confirmed, actor)
        )

    return await change_flight(service, flight, decide)


async def confirm_refund(
    service: Service, flight: str, award_id: str, actor: str, reference: str | None
) -> Award:
    """Record that the booking system has given back the payment for an award."""

    def decide(draft: Draft) -> Award:
        refund = Refund(reference, draft.at, actor)
        return draft.amend(draft.flight.award(award_id).refund_confirmed(refund))

    return await change_flight(service, flight, decide)


async def revoke(
    service: Service, flight: str, award_id: str, actor: str, reason: StaffReason, note: str | None
) -> Award:
    return await change_flight(
        service, flight, lambda draft: draft_revocation(draft, actor, award_id, reason, note)
    )


def draft_revocation(
    draft: Draft, actor: str, award_id: str, reason: StaffReason, note: str | None
) -> Award:
    award = draft.flight.award(award_id)
    return _record_if_changed(
        draft, revoked(draft.flight, draft.policy, award, reason, draft.at, note), actor
    )


async def refund(service: Service, flight: str, award_id: str, actor: str, note: str) -> Award:
    """Waive a revoked award's forfeit, so that its payment is to be given back."""

    def decide(draft: Draft) -> Award:
        return _record_if_changed(draft, draft.flight.award(award_id).refunded(note), actor)

    return await change_flight(service, flight, decide)


async def give_by_hand(
    service: Service,
    flight: str,
    actor: str,
    *,
    passenger: str,
    cabin: str,
    note: str,
    idempotency_key: str | None,
) -> Award:
    """Give a passenger a free upgrade to an open seat, outside any clear."""

    def decide(draft: Draft) -> Award:
        return draft_hand_award(service, draft, actor, passenger, cabin, note)

    request = hashlib.sha256(repr((passenger, cabin, note)).encode()).hexdigest()
    once = Idempotent(idempotency_key, f"award {request}", Award) if idempotency_key else None
    return await change_flight(service, flight, decide, once)


def draft_hand_award(
    service: Service, draft: Draft, actor: str, passenger: str, cabin: str, note: str
) -> Award:
    policy = service.policies.to_clear(draft.flight)
    award = award_by_hand(draft.flight, policy, passenger, cabin, note, draft.at)
    draft.require_room(1)
    return draft.issue([award], actor)[0]


async def restore(service: Service, flight: str, award_id: str, actor: str) -> Award:
    """Undo a revocation by making a new award on the same terms, and return the new award.

    An award is restored at most once, so a repeat gets what the first request made.
    """

    def decide(draft: Draft) -> Award:
        made = restoration_of(draft.flight, award_id)
        return made or draft_restoration(service, draft, actor, award_id)

    return await change_flight(service, flight, decide)


def draft_restoration(service: Service, draft: Draft, actor: str, award_id: str) -> Award:
    lost = draft.flight.award(award_id)
    award = restored_award(draft.flight, service.policies.to_clear(draft.flight), lost, draft.at)
    draft.require_room(1)
    if not lost.refund:  # the new award is charged in full
        draft.record([lost.refunded()], actor)
    return draft.issue([award], actor)[0]


def _record_if_changed(draft: Draft, award: Award, actor: str) -> Award:
    """Add an award's new state to the flight's uncommitted change, and return the award.

    If the flight already has it in that state, nothing is added to the feed.
    """
    if award not in draft.flight.awards:
        draft.record([award], actor)
    return award
