"""Names in other Unicode forms, and currencies' oddities."""

from decimal import Decimal
from functools import partial
from unicodedata import normalize

import pytest
from msgspec.structs import replace

from tests.support.flights import (
    GATE_TIME,
    block,
    cabin,
    cash,
    flight,
    free,
    load_flight,
    passenger,
    policy,
    policy_of,
    run_clear,
    seats,
)
from upgrade_service.clearing import PolicyError, parse_policy
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.policy.notes import policy_notes

apart = partial(normalize, "NFD")
WIDE_J = "\N{FULLWIDTH LATIN CAPITAL LETTER J}"
TIERS = ["élite", "gold", "silver"]
BY_TIER = policy(block(rank=["tier"]), codes=["J"])


def with_tiers(tiers, rank="tier"):
    return policy_of(cabin("business", block(rank=[rank])), tiers=tiers)


def rivals(**fields):
    return flight(
        seats("business", 1), passenger("A", free(), tier="gold"), passenger("B", free(), **fields)
    )


def under_rules(rules, events, toml):
    kept = ClearInput.of(load_flight(events), parse_policy(toml), "gate", GATE_TIME)
    return replace(kept, rules=rules).rework().assessed


@pytest.mark.parametrize(("ours", "theirs"), [(str, apart), (apart, str)])
def test_a_tier_or_an_attribute_matches_in_either_form(ours, theirs):
    events = rivals(tier=theirs("Élite"), attributes={theirs("fidélité"): 1})
    for rank in ("tier", "attr.fidélité"):
        toml = with_tiers(list(map(ours, TIERS)), ours(rank))
        assert [award.passenger for award in run_clear(events, toml).awards] == ["B"]


def test_a_full_width_code_is_the_same_cabin():
    events = flight(seats("J", 0), seats(WIDE_J, 1), passenger("A", free(WIDE_J), tier="gold"))
    assert len(load_flight(events).cabins) == 1
    assert [award.cabin for award in run_clear(events, BY_TIER).awards] == ["business"]


@pytest.mark.parametrize(("rules", "tier", "party_size"), [(1, 3, 1), (2, 3, 1), (3, 0, 2)])
def test_a_stored_clear_compares_names_by_its_own_rules(rules, tier, party_size):
    events = flight(
        seats("business", 1),
        passenger("A", free(), tier=apart("élite"), party="Équipe"),
        passenger("B", free(), party=apart("Équipe")),
    )
    first, _ = under_rules(rules, events, with_tiers(TIERS)).roster.passengers
    assert (first.tier, first.party_size) == (tier, party_size)


def test_a_policy_that_tells_names_apart_by_form_still_does():
    toml = with_tiers(["élite", "gold", apart("élite")])
    for tier, winner in (("élite", "B"), (apart("élite"), "A")):
        assert [award.passenger for award in run_clear(rivals(tier=tier), toml).awards] == [winner]
    assert any("Unicode form" in note for note in policy_notes(parse_policy(toml)))


def test_a_withdrawn_currency_works_and_is_noted():
    read = parse_policy(policy().replace("USD", "BGN"))
    assert read.format_cash(Decimal(5)) == "5.00"
    assert "ISO 4217 has withdrawn BGN; prices in it still clear" in policy_notes(read)


def in_twd(unit):
    channels = {"cash": {"cash": {"min": 150, "max": 160, "step": 10}}}
    business = cabin("business", block(channels=["cash"], rank=["value"]), channels=channels)
    exchange = {"TWD": {"rate": "32.25", "unit": unit}}
    return policy_of(business, exchange=exchange)


@pytest.mark.parametrize(
    ("unit", "offer", "paid"),
    [
        (1, 5000, ["4838.00"]),
        (1, "4837.50", []),
        (1000, 5000, ["5000.00"]),
        (100_000, 0, []),
        (100_000, 100_000, ["100000.00"]),
    ],
)
def test_a_rounded_price_is_never_above_the_offer_and_never_nothing(unit, offer, paid):
    events = flight(seats("business", 1), passenger("A", cash(up_to=offer), currency="TWD"))
    assert [award.cash for award in run_clear(events, in_twd(unit)).awards] == paid


@pytest.mark.parametrize("unit", [0, -1, "0.001"])
def test_refuses_a_unit_that_cannot_be_paid(unit):
    with pytest.raises(PolicyError, match=r"exchange\.TWD\.unit"):
        parse_policy(in_twd(unit))
