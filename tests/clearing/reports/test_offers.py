import json
from collections import Counter
from decimal import Decimal

import msgspec
import pytest

from tests.support.flights import (
    GATE_TIME,
    block,
    cash,
    flight,
    free,
    load_flight,
    minute,
    passenger,
    passenger_status,
    policy,
    seats,
)
from tests.support.random_flights import keeping_flight, selling_flight
from tests.support.worth_flights import with_worths
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.offers import quote, quote_of


def test_nothing_is_offered_out_of_a_cabin_that_the_policy_does_not_know():
    events = flight(seats("business", 2), passenger("ann", free(), cabin="hold"), passenger("bob"))

    def cabins(who):
        quoted = quote(load_flight(events), parse_policy(policy()), who, "gate", GATE_TIME)
        return {offer.cabin for offer in quoted.offers}

    assert (cabins("ann"), cabins("bob")) == (set(), {"business"})


def accepted(drawn, offer):
    """The flight once an agent has sent an offer's `accept`, and its people have checked in."""
    stamp = {"flight": drawn.events[0]["flight"], "occurred_at": drawn.at.isoformat(), "id": "~"}
    events = msgspec.to_builtins(offer.accept.events)
    events += [passenger_status(each["passenger"], "checked_in") for each in events]
    return drawn.plus(*(json.loads(json.dumps(each | stamp)) for each in events))


def check_offer(drawn, told, offer):
    """Returns what kind of case it was."""
    after = accepted(drawn, offer)
    won, policy = {a.passenger: a for a in after.clear().awards}, drawn.loaded()[1]
    price, total = offer.price_to_win, offer.total_to_win
    assert [each.passenger for each in offer.accept.events] == told.people
    assert Decimal(total.cash) == Decimal(price.cash) * len(told.people)
    assert total.miles == price.miles * len(told.people)
    for request in offer.accept.events:
        award = won[request.passenger]
        ways = [(policy.cabin(c.cabin), policy.fold(c.channel)) for c in request.choices]
        got, quoted = ((policy.cabin(e.cabin), policy.fold(e.channel)) for e in (award, offer))
        assert ways.index(got) <= ways.index(quoted)
        if got == quoted:
            assert Decimal(award.cash) <= Decimal(price.cash)
            assert award.miles <= price.miles
            assert award.currency == offer.currency
    yield "party" if len(told.people) > 1 else "alone"
    yield "holder" if told.award else "waiting"
    yield "own currency" if offer.currency == policy.currency else "other currency"


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 600), marks=pytest.mark.long)])
@pytest.mark.parametrize("draw", [selling_flight, keeping_flight])
@pytest.mark.parametrize("worths", [False, True], ids=["plain", "worths"])
def test_every_accepted_offer_wins_at_no_more_than_was_quoted(worths, draw, seeds):
    seen = Counter()
    for seed in seeds[::2] if worths else seeds:
        drawn = (with_worths(draw) if worths else draw)(seed, parties=seed % 3 > 0)
        flight, policy = drawn.loaded()
        analysis = FlightAnalysis(flight, policy, drawn.phase, drawn.at)
        for who in flight.passenger_ids():
            told = quote_of(analysis, who)
            for offer in told.offers:
                assert (offer.accept is None) == (offer.price_to_win is None)
                seen.update(check_offer(drawn, told, offer) if offer.accept else ())

    assert min(seen[case] for case in ("party", "alone", "holder", "waiting")) > 1
    assert seen["other currency"] > 3 or draw is keeping_flight


def quoted(*parts, toml=None, awards=(), **options):
    loaded = load_flight(flight(*parts), awards)
    return quote_of(
        FlightAnalysis(loaded, parse_policy(toml or policy()), "gate", GATE_TIME), **options
    )


BY_VALUE = policy(block(channels=["cash"], rank=["value", "requested_at"]))
COUPLE = [passenger(who, cash(up_to=100), party="pair") for who in ("ann", "bob")]
RIVALS = [passenger(who, cash(up_to=200), requested_at=minute(-9)) for who in ("cy", "dee")]


def test_a_party_hears_the_price_for_each_and_for_all():
    told = quoted(seats("business", 2), *COUPLE, *RIVALS, toml=BY_VALUE, passenger_id="ann")

    assert told.message.endswith("would be yours for 250 USD each, 500 USD for the 2 of you.")
    assert told.suggestion.accept.replaces == {
        who: events[-1]["id"] for who, events in zip(("ann", "bob"), COUPLE, strict=True)
    }


@pytest.mark.parametrize("why", ["no work left", "no longer wanted"])
def test_a_price_that_was_not_worked_out_is_not_a_loss(monkeypatch, why):
    monkeypatch.setattr(limits, "QUOTE_WORK", 1 if why == "no work left" else limits.QUOTE_WORK)
    parts = seats("business", 2), *COUPLE, *RIVALS

    told = quoted(
        *parts, toml=BY_VALUE, passenger_id="ann", is_wanted=lambda: why == "no work left"
    )

    (offer,) = (each for each in told.offers if each.channel == "cash")
    assert (offer.eligible, offer.price_known, offer.price_to_win) == (True, False, None)
    assert told.message.endswith("We could not work out what every upgrade would cost just now.")
