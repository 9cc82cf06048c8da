"""What an agent can do outside a clear: mend an overfull cabin, or restore or give an award."""

from collections.abc import Callable
from functools import partial

from msgspec import Struct

from upgrade_service.clearing.basics.errors import PassengerConflictError, RefusedError
from upgrade_service.clearing.flight.awards import Award
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.by_hand import can_be_undone, require_fit, restored_award
from upgrade_service.clearing.standing.issuing import why_no_awards


class Refusal(Struct, frozen=True):
    """Why a command would be refused. `message` is for an agent, and may name a passenger."""

    code: str
    message: str


class Remedy(Struct, frozen=True):
    """The best way to mend an overfull cabin.

    `action` is `clear`, `relieve`, `award_by_hand`, `downgrade`, or else `rebook`.
    """

    action: str
    message: str


class Restoration(Struct, frozen=True):
    """A revoked award that an agent could restore, unless it has a `refusal`.

    `earlier` is true if the passenger gave this award up for the award that they lost last.
    """

    award: Award
    earlier: bool
    refusal: Refusal | None


class HandCabin(Struct, frozen=True):
    """A better cabin that an agent could award to the passenger, unless it has a `refusal`."""

    name: str
    open: int
    refusal: Refusal | None


class Openings(Struct, frozen=True):
    """The awards that an agent could restore to a passenger, and the cabins to award by hand.

    Each item has its refusal, if it would be refused. Both lists are empty while the passenger
    holds an award, or the flight takes no awards.
    """

    restore: list[Restoration]
    by_hand: list[HandCabin]


def refusal_for_agent(error: RefusedError, flight: Flight) -> Refusal:
    """Return an error's code and message for an agent, with a passenger's name for their id."""
    if isinstance(error, PassengerConflictError):
        return Refusal(error.code, error.naming(name_of(flight, error.passenger)))
    return Refusal(error.code, error.message.replace(f"flight {flight.id}", "the flight"))


def name_of(flight: Flight, passenger: str) -> str:
    """Return the name on a passenger's booking, or else their id."""
    booking = flight.bookings.get(passenger)
    return (booking and booking.name) or passenger


def remedy_for(
    assessed: AssessedFlight, cabin: Cabin, upgraded: int, clear_would_mend: bool
) -> Remedy:
    """Return the best way for an agent to mend an overfull cabin, such as a clear or a downgrade.

    `upgraded` counts the passengers who hold an award in the cabin.
    """
    if clear_would_mend:
        return Remedy("clear", "Awarding the next upgrades mends this, with no downgrade.")
    if better := _cabin_with_room(assessed, cabin):
        if assessed.policy.oversale:
            return Remedy("relieve", "A better cabin has room.")
        return Remedy(
            "award_by_hand",
            f"There is room in {better.name}. Open a passenger who is booked in {cabin.name}, "
            "and use “Award by hand”.",
        )
    if not upgraded:
        return Remedy("rebook", "It is oversold. Only the booking system can put that right.")
    short = -assessed.seating[cabin].open
    rest = " The booking system must move the others." if short > upgraded else ""
    return Remedy("downgrade", f"Downgrade {min(short, upgraded)}, in this order.{rest}")


def openings(assessed: AssessedFlight, passenger_id: str) -> Openings:
    """Return the revoked awards an agent could restore to a passenger, and the cabins to award.

    Each comes with the reason why it would be refused, if it would.
    """
    flight, policy, at = assessed.flight, assessed.policy, assessed.at
    passenger = next(
        (p for p in assessed.roster.passengers if p.id == passenger_id and p.booking), None
    )
    if not passenger or passenger.award or why_no_awards(flight, policy, at):
        return Openings([], [])
    lost = flight.awards_by_passenger().get(passenger_id, [])[:1]
    if lost and (earlier := given_up_for(flight, lost[0])):
        lost.append(earlier)
    return Openings(
        [
            Restoration(a, n > 0, _refusal(flight, partial(restored_award, flight, policy, a, at)))
            for n, a in enumerate(lost)
            if can_be_undone(flight, a)
        ],
        [
            HandCabin(
                cabin.name,
                max(0, seats.open),
                _refusal(flight, partial(require_fit, assessed, passenger, cabin)),
            )
            for cabin, seats in reversed(assessed.seating.items())
            if passenger.cabin and cabin.index < passenger.cabin.index
        ],
    )


def given_up_for(flight: Flight, award: Award) -> Award | None:
    """Return the award in a lesser cabin that a clear replaced with `award`, if any."""
    replaced = (other for other in flight.awards if award.clear and other.id == award.replaces)
    return next((other for other in replaced if other.cabin != award.cabin), None)


def _cabin_with_room(assessed: AssessedFlight, cabin: Cabin) -> Cabin | None:
    """Return the nearest better cabin with an open seat that somebody booked in `cabin` could get.

    The move would be an agent's award by hand.
    """
    flight = assessed.flight
    if why_no_awards(flight, assessed.policy, assessed.at):
        return None
    booked = [p for p in assessed.roster.passengers if p.booking and p.cabin is cabin]
    for better, seats in reversed(assessed.seating.items()):
        attempts = (partial(require_fit, assessed, passenger, better) for passenger in booked)
        if seats.open > 0 and not all(_refusal(flight, attempt) for attempt in attempts):
            return better
    return None


def _refusal(flight: Flight, attempt: Callable[[], object]) -> Refusal | None:
    """Call `attempt`, and return the refusal that it raises, or None if it succeeds."""
    try:
        attempt()
    except RefusedError as error:
        return refusal_for_agent(error, flight)
    return None
