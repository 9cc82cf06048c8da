"""What a gate agent reads out. Each sentence speaks to the passenger and names nobody else."""

from decimal import Decimal

from upgrade_service.clearing.basics.money import spell_price
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.contest.relief import Hindrance
from upgrade_service.clearing.flight.awards import REPLACED, WITHDRAWN, Award, RevocationReason
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.policy.model import (
    OPERATIONAL,
    Cabin,
    Channel,
    Oversale,
    Phase,
    Policy,
    Slot,
)
from upgrade_service.clearing.policy.tariffs import tariff_of
from upgrade_service.clearing.reports.passengers import PassengerView
from upgrade_service.clearing.standing.eligibility import Ineligibility, Ladder
from upgrade_service.clearing.standing.roster import Exclusion, Passenger
from upgrade_service.clearing.standing.seats import CabinSeats

NOT_NEEDED = "This choice was not needed, because you got one that you ranked higher."
CLOSED = "This flight takes no more upgrades."
FREED_TOO_LATE = "By the time a seat came free there, your own upgrade was already settled."

_EXCLUSIONS: dict[Exclusion, str] = {
    "already_awarded": "You already hold an upgrade on this flight, which ends your other choices.",
    "passenger_left": "You are marked as not travelling on this flight.",
    "declined": "You declined an upgrade, which takes you off the list until you ask again.",
    "not_booked": "We have your request, but no booking for you on this flight.",
    "unknown_booked_cabin": "We do not recognise the cabin on your booking.",
    "awaiting_reissue": "You will be back on the list once your ticket shows your original cabin.",
    "not_checked_in": "You had not checked in, and upgrades at the gate need a check-in.",
    "no_seat": "An infant on a lap has no seat to upgrade, and goes wherever you sit.",
    "extra_seats": "Your booking holds more than one seat, and an upgrade moves only one.",
}

_LOSSES: dict[RevocationReason, str] = {
    "payment_failed": "the payment failed",
    "declined": "it was declined",
    "downgrade": "the cabin had too few seats",
    "passenger_left": "you were marked as not travelling",
    "rebooked": "your booking changed",
    "flight_cancelled": "the flight was cancelled",
}

_CAUSES = {WITHDRAWN: "you had withdrawn that request", REPLACED: "you won a better one"}

_HINDRANCES: dict[Hindrance, str] = {
    "upgraded": "you already hold an upgrade",
    "absent": "you had not checked in",
    "excluded": "your booking is of a kind that we do not move",
    "booking": "you had declined an upgrade, or your booking could not be moved as it stood",
    "party": "one of your party could not move, and parties stay together",
}

_CRITERIA = {
    "channel": "a way of asking that ranks ahead of yours",
    "value": "an offer worth more than yours",
    "tier": "a higher tier",
    "fare": "a higher fare class",
    "booked_cabin": "a booking in a higher cabin",
    "requested_at": "an earlier request",
    "lottery": "the same standing as yours and the better draw in the tie-break",
}


def summary(passenger: Passenger, award: Award | None) -> str:
    if award:
        return awarded(award)
    if passenger.request is None and passenger.award is None:
        return "You have no upgrade request on this flight."
    if passenger.exclusion:
        return excluded(passenger)
    if passenger.award:
        return f"No better choice cleared, and you keep your upgrade to {passenger.award.cabin}."
    return "None of your choices cleared."


def where_they_stand(
    passenger: Passenger | None,
    seen: PassengerView,
    due: Award | None,
    places: dict[str, int],
    *,
    is_open: bool,
) -> str:
    """`due` is what a clear would give them now, and `is_open` whether any way is eligible."""
    lost, told = seen.lost_award, []
    if seen.award:
        pending = ", once it is confirmed" if seen.award.state == "awarded" else ""
        told.append(f"You have an upgrade to {seen.award.cabin} for {_price(seen.award)}{pending}.")
    elif lost:
        told.append(was_awarded(lost))
    if due:
        told.append(would_be_awarded(due))
    elif passenger and passenger.exclusion == "not_checked_in" and places:
        told.append("You are on the list, and take part once you check in.")
    elif places:
        told.append(
            f"You are {' and '.join(f'number {n} for {cabin}' for cabin, n in places.items())}."
        )
    elif told:
        pass
    elif passenger and passenger.exclusion not in (None, "not_checked_in"):
        told.append(excluded(passenger))
    elif not is_open:
        told.append("No upgrade is open to you on this flight.")
    else:
        told.append(
            "None of your choices can clear."
            if seen.choices
            else "You have not asked for an upgrade."
        )
    return " ".join(told)


def would_win(cabin: str, cash: str, currency: str, miles: int) -> str:
    price = spell_price(cash.removesuffix(".00"), currency, miles)
    return f"{cabin[:1].upper()}{cabin[1:]} would be yours for {price}."


def _price(award: Award) -> str:
    return spell_price(award.cash, award.currency, award.miles)


def awarded(award: Award) -> str:
    if award.channel == OPERATIONAL:
        return f"You are moved up to {award.cabin} at no charge, to make room on this flight."
    price = _price(award)
    instead = " This replaces your earlier upgrade, which is refunded." if award.replaces else ""
    return f"You are upgraded to {award.cabin} by {award.channel}, for {price}.{instead}"


def would_be_awarded(award: Award) -> str:
    return f"If we clear now, {award.cabin} is yours for {_price(award)}."


def was_awarded(award: Award) -> str:
    """Of an award that has since been revoked."""
    assert award.reason is not None
    why = _CAUSES.get(award.cause or "") or _LOSSES[award.reason]
    return f"Your upgrade to {award.cabin} no longer stands, because {why}."


def not_moved(hindrance: Hindrance | None, others_moved: bool, rules: Oversale) -> str:
    """Why a passenger got no free move when an oversale was relieved."""
    if not others_moved:
        return "Nobody was moved up free out of your cabin."
    if hindrance:
        return f"Some were moved up free to make room, but {_HINDRANCES[hindrance]}."
    order = ", then ".join(
        name.removeprefix("attr.").replace("_", " ") for name in (*rules.rank, "a draw")
    )
    return (
        f"As few as possible were moved up free to make room, with parties kept whole, by {order}."
    )


def excluded(passenger: Passenger) -> str:
    assert passenger.exclusion is not None
    return _EXCLUSIONS[passenger.exclusion]


def held_back(exclusion: Exclusion) -> str:
    faults = {
        "not_checked_in": "had not checked in",
        "extra_seats": "holds more than one seat",
        "already_awarded": "asks for nothing better",
    }
    fault = faults.get(exclusion, "has a booking to put right")
    return f"Your party moves together, and one of you {fault}, which held the others back."


def party_did_not_fit(passenger: Passenger, cabin: Cabin) -> str:
    return (
        f"Your party of {passenger.party_size} moves together, and not all of you could be seated "
        f"in {cabin.name}. You may ask to be listed separately."
    )


def outranked(cabin: Cabin, lost: dict[str, str]) -> str:
    """`lost` gives the deciding criterion in each block that seated somebody."""
    reasons = {
        slot: _CRITERIA.get(criterion)
        or f"a higher standing on {criterion.removeprefix('attr.').replace('_', ' ')}"
        for slot, criterion in lost.items()
    }
    opening = f"Others ranked ahead of you for {cabin.name}:"
    if len(distinct := set(reasons.values())) == 1:
        return f"{opening} the last seat open to you went to someone with {distinct.pop()}."
    parts = (f"the last {slot} seat went to someone with {why}" for slot, why in reasons.items())
    return f"{opening} {', and '.join(parts)}."


def reserved(ladder: Ladder, kept: list[Slot]) -> str:
    whom = {
        "higher tiers" if ladder.channel.name in slot.channels else "other ways of upgrading"
        for slot in kept
    }
    return f"The open seats in {ladder.cabin.name} are kept for {' or '.join(sorted(whom))}."


def no_seats(seats: CabinSeats, phase: Phase) -> str:
    cabin = seats.cabin
    if phase == "advance" and seats.open + cabin.hold_back > 0:
        return f"The open seats in {cabin.name} are kept for sale until the gate."
    return f"There was no open seat in {cabin.name}."


def ineligible(reason: Ineligibility, choice: Choice, passenger: Passenger, policy: Policy) -> str:
    if reason == "already_awarded":
        return "You already hold an upgrade that is as good, or that you ranked higher."
    cabin = policy.cabin(choice.cabin)
    if cabin is None:
        return f"This flight offers no upgrade to a cabin called {choice.cabin}."
    channel = cabin.channels.get(fold(choice.channel))
    if channel is None:
        return f"An upgrade to {cabin.name} cannot be had by {choice.channel}."
    return (
        f"An upgrade to {cabin.name} by {channel.name} {_bar(reason, channel, passenger, policy)}."
    )


def _bar(reason: Ineligibility, channel: Channel, passenger: Passenger, policy: Policy) -> str:
    def cash(amount: Decimal) -> str:
        return f"{amount:,.{tariff.decimals}f} {tariff.currency}"

    currency = (passenger.request and passenger.request.currency) or ""
    tariff = tariff_of(policy, channel, currency.upper())
    match reason:
        case "cabin_not_reported":
            return "must wait until we have that cabin's seat count"
        case "not_from_booked_cabin":
            return "is not offered from the cabin that you booked"
        case "channel_closed":
            return "is not offered on this flight"
        case "fare_excluded":
            return "is not offered on your fare"
        case "tier_too_low":
            return f"needs {policy.tiers[channel.min_tier]} status or higher"
        case "party_too_large":
            return (
                f"takes parties of up to {channel.max_party}, and yours is {passenger.party_size}"
            )
        case "amount_missing":
            return "needs an offer, and your request names no amount"
        case "below_minimum":
            least = tariff.rungs[0]
            price = cash(least) if channel.unit == "cash" else f"{least:,.0f} miles"
            return f"starts at {price}, and your offer is below that"
        case "copay_too_low":
            return f"carries a copay of {cash(tariff.copay)}, which is more than you agreed to"
        case "wrong_currency":
            return f"is priced in {policy.currency}, and your offer is in another currency"
        case "payment_failed":
            return "is closed to you until you ask again, because a payment that way failed"
    hours = (channel.opens_hours or {}).get(passenger.tier)
    if hours is None:
        return "opens for you only at the gate"
    return f"opens for you {hours:f} hours before departure"
