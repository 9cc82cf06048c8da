"""What a clear with parties promises, on random flights."""

from collections import Counter
from itertools import chain

from tests.benchmarks import flights
from tests.support.crowded_flights import party_flight
from tests.support.flights import flight, free, load_flight, passenger, run_clear, seats
from tests.support.literal_flight import terms_of
from tests.support.literal_parties import LiteralParties
from tests.support.random_flights import contested_flight, many_round_flights, random_flight
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest import parties
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.files import CONFIG_DIR

# About one flight in a thousand needs a party run alone, so these seeds were searched for.
SEATED_ALONE = [6110, 10266, 12868, 14994, 19868]


def test_equals_the_literal_procedure(monkeypatch):
    flights = [random_flight(seed, parties=True) for seed in range(2000, 2050)]
    flights += [
        *map(contested_flight, range(30)),
        *many_round_flights(),
        *map(party_flight, SEATED_ALONE),
    ]
    reached = Counter()
    for n, drawn in enumerate(flights):
        result, judge = drawn.clear(), LiteralParties(drawn)

        assert (terms_of(result.awards), result.guarantee) == judge.cleared(), n
        with monkeypatch.context() as patch:
            patch.setattr(parties, "_FEW_STRUCK_PARTIES", 0)  # or these small flights never rerun
            assert drawn.clear() == result, n
        reached.update((+judge.tally).keys())

    least = {
        "several strikes": 50,
        "party struck twice": 20,
        "lift that changes the awards": 25,
        "cascade": 15,
        "later round": 25,
        "seated alone": 7,
    }
    assert all(reached[step] >= flights for step, flights in least.items()), reached


def test_keeps_its_promises_on_random_flights():
    ordinary = ((seed, random_flight(seed, passengers=8, parties=True)) for seed in range(950))
    contested = ((seed, contested_flight(seed)) for seed in range(1000, 1050))
    seen = Counter()
    for seed, drawn in chain(ordinary, contested):
        result, judge = drawn.clear(), LiteralParties(drawn)
        won, pure = terms_of(result.awards), judge.outcome()
        after = judge.after(won)

        assert judge.split(won) == [], seed
        assert result.guarantee == ("party_adjusted" if judge.split(pure) else "exact"), seed
        assert judge.split(pure) or won == pure, seed
        for who, (cabin, terms, _) in won.items():
            assert (cabin, terms) in judge.contracts(who), f"{seed}: {who} never offered that"
            assert after.open_seats(cabin) >= 0, seed
        # Earlier awards stand in for lost seats, after which a second clear may award more.
        if not drawn.awards:
            assert after.first_to_fit_alone() == {}, seed
            assert not won or drawn.plus(awards=result.awards).clear().awards == [], seed
        seen[result.guarantee] += bool(won)

    assert min(seen["exact"], seen["party_adjusted"]) >= 100, seen


def test_a_search_that_is_cut_short_says_so_and_keeps_the_promises_about_seats(monkeypatch):
    monkeypatch.setattr(limits, "PARTY_SEARCH_WORK", 0)
    parties_seated = 0
    for seed in range(300):
        drawn = party_flight(seed)
        result, judge = drawn.clear(), LiteralParties(drawn)
        won = terms_of(result.awards)

        warned = "party_search_cut_short" in {warning.code for warning in result.warnings}
        assert warned == (result.guarantee == "party_adjusted"), seed
        assert judge.split(won) == [], seed
        for who, (cabin, terms, _) in won.items():
            assert (cabin, terms) in judge.contracts(who), seed
            assert judge.after(won).open_seats(cabin) >= 0, seed
        asked = {e["passenger"] for e in drawn.events if e.get("party")}
        parties_seated += warned and len(asked & won.keys()) > 1

    assert parties_seated > 30


def test_the_largest_aircraft_full_of_couples_uses_under_half_of_the_search_allowed():
    events = flights.in_couples(flights.multiplied(flights.WIDEBODY, 3))
    full, policy = load_flight(events), parse_policy(flights.WIDEBODY_POLICY)

    trace = work_out(full, policy, "gate", flights.AT)

    assert len(full.bookings) == 828
    assert 0 < trace.contest.work < limits.PARTY_SEARCH_WORK / 2


def test_a_search_that_is_cut_short_offers_freed_seats_to_those_who_travel_alone(monkeypatch):
    monkeypatch.setattr(limits, "PARTY_SEARCH_WORK", 0)
    events = flight(
        seats("business", 3),
        seats("premium", 0),
        *(passenger(w, free(), cabin="premium", tier="gold", party=w[0]) for w in ("a1", "a2")),
        *(passenger(w, free(), cabin="premium", tier="silver", party=w[0]) for w in ("b1", "b2")),
        *(passenger(w, free("premium"), tier="silver", party=w[0]) for w in ("c1", "c2")),
        passenger("single", free("premium"), tier="platinum"),
    )

    result = run_clear(events, (CONFIG_DIR / "default.toml").read_text())

    assert {award.passenger for award in result.awards} == {"a1", "a2", "single"}
