"""Holders who stay listed, currencies, own terms and worths. A failure names its seed."""

from collections import Counter
from fractions import Fraction
from random import Random

import pytest
from msgspec.structs import replace

from tests.support.flights import booked, free, passenger_status, preferences
from tests.support.literal_flight import LEFT, is_paid, terms_of
from tests.support.literal_market import place
from tests.support.literal_parties import LiteralParties
from tests.support.random_flights import (
    TIERS,
    in_currency,
    keeping_flight,
    random_choices,
    selling_flight,
)
from tests.support.worth_flights import with_worths
from upgrade_service.clearing import clear
from upgrade_service.clearing.reports.offers import quote


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "worths"])
def worths(request):
    return request.param


def cleared(count, worths, **options):
    """Odd seeds are a `keeping_flight`, and even ones a `selling_flight`."""
    draws = [with_worths(draw) if worths else draw for draw in (selling_flight, keeping_flight)]
    flights = {seed: draws[seed % 2](seed, **options) for seed in range(count)}
    return [(seed, drawn, drawn.literal(), drawn.clear()) for seed, drawn in flights.items()]


@pytest.fixture(scope="module")
def singles(worths):
    return cleared(300 if worths else 500, worths)


@pytest.fixture(scope="module")
def parties(worths):
    return cleared(100 if worths else 300, worths, parties=True)


def fate(who, result):
    return terms_of(result.awards).get(who)


def test_the_awards_equal_the_literal_process(singles):
    for seed, _, literal, result in singles:
        assert terms_of(result.awards) == literal.outcome(), seed


def test_parties_get_what_the_literal_procedure_gives(parties):
    seen = Counter()
    for seed, drawn, _, result in parties:
        literal = LiteralParties(drawn)
        assert (terms_of(result.awards), result.guarantee) == literal.cleared(), seed
        seen["adjusted"] += result.guarantee != "exact"
        seen["holders together"] += any(literal.held(party[0]) for party in literal.parties)
        won = terms_of(result.awards)
        assert literal.split(won) == [], seed
        assert len(won) == len(result.awards), f"{seed}: somebody wins twice"
        seen["free where they sit"] += any(
            who not in literal.moved(won) for who in won.keys() & literal.party.keys()
        )
    assert min(seen.values()) >= 5, seen


def test_the_random_flights_reach_the_hard_cases(singles, worths):
    seen = Counter()
    for _, _, literal, result in singles:
        for won in result.awards:
            held, terms = literal.held(won.passenger), literal.records.get("terms.set", {})
            seen["step up"] += bool(held)
            seen["step up once reticketed"] += bool(held and held.state == "confirmed")
            seen["their seat is taken"] += bool(
                held and any(a.cabin == held.cabin for a in result.awards)
            )
            if held and literal.keeps_free(won.passenger):
                step = "up" if won.cabin != held.cabin else "in place"
                seen[step, literal.policy["stay_listed"]] += 1
                seen[step, "out of a quota"] += held.slot in literal.sizes(held.cabin, 0)[0]
            seen["foreign"] += won.currency != "USD"
            seen["own prices"] += won.channel in terms.get(won.cabin, {}).get("prices", {})
        for held in literal.live:
            asked = [c["cabin"] for c in literal.requests[held.passenger]["choices"]]
            order = list(literal.cabins)
            better = sum(literal.cabin_named(c) in order[: order.index(held.cabin)] for c in asked)
            seen["a choice is dropped"] += better > len(literal.kept_choices(held.passenger))
            seen["declined"] += bool(literal.revoked_since_request(held.passenger, "declined"))
            seen["by hand"] += held.channel == "operational"
            if literal.keeps_free(held.passenger) and literal.open_seats(held.cabin) < 0:
                seen["overfull"] += 1
                seen["held back"] += (
                    literal.phase == "advance" and "hold_back" in literal.cabins[held.cabin]
                )
    assert min(seen.values()) >= (3 if worths else 8), seen


def test_everyone_pays_the_converted_price_and_no_more_than_they_offered(singles, parties):
    def most(choice):
        amount = (
            choice.get("bid", choice.get("up_to", 0)) if choice["channel"].lower() == "cash" else 0
        )
        return Fraction(str(amount)) + Fraction(str(choice.get("copay", 0)))

    for seed, _, literal, result in [*singles, *parties]:
        for won in result.awards:
            who, (cabin, terms, _) = won.passenger, fate(won.passenger, result)
            assert (Fraction(won.cash), won.currency) == literal.bill(who, cabin, terms), seed
            assert any(
                Fraction(won.cash) <= most(choice)
                for choice in literal.requests[who]["choices"]
                if literal.cabin_named(choice["cabin"]) == cabin
                and choice["channel"].lower() == won.channel
            ), seed


def test_a_clear_leaves_no_holder_worse_off(singles, parties):
    for seed, drawn, literal, result in [*singles, *parties]:
        for won in result.awards:
            held = literal.held(won.passenger)
            assert won.replaces == (held and held.id), seed
            assert won.from_cabin == literal.home(won.passenger), seed
            if held:
                kept = literal.kept_choices(won.passenger)
                assert won.cabin in {literal.cabin_named(c["cabin"]) for c in kept}, seed
                order = list(literal.cabins)
                assert order.index(won.cabin) <= order.index(held.cabin), seed
                if won.cabin == held.cabin or not literal.policy["stay_listed"]:
                    assert is_paid(held), seed
                    assert not is_paid(won), seed
        # Nobody may lose their award to a later clear's view of it, nor win their seat again.
        issued = [replace(won, id=f"new{won.rank}") for won in result.awards]
        flight, policy = drawn.loaded()
        holds = {held.passenger: held.id for held in [*literal.live, *issued]}
        later = clear(flight.with_awards(issued), policy, phase=drawn.phase, at=drawn.at)
        assert all(won.replaces == holds.get(won.passenger) for won in later.awards), seed


def test_no_cabin_is_overfilled_and_no_quota_exceeded(singles):
    for seed, _, literal, result in singles:
        replaced = {won.replaces for won in result.awards}
        left = [held for held in literal.live if held.id in replaced]
        for cabin in {won.cabin for won in result.awards}:
            arrivals = Counter(won.slot for won in result.awards if won.cabin == cabin)
            departures = sum(literal.seat(won.passenger) == cabin for won in result.awards)
            assert arrivals.total() <= literal.open_seats(cabin) + departures, seed
            for slot, room in literal.sizes(cabin, 0)[0].items():
                vacated = sum((held.cabin, held.slot) == (cabin, slot) for held in left)
                assert arrivals[slot] <= room + vacated, seed


def misreports(rng, literal, who):
    """The list reversed, each choice alone, one at random, and their own cabin free or not."""
    truth, currency = (literal.requests[who][key] for key in ("choices", "currency"))
    invented = in_currency(random_choices(rng, list(literal.cabins)[:-1]), currency)
    yield from [truth[::-1], invented, *([choice] for choice in truth)]
    if literal.keeps_free(who):
        in_place = free(literal.seat(who))
        yield [choice for choice in truth if choice != in_place]
        yield from ([choice, in_place] for choice in truth)


def test_no_misreport_helps(singles):
    changed = Counter()
    for seed, drawn, literal, result in singles[:60]:
        rng = Random(seed)
        for who in filter(literal.takes_part, literal.requests):
            request, truth = literal.requests[who], literal.contracts(who)
            if (honest := place(truth, fate(who, result))) == 0:
                continue
            kept = {key: request[key] for key in ("requested_at", "currency")}
            for lie in misreports(rng, literal, who):
                got = place(truth, fate(who, drawn.plus(preferences(who, *lie, **kept)).clear()))
                assert got >= honest, (seed, who, lie)
                changed[bool(literal.held(who))] += got != honest
    assert changed[True] >= 3, changed
    assert changed[False] >= 30, changed


def test_a_higher_tier_never_hurts(singles):
    helped = 0
    for seed, drawn, literal, result in singles[:110]:
        for who in filter(literal.takes_part, literal.requests):
            booking = literal.bookings[who]
            if better := TIERS[: literal.position("tiers", booking.get("tier"))]:
                kept = {key: booking.get(key) for key in ("cabin", "fare", "attributes")}
                promoted = drawn.plus(booked(who, tier=Random(seed).choice(better), **kept))
                wishes = promoted.literal().contracts(who)
                before = place(wishes, fate(who, result))
                after = place(wishes, fate(who, promoted.clear()))
                assert after <= before, (seed, who)
                helped += after < before
    assert helped >= 10


def asking(drawn, literal, who, offer):
    """The flight once they and their party have checked in and asked for nothing but this."""
    party, events = literal.requests[who].get("party"), []
    amounts = {"copay": "1000000"} | ({"up_to": "10000000"} if offer.unit else {})
    choice = {"cabin": offer.cabin, "channel": offer.channel} | amounts
    for member, request in literal.requests.items():
        alike = party and request.get("party") == party and literal.status(member) not in LEFT
        together = alike and (literal.held(member) and literal.seat(member)) == (
            literal.held(who) and literal.seat(who)
        )
        stands = request["choices"] and not literal.revoked_since_request(member, "declined")
        if member == who or (together and stands):
            since = request["requested_at"] if stands else drawn.at.isoformat()
            currency = literal.requests[who]["currency"]
            events.append(
                preferences(member, choice, requested_at=since, currency=currency, party=party)
            )
            events.append(passenger_status(member, "checked_in"))
    return drawn.plus(*events)


def test_the_price_to_win_is_what_a_real_clear_then_charges(singles, parties):
    seen = Counter()
    for seed, drawn, literal, _ in [*singles[:60], *parties[60:140]]:
        present = [who for who in literal.requests if literal.status(who) not in LEFT]
        for who in Random(seed).sample(present, min(2, len(present))):
            currency = literal.requests[who]["currency"].upper()
            if currency == "GBP":
                continue
            for offer in quote(*drawn.loaded(), who, drawn.phase, drawn.at, currency).offers:
                awards = asking(drawn, literal, who, offer).clear().awards
                paid = next(
                    ((Fraction(a.cash), a.miles) for a in awards if a.passenger == who), None
                )
                price = offer.price_to_win
                assert paid == (price and (Fraction(price.cash), price.miles)), (seed, who, offer)
                seen["loses"] += not paid
                seen["foreign"] += bool(paid and paid[0] and currency != "USD")
                seen["holder"] += bool(paid and literal.held(who))
                seen["party"] += bool(paid and literal.requests[who].get("party"))
                seen["outbids"] += bool(
                    paid and offer.unit == "miles" and paid[1] > Fraction(offer.min)
                )
    assert min(seen.values()) >= 3, seen
