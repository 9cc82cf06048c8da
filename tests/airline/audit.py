"""The promises, checked against the airline's own truth. Each check raises a `Fault`."""

from collections import Counter

from tests.airline.wire import subject
from tests.airline.world import CODES, Fault, above

MISDATED = "a forfeit is kept: they left before the award, but the first list to say so is later"


def check_seating(flight, upgrades):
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


def check_clear(flight, upgrades):
    for upgrade in upgrades:
        if upgrade.passenger.declined:
            raise Fault(_wrong(upgrade), f"{upgrade}, who has declined")
        if flight.selling and not _is_on_sale(flight, upgrade):
            raise Fault("wrong price", f"{upgrade} costs {dict(upgrade.price)} {upgrade.currency}")


def check_relief(flight, upgrades):
    for upgrade in (each for each in upgrades if each.channel == "operational"):
        moved = upgrade.passenger
        for other in flight.companions(moved):
            named = other.locator or (other.requested_at and moved.requested_at)
            alike = other.seat == other.ticket == moved.bought and not other.misfiled
            if named and alike and other.present and not other.upgrades:
                raise Fault("split", f"{moved.id} is moved up without {other.id}")


def check_step_up(flight, upgrade, replaced):
    held = upgrade.passenger.upgrade
    if not (flight.selling and held and held.id == replaced):
        raise Fault("wrong award", f"{upgrade} replaces {replaced}, and they hold {held}")
    now_free = flight.keep_free and held.price and not upgrade.price
    if upgrade.cabin not in above(held.cabin) and not (now_free and upgrade.cabin == held.cabin):
        raise Fault("wrong award", f"{upgrade} is no better than {held}")


def check_preferred(upgrade, held):
    """Nobody is moved out of a free seat in a cabin that they had ranked higher."""
    for choice in upgrade.passenger.choices:
        if choice.covers(upgrade):
            return
        if choice.cabin == held.cabin and not held.price:
            raise Fault(_wrong(upgrade), f"{upgrade}, who would rather stay in {held.cabin}")


def check_swap(flight):
    for upgrade in flight.live_upgrades:
        seated = upgrade.passenger.coming and upgrade.passenger.seat == upgrade.cabin
        if seated and flight.free(upgrade.cabin) < 0:
            raise Fault("oversold", f"{upgrade} outlasts a swap that overfills the cabin")


def check_log(actions, logged):
    if lacking := Counter(map(subject, actions)) - Counter(map(subject, logged)):
        raise Fault("wrong log", f"it lacks actions on {[*lacking]}")


def check_nobody_stands(flight):
    """After a relief that knows everything, no cabin is overfull that a free move would mend."""
    for passenger in flight:
        alone = passenger.seats == 1 and not flight.companions(passenger)
        plain = passenger.present and alone and not passenger.upgrades
        if plain and flight.free(passenger.bought) < 0:
            for cabin in above(passenger.bought):
                if flight.free(cabin) > 0:
                    raise Fault("unrelieved", f"{passenger.id} could move to {cabin}")


def check_books(flight, ticketing):
    """Once all is told, nobody has paid more than they owe. Gives those who have paid less."""
    spared = []
    for passenger in flight:
        for upgrade in passenger.upgrades:
            kept, owed = ticketing.kept(upgrade), flight.owed(upgrade)
            if kept - owed and upgrade.misdated and _would_forfeit(flight, upgrade):
                ticketing.airline.allowances[MISDATED] += 1
            elif kept - owed:
                why = "unoffered" if upgrade.unwanted else upgrade.void or passenger.status
                raise Fault("overcharge", f"{dict(kept)} is kept for {upgrade} ({why})")
            if owed - kept:
                spared.append(f"nothing is kept for {upgrade} ({upgrade.void})")
            _check_standing(flight, upgrade)
        if passenger.coming and passenger.ticket != passenger.seat:
            detail = f"{passenger.id} holds {passenger.ticket} and sits in {passenger.seat}"
            raise Fault("wrong ticket", detail)
    return spared


def check_view(flight, view):
    if view["status"] != flight.status:
        raise Fault("wrong status", f"the flight shows {view['status']}, and is {flight.status}")
    for cabin in view["cabins"]:
        code, shown = CODES[cabin["name"]], cabin["open"] - cabin["overfull"]
        if shown != flight.free(code):
            raise Fault("wrong count", f"{code} shows {shown} open, and has {flight.free(code)}")
    for shown in view["passengers"]:
        passenger = flight.passengers[shown["id"]]
        if shown["status"] != passenger.status:
            detail = f"{passenger.id} shows {shown['status']}, and is {passenger.status}"
            raise Fault("wrong status", detail)
        if not passenger.upgrades and shown["seat"] != passenger.seat_number:
            detail = f"{passenger.id} shows {shown['seat']}, and has {passenger.seat_number}"
            raise Fault("wrong seat", detail)


def check_nobody_waits(flight):
    """After a clear that knows everything, no seat is empty that a plain request would take."""
    parties = Counter(passenger.party for passenger in flight if passenger.seats)
    for passenger in flight:
        alone = not passenger.party or parties[passenger.party] == 1
        if alone and passenger.present and passenger.seats == 1 and not passenger.upgrades:
            for choice in passenger.choices:
                if choice.cabin == "J" and passenger.business_code not in flight.business_codes:
                    continue
                prices = flight.cash_prices(choice.cabin, passenger)
                if choice.channel == "cash" and all(price > choice.amount for price in prices):
                    continue
                if choice.cabin in above(passenger.bought) and flight.free(choice.cabin) > 0:
                    raise Fault("empty seat", f"{passenger.id} still waits for {choice.cabin}")


def _would_forfeit(flight, upgrade):
    """Return whether the price would be owed, had they left only after the award."""
    excused = flight.cancelled or upgrade.excused or upgrade.unwanted or upgrade.passenger.coming
    how = upgrade.void or upgrade.passenger.status
    return upgrade.confirmed and how in upgrade.forfeit and not excused


def _wrong(upgrade):
    return "overcharge" if upgrade.price else "wrong award"


def _is_on_sale(flight, upgrade):
    passenger, cash = upgrade.passenger, upgrade.price["cash"]
    if upgrade.channel == "cash":
        prices = flight.cash_prices(upgrade.cabin, passenger)
        return upgrade.currency == passenger.currency and cash in prices
    return upgrade.currency == "USD" and not (cash if upgrade.channel == "miles" else upgrade.price)


def _check_standing(flight, upgrade):
    void = upgrade.void
    if upgrade.unwanted:
        void = "they did not offer its price"
    elif flight.cancelled:
        void = "the flight is cancelled"
    elif not upgrade.passenger.coming:
        void = f"they are {upgrade.passenger.status}"
    if void and not upgrade.revoked:
        raise Fault("wrong award", f"{upgrade} stands, though {void}")
    if upgrade.revoked and not (upgrade.void or upgrade.doubtful):
        raise Fault("lost award", f"{upgrade} was revoked as {upgrade.revoked}, for nothing")
