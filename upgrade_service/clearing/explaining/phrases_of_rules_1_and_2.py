"""The words of clears stored under rules 1 and 2, which keep them for good. Never reword one."""

_WON = "You are upgraded to {cabin} by {channel}, for {price}."
_REPLACES = "This replaces your earlier upgrade, which is refunded."
_LOSSES = {
    "payment_failed": "the payment failed",
    "declined": "it was declined",
    "downgrade": "the cabin had too few seats",
    "passenger_left": "you were marked as not travelling",
    "rebooked": "your booking changed",
    "flight_cancelled": "the flight was cancelled",
    "withdrawn": "you had withdrawn that request",
    "replaced": "you won a better one",
}

RELEASED = {
    "won": _WON,
    "won.now_free": _WON,
    "won.to_make_room": "You are moved up to {cabin} at no charge, to make room on this flight.",
    "replaces.free": _REPLACES,
    "replaces.paid": _REPLACES,
    "no_request": "You have no upgrade request on this flight.",
    "nothing": "None of your choices cleared.",
    "nothing_better": "No better choice cleared, and you keep your upgrade to {cabin}.",
    "not_needed": "This choice was not needed, because you got one that you ranked higher.",
    "no_seats": "There was no open seat in {cabin}.",
    "on_sale": "The open seats in {cabin} are kept for sale until the gate.",
    "reserved": "The open seats in {cabin} are kept for {whom}.",
    "reserved.tiers": "higher tiers",
    "reserved.channels": "other ways of upgrading",
    "freed_too_late": "By the time a seat came free there, your own upgrade was already settled.",
    "outranked": "Others ranked ahead of you for {cabin}: "
    "the last seat open to you went to someone with {why}.",
    "outranked.variously": "Others ranked ahead of you for {cabin}: {seats}.",
    "outranked.seat": "the last {slot} seat went to someone with {why}",
    "ahead.channel": "a way of asking that ranks ahead of yours",
    "ahead.value": "an offer worth more than yours",
    "ahead.tier": "a higher tier",
    "ahead.fare": "a higher fare class",
    "ahead.booked_cabin": "a booking in a higher cabin",
    "ahead.requested_at": "an earlier request",
    "ahead.lottery": "the same standing as yours and the better draw in the tie-break",
    "ahead": "a higher standing on {name}",
    "party": "Your party of {size} moves together, and not all of you could be seated in {cabin}. "
    "You may ask to be listed separately.",
    "held_back": "Your party moves together, and one of you {fault}, which held the others back.",
    "fault.not_checked_in": "had not checked in",
    "fault.extra_seats": "holds more than one seat",
    "fault.already_awarded": "asks for nothing better",
    "fault": "has a booking to put right",
    "excluded.already_awarded": "You already hold an upgrade on this flight, "
    "which ends your other choices.",
    "excluded.passenger_left": "You are marked as not travelling on this flight.",
    "excluded.declined": "You declined an upgrade, "
    "which takes you off the list until you ask again.",
    "excluded.not_booked": "We have your request, but no booking for you on this flight.",
    "excluded.unknown_booked_cabin": "We do not recognise the cabin on your booking.",
    "excluded.awaiting_reissue": "You will be back on the list "
    "once your ticket shows your original cabin.",
    "excluded.not_checked_in": "You had not checked in, and upgrades at the gate need a check-in.",
    "excluded.no_seat": "An infant on a lap has no seat to upgrade, and goes wherever you sit.",
    "excluded.extra_seats": "Your booking holds more than one seat, and an upgrade moves only one.",
    "already_awarded": "You already hold an upgrade that is as good, or that you ranked higher.",
    "unknown_cabin": "This flight offers no upgrade to a cabin called {cabin}.",
    "unknown_channel": "An upgrade to {cabin} cannot be had by {channel}.",
    "barred": "An upgrade to {cabin} by {channel} {bar}.",
    "bar.cabin_not_reported": "must wait until we have that cabin's seat count",
    "bar.not_from_booked_cabin": "is not offered from the cabin that you booked",
    "bar.channel_closed": "is not offered on this flight",
    "bar.fare_excluded": "is not offered on your fare",
    "bar.tier_too_low": "needs {tier} status or higher",
    "bar.party_too_large": "takes parties of up to {most}, and yours is {size}",
    "bar.amount_missing": "needs an offer, and your request names no amount",
    "bar.below_minimum": "starts at {least}, and your offer is below that",
    "bar.copay_too_low": "carries a copay of {copay}, which is more than you agreed to",
    "bar.wrong_currency": "is priced in {currency}, and your offer is in another currency",
    "bar.payment_failed": "is closed to you until you ask again, because a payment that way failed",
    "bar.not_open_yet": "opens for you {hours} hours before departure",
    "bar.gate_only": "opens for you only at the gate",
    "relief.nobody": "Nobody was moved up free out of your cabin.",
    "relief.hindered": "Some were moved up free to make room, but {why}.",
    "hindrance.upgraded": "you already hold an upgrade",
    "hindrance.absent": "you had not checked in",
    "hindrance.excluded": "your booking is of a kind that we do not move",
    "hindrance.booking": "you had declined an upgrade, "
    "or your booking could not be moved as it stood",
    "hindrance.party": "one of your party could not move, and parties stay together",
    "relief.order": "As few as possible were moved up free to make room, "
    "with parties kept whole, by {order}.",
    "by.lottery": "a draw",
    "by": "{name}",
    "refunded": "",
    "forfeited": "",
} | {
    f"lost.{loss}": f"Your upgrade to {{cabin}} no longer stands, because {why}."
    for loss, why in _LOSSES.items()
}
