"""Warnings about data that looks wrong on a flight, such as an unknown cabin or a shared seat."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import cast

from msgspec import Struct

from upgrade_service.clearing.basics.flight_id import flight_date
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.actions import BY_LINK
from upgrade_service.clearing.flight.boarding_pass import name_key
from upgrade_service.clearing.flight.events import LEFT, CabinUpdated, Event, FlightStatus
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.records import record_key
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.duties import neglected_duties
from upgrade_service.clearing.standing.issuing import orphaned_cabins
from upgrade_service.clearing.standing.roster import Passenger, seated_in

LEFT_BEHIND = "party_member_without_choices"

_DOUBTS = {
    "ticket_without_award": "that they neither bought nor were awarded",
    "ticket_in_doubt": "that is newer than their revoked award and does not say `bought`",
}
_OVERRIDDEN = {"s": "status", "f": "status", "p": "request", "a": "seat", "k": "call"}
"""The word for the fact that an agent changed, by the first letter of its record's key."""


class FlightWarning(Struct, frozen=True):
    """A warning about data that looks wrong. Most warnings do not stop a clear."""

    code: str
    message: str
    passenger: str | None = None


def find_warnings(assessed: AssessedFlight) -> list[FlightWarning]:
    return assessment_warnings(assessed) + record_warnings(
        assessed.flight, assessed.policy, assessed.at
    )


def assessment_warnings(assessed: AssessedFlight) -> list[FlightWarning]:
    """Return the warnings about how a flight's cabins, bookings and requests fit its policy."""
    found = [FlightWarning(code, message) for code, message in _flight_faults(assessed)]
    for passenger in assessed.roster.passengers:
        for code, fault in _passenger_faults(assessed, passenger):
            found.append(FlightWarning(code, f"Passenger {passenger.id} {fault}.", passenger.id))
    seated = [p for p in assessed.roster.passengers if p.seats and p.status not in LEFT]
    return [
        *dict.fromkeys(found),
        *_duplicate_warnings(seated),
        *_left_behind_warnings(assessed, seated),
    ]


def record_warnings(flight: Flight, policy: Policy, at: datetime) -> list[FlightWarning]:
    """Return the warnings read straight from events and awards, such as two people in one seat.

    They can change while the open seats and eligible choices stay the same, and need neither.
    """
    found = [
        *_seat_conflicts(flight),
        *(_override_warning(flight, repeat) for repeat in flight.overridden),
    ]
    found += _awards_after_close(flight)
    for code, who, fault in neglected_duties(flight, policy, at):
        found.append(FlightWarning(code, f"Passenger {who} {fault}.", who))
    for who, kind in flight.rejected:
        message = (
            f"Passenger {who} had a {kind} event rejected, so their record may be out of date."
        )
        found.append(FlightWarning("events_rejected", message, who))
    return found


def no_policy_warning(flight: Flight) -> FlightWarning:
    """Return the warning on why a flight has no policy: none is named, or it is not loaded."""
    if flight.details is None:
        return FlightWarning("flight_incomplete", "The flight has had no flight.updated event.")
    return FlightWarning("unknown_policy", f"Policy {flight.details.policy!r} is not loaded.")


def _override_warning(flight: Flight, repeat: Event) -> FlightWarning:
    """Return the warning that another system keeps sending a value that a person has changed.

    `repeat` is that system's event with the old value. The agent's or passenger's change stands.
    """
    who = getattr(repeat, "passenger", None)
    if isinstance(repeat, CabinUpdated):
        what = f"the seats of {repeat.cabin}"
    else:
        thing = _OVERRIDDEN[record_key(repeat)[0]]
        what = f"the {thing} of " + (f"passenger {who}" if who else "the flight")
    by_link = flight.actions_on(flight.key_of(repeat))[-1].id.startswith(BY_LINK)
    change = f"Passenger {who} changed their own request" if by_link else f"An agent changed {what}"
    message = f"{change}. Another system repeats what it was, and the change stands."
    return FlightWarning("agent_overrides", message, who)


def _awards_after_close(flight: Flight) -> Iterator[FlightWarning]:
    """Yield a warning for each live award that was made while the flight was closed."""
    if not flight.awards or "f:status" not in flight.tables.others:
        return
    statuses = cast(list[FlightStatus], flight.history("f:status"))
    for award in flight.awards:
        statuses_then = [
            event.status for event in statuses if event.occurred_at <= award.awarded_at
        ]
        if award.live and statuses_then[-1:] == ["closed"]:
            message = f"Passenger {award.passenger} was upgraded after the flight had closed."
            yield FlightWarning("awarded_after_close", message, award.passenger)


def shared_seats(flight: Flight) -> list[tuple[str, list[str]]]:
    """Return each seat that several travelling passengers hold, with their ids."""
    holders: dict[str, list[str]] = {}
    for who, seated in flight.tables.seats.items():
        booking = flight.bookings.get(who)
        travels = flight.statuses.get(who) not in LEFT and not (booking and booking.seats == 0)
        if seated.seat and travels:
            holders.setdefault(seated.seat, []).append(who)
    return sorted((seat, sorted(ids)) for seat, ids in holders.items() if len(ids) > 1)


def _seat_conflicts(flight: Flight) -> Iterator[FlightWarning]:
    for seat, holders in shared_seats(flight):
        for who in holders:
            message = f"Passenger {who} has seat {seat}, and so has somebody else."
            yield FlightWarning("seat_conflict", message, who)


def _duplicate_warnings(passengers: list[Passenger]) -> Iterator[FlightWarning]:
    """Yield a warning for each passenger who has the same name and locator as another."""
    by_locator, by_name = defaultdict(list), defaultdict(list)
    for booking in (passenger.booking for passenger in passengers):
        if booking and booking.name and booking.locator:
            by_locator[fold(booking.locator)].append(booking)
    for locator, bookings in by_locator.items():
        if locator and len(bookings) > 1:  # reading a name is slow, and most people book alone
            for booking in bookings:
                if key := name_key(booking.name or ""):
                    by_name[locator, key].append(booking.passenger)
    for who in sorted(who for ids in by_name.values() if len(ids) > 1 for who in ids):
        fault = "has the name and locator of another passenger, and both can win and be charged"
        yield FlightWarning("possible_duplicate", f"Passenger {who} {fault}.", who)


def _left_behind_warnings(
    assessed: AssessedFlight, passengers: list[Passenger]
) -> Iterator[FlightWarning]:
    """Yield a warning for each party member with no choices, whom their party may leave behind."""
    aims, idle = defaultdict(list), []
    for passenger in passengers:
        request = assessed.flight.preferences.get(passenger.id)
        if not (request and request.party and (party := fold(request.party))):
            continue
        cabin = seated_in(assessed.policy, passenger)
        if cabin and passenger.award:
            aims[party].append(cabin.index)
        if cabin and not request.choices:
            idle.append((passenger.id, party, cabin.index))
        elif passenger.exclusion not in ("declined", "already_awarded"):
            aims[party] += (ladder.cabin.index for ladder in assessed.ladders.get(passenger, ()))
    for who, party, cabin_index in idle:
        if any(aim < cabin_index for aim in aims[party]):
            message = f"Passenger {who} has no choices, so their party moves up without them."
            yield FlightWarning(LEFT_BEHIND, message, who)


def _flight_faults(assessed: AssessedFlight) -> Iterator[tuple[str, str]]:
    """Yield the code and message of each warning that is about the flight as a whole."""
    flight, policy = assessed.flight, assessed.policy
    for name in sorted(record.cabin for record in flight.cabins):
        if policy.cabin(name) is None and fold(name) not in flight.withdrawn_cabins:
            yield "unknown_cabin", f"Seats were reported for unknown cabin {name!r}."
    booked = {p.cabin for p in assessed.roster.passengers if p.status != "cancelled"}
    for cabin in policy.cabins:
        if cabin in booked and cabin not in assessed.seating:
            yield "cabin_not_reported", f"{cabin.name} has bookings, but no count of its seats."
    for misfit in assessed.misfits:
        yield "terms_mismatch", f"The flight's terms do not fit policy {policy.name}: {misfit}."
    for name in orphaned_cabins(flight, policy):
        fault = f"Live awards name the cabin {name!r}, which policy {policy.name} does not know"
        yield "policy_mismatch", f"{fault}, so the flight takes no clear."
    latest = flight.tables.others.get("f:status")
    if flight.status == "cancelled" and latest is not flight.cancellation:
        fault = "The flight was given another status after its cancellation"
        yield "status_after_cancellation", f"{fault}, which stands until booking opens it."
    if vanished := flight.manifests.vanished:
        fault = f"The latest passenger list lacked {vanished} passengers"
        yield "manifest_shrank", f"{fault}, and was refused. An earlier one is still in use."
    overdue_at, as_of = flight.manifests_overdue_at, flight.manifests.as_of
    if overdue_at and as_of and overdue_at < assessed.at:
        fault = f"The latest passenger list is from {as_of.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        yield "manifest_overdue", f"{fault}, so seats that were sold since may look open."
    if flight.details is None:
        return
    departs_at = flight.details.departs_at.astimezone(UTC)
    # Time zones and a delay explain one day's difference.
    if (day := flight_date(flight.id)) and abs((departs_at.date() - day).days) > 1:
        yield (
            "date_mismatch",
            f"The flight leaves on {departs_at:%Y-%m-%d}, days from its id's date.",
        )
    if flight.status == "open" and assessed.at > departs_at:
        yield "departed", f"The flight was due to leave at {departs_at:%Y-%m-%d %H:%M} UTC."


def _passenger_faults(assessed: AssessedFlight, passenger: Passenger) -> Iterator[tuple[str, str]]:
    """Yield the code of each warning about a passenger, and the words that follow "Passenger X"."""
    booking, request, policy = passenger.booking, passenger.request, assessed.policy
    if booking is None:
        if request:
            yield "preferences_without_booking", "has preferences but no booking"
    else:
        if passenger.ticketed is None:
            yield "unknown_cabin", f"is booked in unknown cabin {booking.cabin!r}"
        if booking.bought is not None and policy.cabin(booking.bought) is None:
            yield "unknown_cabin", f"bought unknown cabin {booking.bought!r}"
        if booking.tier and (tier := policy.fold(booking.tier)) and tier not in policy.tier_index:
            yield "unknown_tier", f"has unknown tier {booking.tier!r}, which ranks as no tier"
        if passenger.doubt and passenger.status not in LEFT:
            fault = f"has a ticket in {booking.cabin!r} {_DOUBTS[passenger.doubt]}"
            yield passenger.doubt, f"{fault}, so a seat there counts as taken too"
        if passenger.award and passenger.seats != 1:
            yield "not_one_seat", f"holds an award for one seat, but is booked on {passenger.seats}"
    if passenger.status == "cancelled":
        cancelled = assessed.flight.cancellations[passenger.id]
        if (latest := assessed.flight.tables.statuses[passenger.id]) is not cancelled:
            fault = f"was marked {latest.status} after cancelling"
            yield "status_after_cancellation", f"{fault}, and stays cancelled"
        elif booking and booking.occurred_at > cancelled.occurred_at:
            fault = "was booked again after cancelling"
            yield "booking_after_cancellation", f"{fault}, and stays cancelled until they check in"
    if request and len(assessed.ladders[passenger]) < len(request.choices):
        for choice, option in zip(request.choices, assessed.options[passenger], strict=True):
            if option == "unknown_cabin":
                yield option, f"asks for unknown cabin {choice.cabin!r}"
            elif option == "unknown_channel":
                yield option, f"asks for {choice.cabin!r} by unknown channel {choice.channel!r}"
            elif option == "wrong_currency":
                yield option, f"offers {request.currency}, and the prices are in {policy.currency}"
