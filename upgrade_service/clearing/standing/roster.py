"""Each passenger of a flight as a policy sees them, and whether they take part in a clear."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, TypeAlias

from msgspec import Struct

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.events import (
    LEFT,
    PRESENT,
    PassengerBooked,
    PassengerState,
    PreferencesSet,
)
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Phase, Policy

Exclusion: TypeAlias = Literal[
    "already_awarded",
    "passenger_left",
    "declined",
    "not_booked",
    "unknown_booked_cabin",
    "awaiting_reissue",
    "not_checked_in",
]
"""Why a passenger takes no part."""

_OUT_OF_THE_PARTY = frozenset({"already_awarded", "passenger_left", "declined"})


class Passenger(Struct, eq=False, kw_only=True, gc=False):
    id: str
    booking: PassengerBooked | None
    status: PassengerState
    request: PreferencesSet | None
    """None unless it holds a choice."""
    cabin: Cabin | None
    """The cabin whose `sold` counts them, which a reissued ticket does not change."""
    tier: int
    """Their own, or the one that their party lends them."""
    fare: str
    award: Award | None = None
    """The live one."""
    failed_channels: frozenset[str] = frozenset()
    exclusion: Exclusion | None = None
    party: str | None = None
    party_size: int = 1


class Roster(Struct, frozen=True):
    passengers: list[Passenger]
    """In order of id."""
    parties: dict[str, list[Passenger]]
    """Those of two or more."""


def take_roster(flight: Flight, policy: Policy, phase: Phase) -> Roster:
    history = awards_by_passenger(flight)
    needs_check_in = phase == "gate" and policy.gate_requires_check_in
    passengers = []
    groups: dict[str, list[Passenger]] = defaultdict(list)
    for passenger_id in flight.passenger_ids():
        awards = history.get(passenger_id, ())
        passenger = _passenger(flight, policy, passenger_id, awards)
        passenger.exclusion = _exclusion(passenger, policy, awards, needs_check_in)
        passengers.append(passenger)
        party = passenger.request and passenger.request.party
        if party and fold(party) and passenger.exclusion not in _OUT_OF_THE_PARTY:
            groups[fold(party)].append(passenger)

    parties = {name: members for name, members in groups.items() if len(members) > 1}
    for name, members in parties.items():
        best_tier = min(member.tier for member in members)
        for member in members:
            member.party, member.party_size = name, len(members)
            if policy.party_tier == "best":
                member.tier = best_tier
    return Roster(passengers, parties)


def awards_by_passenger(flight: Flight) -> dict[str, list[Award]]:
    """Each passenger's awards, the latest first."""
    history: dict[str, list[Award]] = {}
    for award in sorted(flight.awards, key=lambda award: award.awarded_at, reverse=True):
        history.setdefault(award.passenger, []).append(award)
    return history


def sold_cabin(policy: Policy, booking: PassengerBooked, awards: Sequence[Award]) -> Cabin | None:
    """The cabin that the passenger bought. A booking in an awarded cabin is the reissued ticket."""
    booked = policy.cabin(booking.cabin)
    for award in awards:
        if booked is not None and booked is policy.cabin(award.cabin) and _reissued(award, booking):
            return policy.cabin(award.from_cabin)
    return booked


def _reissued(award: Award, booking: PassengerBooked) -> bool:
    """Whether a booking in the award's cabin came of the award, and was not bought."""
    if award.reason in ("declined", "payment_failed") and award.revoked_at:
        return award.confirmed_at is not None or booking.occurred_at <= award.revoked_at
    return award.live or award.reason in ("passenger_left", "downgrade")


def _passenger(
    flight: Flight, policy: Policy, passenger_id: str, awards: Sequence[Award]
) -> Passenger:
    booking = flight.bookings.get(passenger_id)
    request = flight.preferences.get(passenger_id)
    tier = fold(booking.tier) if booking and booking.tier else ""
    passenger = Passenger(
        id=passenger_id,
        booking=booking,
        status=flight.statuses.get(passenger_id, "booked"),
        request=request if request and request.choices else None,
        cabin=sold_cabin(policy, booking, awards) if booking else None,
        tier=policy.tier_places.get(tier, len(policy.tiers)),
        fare=fold(booking.fare) if booking and booking.fare else "",
    )
    if awards:
        passenger.award = next((award for award in awards if award.live), None)
        failed = _in_force("payment_failed", passenger, awards)
        passenger.failed_channels = frozenset(fold(award.channel) for award in failed)
    return passenger


def _exclusion(
    passenger: Passenger, policy: Policy, awards: Sequence[Award], needs_check_in: bool
) -> Exclusion | None:
    if passenger.award:
        return "already_awarded"
    if passenger.status in LEFT:
        return "passenger_left"
    if awards and _in_force("declined", passenger, awards):
        return "declined"
    if passenger.booking is None:
        return "not_booked"
    if passenger.cabin is None:
        return "unknown_booked_cabin"
    for award in awards:
        ticketed = policy.cabin(passenger.booking.cabin)
        if award.reason == "downgrade" and ticketed is policy.cabin(award.cabin):
            return "awaiting_reissue"
    if needs_check_in and passenger.status not in PRESENT:
        return "not_checked_in"
    return None


def _in_force(reason: str, passenger: Passenger, awards: Sequence[Award]) -> list[Award]:
    """The awards revoked for this reason that no new request has put behind the passenger."""
    requested_at = passenger.request.requested_at if passenger.request else None
    return [a for a in awards if a.reason == reason and not a.superseded_by(requested_at)]
