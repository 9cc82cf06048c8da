"""Which cabin a passenger bought, now that their ticket may have been reissued in another."""

from collections.abc import Sequence

from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import PassengerBooked
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Policy

_TURNED_DOWN = ("declined", "payment_failed")


def bought_cabin(
    flight: Flight, policy: Policy, booking: PassengerBooked, awards: Sequence[Award]
) -> Cabin | None:
    """Return the cabin that a passenger's fare paid for, or None if the policy does not know it.

    A ticket reissued for an upgrade does not change it. `awards` are the passenger's, the latest
    first.
    """
    if booking.bought is not None:
        return policy.cabin(booking.bought)
    if awards and (award := reissued_for(flight, policy, booking, awards)):
        return policy.cabin(award.from_cabin)
    return policy.cabin(booking.cabin)


def is_rebooked(flight: Flight, policy: Policy, award: Award, awards: Sequence[Award]) -> bool:
    """Return whether the cabin that a passenger bought now differs from an award's `from_cabin`."""
    booking, source = flight.bookings.get(award.passenger), policy.cabin(award.from_cabin)
    if booking is None or source is None:
        return False
    return bought_cabin(flight, policy, booking, awards) not in (None, source)


def reissued_for(
    flight: Flight, policy: Policy, booking: PassengerBooked, awards: Sequence[Award]
) -> Award | None:
    """Return the award for which this booking is the reissued ticket, or None."""
    ticketed = policy.cabin(booking.cabin)
    for award in awards:
        if ticketed is None or ticketed is not policy.cabin(award.cabin):
            continue
        if booking.bought is not None or not _bought_instead(flight, policy, award, booking):
            return award
    return None


def _bought_instead(flight: Flight, policy: Policy, award: Award, booking: PassengerBooked) -> bool:
    """Return whether a booking in an award's cabin is known to be a purchase, and not a reissue."""
    at = booking.occurred_at
    unpaid = award.reason in _TURNED_DOWN and award.confirmed_at is None
    if unpaid and award.revoked_at and award.revoked_at < at:
        return True
    if not flight.rules.infers_purchases_from_history:
        return award.reason in ("rebooked", "flight_cancelled")
    # They cancelled after the award, or just before a clear that had not yet heard of it.
    if flight.cancelled_at(booking.passenger) != award.lifted_cancellation:
        back_at = flight.booked_again_at(booking.passenger)
        if back_at and award.awarded_at < back_at <= at:
            return True
    if award.revoked_at is None:
        return False
    since, same = award.confirmed_at or award.revoked_at, (None, policy.cabin(award.cabin))
    return any(
        since < other.occurred_at and policy.cabin(other.cabin) not in same
        for other in flight.earlier_bookings.get(booking.passenger, ())
    )
