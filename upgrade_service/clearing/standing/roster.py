"""Each passenger of a flight as a policy sees them, and whether they take part in a clear."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, TypeAlias
from unicodedata import normalize

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics.rules import Rules
from upgrade_service.clearing.basics.text import fold_case
from upgrade_service.clearing.flight.awards import WITHDRAWN, Award
from upgrade_service.clearing.flight.events import (
    LEFT,
    PRESENT,
    PassengerBooked,
    PassengerState,
    PreferencesSet,
)
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Phase, Policy
from upgrade_service.clearing.standing.asking import still_wanted
from upgrade_service.clearing.standing.tickets import bought_cabin, reissued_for

Exclusion: TypeAlias = Literal[
    "already_awarded",
    "passenger_left",
    "declined",
    "not_booked",
    "unknown_booked_cabin",
    "awaiting_reissue",
    "not_checked_in",
    "no_seat",
    "extra_seats",
]
"""The reason why a passenger takes no part in a clear."""

_OUT_OF_THE_PARTY = frozenset({"already_awarded", "passenger_left", "declined", "no_seat"})
"""The exclusions with which a passenger drops out of their party. Any other holds it back."""


class Passenger(Struct, eq=False, gc=False):
    """A passenger's booking, request and award as a policy reads them, for one clear."""

    id: str
    booking: PassengerBooked | None
    status: PassengerState
    request: PreferencesSet | None
    """The passenger's request, or None if they have made none or it has no choices."""
    tier: int
    """The index of their tier, 0 being the best. With `party_tier = "best"`, their party's best."""
    cabin: Cabin | None = None
    """The cabin that the passenger bought, which a reissued ticket does not change."""
    ticketed: Cabin | None = None
    """The cabin on the passenger's ticket now."""
    doubt: Literal["ticket_without_award", "ticket_in_doubt"] | None = None
    """Why the passenger may really sit in the ticketed cabin, though they hold no award for it."""
    seats: int = 1
    fare: str = ""
    award: Award | None = None
    """The passenger's live award, if any."""
    still_wanted: frozenset[int] | None = None
    """The indexes of the choices that stay in line despite the passenger's award.

    None without an award or a request, or if the policy lets no choice stay.
    """
    failed_channels: frozenset[str] = frozenset()
    """The channels in which a payment has failed since the passenger last asked."""
    exclusion: Exclusion | None = None
    party: str | None = None
    party_size: int = 1


class Roster(Struct, frozen=True):
    """A flight's passengers and the parties in which they travel."""

    passengers: list[Passenger]
    """Every passenger, in order of id."""
    parties: dict[str, list[Passenger]]
    """The members of each party of two or more, by the party's key."""


def take_roster(
    flight: Flight, policy: Policy, phase: Phase, at: datetime, only: Sequence[str] = ()
) -> Roster:
    """Return a flight's passengers and parties, with the reason why any takes no part in a clear.

    `only` limits the roster to those passenger ids.
    """
    history = flight.awards_by_passenger()
    needs_check_in = phase == "gate" and policy.gate_requires_check_in
    passengers = []
    groups: dict[str, list[Passenger]] = defaultdict(list)
    for passenger_id in only or flight.passenger_ids():
        awards = history.get(passenger_id, ())
        passenger = _read_passenger(flight, policy, passenger_id, awards)
        passenger.exclusion = _find_exclusion(
            passenger, policy, awards, needs_check_in, flight.rules
        )
        cancelled = flight.cancellations.get(passenger_id)
        if cancelled and cancelled.occurred_at > at and passenger.exclusion is None:
            passenger.exclusion = "passenger_left"  # a future cancellation would revoke an award
        passengers.append(passenger)
        party = passenger.request and passenger.request.party
        if not (party and policy.fold(party)):
            continue
        if passenger.still_wanted is not None and passenger.exclusion != "declined":
            # Those who hold one cabin step up together. No folded name begins with a space.
            held = seated_in(policy, passenger)
            groups[f" {held and held.index} {policy.fold(party)}"].append(passenger)
        elif passenger.exclusion not in _OUT_OF_THE_PARTY:
            groups[policy.fold(party)].append(passenger)

    parties = {name: members for name, members in groups.items() if len(members) > 1}
    for name, members in parties.items():
        best_tier = min(member.tier for member in members)
        for member in members:
            member.party, member.party_size = name, len(members)
            if policy.party_tier == "best":
                member.tier = best_tier
    return Roster(passengers, parties)


def seated_in(policy: Policy, passenger: Passenger) -> Cabin | None:
    """Return the cabin of a passenger's live award, or else the cabin that they bought."""
    return policy.cabin(passenger.award.cabin) if passenger.award else passenger.cabin


def _with_normal_attributes(booking: PassengerBooked) -> PassengerBooked:
    """Return a booking with its attributes' names in Unicode's NFKC form."""
    attributes = booking.attributes or {}
    if all(map(str.isascii, attributes)):
        return booking
    return replace(
        booking,
        attributes={normalize("NFKC", name): attributes[name] for name in sorted(attributes)},
    )


def _read_passenger(
    flight: Flight, policy: Policy, passenger_id: str, awards: Sequence[Award]
) -> Passenger:
    """Build a `Passenger` from their booking, request and awards.

    The caller fills in their party, and any reason why they take no part in a clear.
    """
    booking = flight.bookings.get(passenger_id)
    if booking and booking.attributes and policy.fold is not fold_case:
        booking = _with_normal_attributes(booking)
    request = flight.preferences.get(passenger_id)
    status = flight.statuses.get(passenger_id, "booked")
    asking = request if request and request.choices else None
    passenger = Passenger(passenger_id, booking, status, asking, len(policy.tiers))
    if booking:
        passenger.cabin = passenger.ticketed = policy.cabin(booking.cabin)
        if awards or booking.bought is not None:
            _read_ticket(flight, policy, passenger, booking, awards)
        if booking.seats is not None:
            passenger.seats = booking.seats
        if booking.tier:
            passenger.tier = policy.tier_index.get(policy.fold(booking.tier), passenger.tier)
        if booking.fare:
            passenger.fare = policy.fold(booking.fare)
    if awards:
        passenger.award = next((award for award in awards if award.live), None)
        failed = _revocations_in_force("payment_failed", passenger, awards)
        passenger.failed_channels = frozenset(policy.fold(award.channel) for award in failed)
        if passenger.award and passenger.cabin is None:
            passenger.cabin = policy.cabin(passenger.award.from_cabin)
        if passenger.award and passenger.request and (policy.stay_listed or policy.keep_free):
            passenger.still_wanted = still_wanted(
                policy, passenger.request, passenger.award, flight.rules
            )
    return passenger


def _read_ticket(
    flight: Flight,
    policy: Policy,
    passenger: Passenger,
    booking: PassengerBooked,
    awards: Sequence[Award],
) -> None:
    """Set `passenger.cabin` to the cabin bought, and `passenger.doubt` if their ticket is suspect.

    It is if it shows another cabin that no award explains, or if it is dated after that award's
    revocation and so may be a purchase.
    """
    passenger.cabin = bought_cabin(flight, policy, booking, awards)
    if passenger.ticketed in (None, passenger.cabin):
        return
    award = reissued_for(flight, policy, booking, awards)
    if award is None:
        passenger.doubt = "ticket_without_award"
    elif booking.bought is None and award.revoked_at and award.revoked_at < booking.occurred_at:
        passenger.doubt = (
            "ticket_in_doubt" if flight.rules.doubts_tickets_after_revocation else None
        )


def _find_exclusion(
    passenger: Passenger,
    policy: Policy,
    awards: Sequence[Award],
    needs_check_in: bool,
    rules: Rules,
) -> Exclusion | None:
    """Return the first reason why a passenger takes no part in a clear, or None if they do."""
    may_ask = not passenger.award or (
        rules.counts_listed_holders_declines and passenger.still_wanted is not None
    )
    declined = bool(awards and may_ask and _revocations_in_force("declined", passenger, awards))
    if passenger.award and not (passenger.still_wanted or declined):
        return "already_awarded"
    if passenger.status in LEFT:
        return "passenger_left"
    if declined:
        return "declined"
    if passenger.booking is None:
        return "not_booked"
    if passenger.seats != 1:
        return "extra_seats" if passenger.seats else "no_seat"
    if passenger.cabin is None:
        return "unknown_booked_cabin"
    if passenger.ticketed is not passenger.cabin:
        if passenger.ticketed is None:
            return "unknown_booked_cabin"
        downgraded_from = (policy.cabin(a.cabin) for a in awards if a.reason == "downgrade")
        if passenger.doubt or (passenger.ticketed in downgraded_from and not passenger.award):
            return "awaiting_reissue"
    if needs_check_in and passenger.status not in PRESENT:
        return "not_checked_in"
    return None


def _revocations_in_force(
    reason: str, passenger: Passenger, awards: Sequence[Award]
) -> list[Award]:
    """Return a passenger's awards that were revoked for this reason and still count against them.

    One stops counting once it is restored, or the passenger makes a new request.
    """
    requested_at = passenger.request.requested_at if passenger.request else None
    return [
        award
        for award in awards
        if award.reason == reason
        and award.cause != WITHDRAWN
        and not (award.id and any(other.replaces == award.id for other in awards))
        and not award.superseded_by(requested_at)
    ]
