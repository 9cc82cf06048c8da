"""What a clear promises, on whole synthetic flights. A failure names its `random_flight` seed."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

from tests.support.flights import booked, preferences
from tests.support.literal_flight import terms_of
from tests.support.literal_market import place
from tests.support.random_flights import TIERS, random_choices, random_flight


@pytest.fixture(scope="module")
def cleared():
    flights = {seed: random_flight(seed) for seed in range(1000)}
    return [(seed, flight, flight.literal(), flight.clear()) for seed, flight in flights.items()]


def fate(who, result):
    return terms_of(result.awards).get(who)


def test_the_awards_equal_the_literal_process(cleared):
    for seed, _, literal, result in cleared:
        assert terms_of(result.awards) == literal.outcome(), seed
        assert result.guarantee == "exact", seed


def test_the_random_flights_reach_the_hard_cases(cleared):
    seen = Counter()
    for _, flight, literal, result in cleared:
        seen["cascade"] += any(cabin.awarded > cabin.open for cabin in result.cabins)
        for won in result.awards:
            wished = literal.contracts(won.passenger)
            better = wished[: place(wished, fate(won.passenger, result))]
            home = won.from_cabin
            seen["outbid"] += any((c, t.channel) == (won.cabin, won.channel) for c, t in better)
            seen["copay"] += bool(won.miles and Fraction(won.cash))
            seen["oversold"] += home in literal.reports and literal.open_seats(home) < 0
            seen["after an award"] += any(a.cabin == won.cabin for a in literal.live)
            seen["advance"] += flight.phase == "advance"
    assert min(seen.values()) >= 20, seen


def test_nobody_pays_more_than_they_offered(cleared):
    def covers(choice, won):
        amount = Fraction(str(choice.get("bid", choice.get("up_to", 0))))
        most_cash = choice.get("copay", 0) + (amount if won.channel == "cash" else 0)
        most_miles = amount if won.channel == "miles" else 0
        return Fraction(won.cash) <= most_cash and won.miles <= most_miles

    for seed, _, literal, result in cleared:
        for won in result.awards:
            assert any(
                covers(choice, won)
                for choice in literal.requests[won.passenger]["choices"]
                if literal.cabin_named(choice["cabin"]) == won.cabin
                and choice["channel"].lower() == won.channel
            ), seed


def test_a_clear_never_overfills_a_cabin(cleared):
    for seed, _, literal, result in cleared:
        arrivals = Counter(won.cabin for won in result.awards)
        departures = Counter(won.from_cabin for won in result.awards)
        for cabin, count in arrivals.items():
            assert count <= literal.open_seats(cabin) + departures[cabin], seed


def test_nobody_holds_two_awards(cleared):
    for seed, _, literal, result in cleared:
        holders = [award.passenger for award in (*literal.live, *result.awards)]
        assert len(holders) == len(set(holders)), seed


def test_a_second_clear_awards_nothing(cleared):
    # The generator's earlier awards ignore quotas, like awards by hand, which void this promise.
    for seed, flight, _, result in cleared:
        if result.awards and not flight.awards:
            assert flight.plus(awards=result.awards).clear().awards == [], seed


def test_shuffled_and_repeated_events_change_nothing(cleared):
    for seed, flight, _, result in cleared[:250]:
        rng = Random(seed)
        events = flight.events + rng.choices(flight.events, k=15)
        rng.shuffle(events)
        assert replace(flight, events=events).clear() == result, seed


def misreports(rng, truth, cabins):
    """Each choice alone, each amount as a firm bid and as a higher limit, and lists at random."""
    yield truth[::-1]
    for choice in truth:
        yield [choice]
        if amount := choice.get("bid", choice.get("up_to")):
            bare = {key: choice[key] for key in choice.keys() - {"bid", "up_to"}}
            yield [bare | {"bid": amount}]
            yield [bare | {"up_to": 10**6}]
    for _ in range(3):
        yield random_choices(rng, cabins)


def test_no_misreport_helps(cleared):
    changed = 0
    for seed, flight, literal, result in cleared[:60]:
        rng = Random(seed)
        for who in filter(literal.takes_part, literal.requests):
            request, truth = literal.requests[who], literal.contracts(who)
            honest = place(truth, fate(who, result))
            if honest == 0:
                continue
            kept = {key: request[key] for key in ("requested_at", "currency")}
            for lie in misreports(rng, request["choices"], list(literal.cabins)[:-1]):
                got = place(truth, fate(who, flight.plus(preferences(who, *lie, **kept)).clear()))
                assert got >= honest, (seed, who, lie)
                changed += got != honest
    assert changed > 100


def test_a_higher_tier_never_hurts(cleared):
    helped = 0
    for seed, flight, literal, result in cleared[:150]:
        for who in filter(literal.takes_part, literal.requests):
            booking = literal.bookings[who]
            if better := TIERS[: literal.position("tiers", booking.get("tier"))]:
                kept = {key: booking.get(key) for key in ("cabin", "fare", "attributes")}
                promoted = flight.plus(booked(who, tier=Random(seed).choice(better), **kept))
                wishes = promoted.literal().contracts(who)
                before = place(wishes, fate(who, result))
                after = place(wishes, fate(who, promoted.clear()))
                assert after <= before, (seed, who)
                helped += after < before
    assert helped > 20
