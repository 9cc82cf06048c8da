"""The promises, checked against the airline's own truth. Each check raises a `Fault`."""

from collections import Counter

from tests.airline.world import CODES, Fault, above


def check_clear(flight, upgrades):
    for upgrade in upgrades:
        passenger = upgrade.passenger
        if passenger.seats != 1:
            raise Fault("wrong award", f"{upgrade}, who books {passenger.seats} seats")
        if upgrade.cabin not in above(passenger.bought):
            raise Fault("wrong award", f"{upgrade}, who bought {passenger.bought}")
        if passenger.upgrade is not upgrade:
            raise Fault("wrong award", f"{upgrade}, who holds another")
        if (free := flight.free(upgrade.cabin)) < 0:
            raise Fault("oversold", f"{upgrade.cabin} holds {-free} too many")
        if flight.selling and not _is_on_sale(flight, upgrade):
            raise Fault("wrong price", f"{upgrade} costs {dict(upgrade.price)} {upgrade.currency}")


def check_step_up(flight, upgrade, replaced):
    held = upgrade.passenger.upgrade
    if not (flight.selling and held and held.id == replaced and upgrade.cabin in above(held.cabin)):
        raise Fault("wrong award", f"{upgrade} replaces {replaced}, and they hold {held}")


def check_refund(flight, upgrade, award):
    """The selling policy keeps the money of a confirmed no-show, and nobody else's."""
    who = upgrade.passenger.id
    # The gate's word is all that the service has, until a cancellation before it is told.
    marks = (f"{who} is no_show", f"{who} is on the old list as no_show")
    missed = any(str(line) in marks for line in flight.journal)
    kept = upgrade.confirmed and award["cause"] == "no_show"
    if award["refund"] != (not kept) or (kept and not missed):
        detail = f"{upgrade} has refund {award['refund']} and cause {award['cause']}"
        raise Fault("wrong refund", detail)


def check_nobody_stands(flight):
    """After a relief that knows everything, no cabin is overfull that a free move would mend."""
    for passenger in flight:
        present = passenger.status in ("checked_in", "boarded")
        plain = present and passenger.seats == 1 and not passenger.party and not passenger.upgrades
        if plain and flight.free(passenger.bought) < 0:
            for cabin in above(passenger.bought):
                if flight.free(cabin) > 0:
                    raise Fault("unrelieved", f"{passenger.id} could move to {cabin}")


def check_books(flight, ticketing):
    """Once all is told, everyone has paid for the upgrade that they asked for and got."""
    for passenger in flight:
        if passenger.status in ("checked_in", "boarded"):
            for upgrade in (u for u in passenger.upgrades if u.forfeited and not u.forgiven):
                raise Fault("wrong refund", f"{upgrade} is forfeited, though they came")
        for upgrade in passenger.upgrades:
            _check_standing(flight, upgrade)
        owed = passenger.upgrade.price if passenger.upgrade else Counter()
        if (paid := ticketing.paid(passenger)) != owed:
            raise Fault("wrong charge", f"{passenger.id} paid {dict(paid)}, not {dict(owed)}")
        if passenger.coming and passenger.ticket != passenger.seat:
            detail = f"{passenger.id} holds {passenger.ticket} and sits in {passenger.seat}"
            raise Fault("wrong ticket", detail)


def check_view(flight, view):
    if view["status"] != flight.status:
        raise Fault("wrong status", f"the flight shows {view['status']}, and is {flight.status}")
    for cabin in view["cabins"]:
        code, shown = CODES[cabin["name"]], cabin["open"] - cabin["overfull"]
        if shown != flight.free(code):
            raise Fault("wrong count", f"{code} shows {shown} open, and has {flight.free(code)}")


def check_nobody_waits(flight):
    """After a clear that knows everything, no seat is empty that a plain request would take."""
    parties = Counter(passenger.party for passenger in flight if passenger.seats)
    for passenger in flight:
        alone = not passenger.party or parties[passenger.party] == 1
        present = passenger.status in ("checked_in", "boarded")
        if alone and present and passenger.seats == 1 and not passenger.upgrades:
            for choice in passenger.choices:
                prices = flight.cash_prices(choice.cabin, passenger)
                if choice.channel == "cash" and all(price > choice.amount for price in prices):
                    continue
                if choice.cabin in above(passenger.bought) and flight.free(choice.cabin) > 0:
                    raise Fault("empty seat", f"{passenger.id} still waits for {choice.cabin}")


def _is_on_sale(flight, upgrade):
    passenger, cash = upgrade.passenger, upgrade.price["cash"]
    if upgrade.channel == "cash":
        prices = flight.cash_prices(upgrade.cabin, passenger)
        return upgrade.currency == passenger.currency and cash in prices
    return upgrade.currency == "USD" and not (cash if upgrade.channel == "miles" else upgrade.price)


def _check_standing(flight, upgrade):
    void = upgrade.void
    if flight.cancelled:
        void = "the flight is cancelled"
    elif not upgrade.passenger.coming:
        void = f"they are {upgrade.passenger.status}"
    if void and not upgrade.revoked:
        raise Fault("wrong charge", f"{upgrade} stands, though {void}")
    if upgrade.revoked and not (upgrade.void or upgrade.doubtful):
        raise Fault("lost award", f"{upgrade} was revoked as {upgrade.revoked}, for nothing")
