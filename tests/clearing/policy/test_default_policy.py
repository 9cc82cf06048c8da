"""The policy that ships."""

from dataclasses import replace
from pathlib import Path
from random import Random

from tests.support.flights import preferences
from tests.support.literal_flight import terms_of
from tests.support.random_flights import random_choices, random_flight
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.policy.notes import policy_notes

DEFAULT = (Path(__file__).parents[3] / "config" / "default.toml").read_text()


def under_the_default(seed):
    """A random flight in which everyone asks for cabins of the default policy, above or not."""
    rng = Random(seed)
    flight = replace(random_flight(seed, earlier_awards=False), toml=DEFAULT)
    cabins = ["first", "business", "premium"]
    people = list(flight.literal().bookings)
    return flight.plus(*(preferences(who, *random_choices(rng, cabins)) for who in people))


def test_its_only_notes_are_on_its_ceilings_in_miles_and_keep_free():
    *ceilings, note = policy_notes(parse_policy(DEFAULT))
    assert [each.split()[4] for each in ceilings] == ["'miles'"] * 3
    assert note.startswith("without `keep_free = true`")


def test_never_leaves_a_wanted_seat_empty():
    disappointed = 0
    for seed in range(150):
        flight = under_the_default(seed)
        literal, awards = flight.literal(), flight.clear().awards
        won, after = terms_of(awards), flight.plus(awards=awards).literal()
        for who in filter(literal.takes_part, literal.bookings):
            for contract in literal.contracts(who):
                if who in won and contract == won[who][:2]:
                    break
                assert after.open_seats(contract[0]) <= 0, (seed, who, contract)
                disappointed += 1
    assert disappointed > 300
