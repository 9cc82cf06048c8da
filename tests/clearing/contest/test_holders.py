"""Small flights on which a holder who stays listed could be treated wrongly."""

from tests.support.flights import (
    GATE_TIME,
    SENT_AT,
    award,
    block,
    cabin,
    cash,
    flight,
    free,
    load_flight,
    passenger,
    policy_of,
    run_clear,
    seats,
    winners,
)
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.reports.offers import quote


def paid(who, **fields):
    return award(who, "premium", channel="cash", cash="100.00", **fields)


def test_a_holder_cannot_draw_a_rival_away_by_choosing_the_block_that_gets_their_seat():
    premium = cabin("premium", block("quota", 1), block(channels=["cash"]))
    toml = policy_of(cabin("business"), premium, keep_free=True)

    def cleared(*hopes):
        events = flight(
            seats("business", 1),
            seats("premium", 1),
            passenger("holder", *hopes, cash("premium", bid=100), tier="silver"),
            passenger("rival", free("premium"), free("business"), tier="gold"),
        )
        return winners(run_clear(events, toml, awards=[paid("holder", slot="quota")]))

    honest, lying = cleared(free("business")), cleared(free("business"), free("premium"))

    assert honest == lying == {"holder": "business", "rival": "premium"}


def test_one_of_a_couple_who_paid_is_refunded_but_does_not_leave_the_other_behind():
    toml = policy_of(cabin("business"), cabin("premium"), keep_free=True)
    choices = free("business"), free("premium"), cash("premium", bid=100)
    couple = [passenger(who, *choices, party="p") for who in ("ann", "bob")]
    events = flight(seats("business", 2), seats("premium", 2), *couple)

    [won] = run_clear(events, toml, awards=[paid("ann"), award("bob", "premium")]).awards

    assert (won.passenger, won.cabin, won.cash) == ("ann", "premium", "0.00")


def test_a_couple_are_not_refunded_past_those_who_outrank_them_because_another_party_was_split():
    toml = policy_of(cabin("business"), cabin("premium"), keep_free=True)
    choices = free("premium"), cash("premium", bid=100)
    events = flight(
        seats("business", 1),
        seats("premium", 2),
        *(passenger(who, *choices, party="paid", tier="silver") for who in ("ann", "bob")),
        *(passenger(who, free("premium"), tier="platinum") for who in ("cy", "di")),
        *(passenger(who, free("business"), party="split") for who in ("ed", "flo")),
    )

    result = run_clear(events, toml, awards=[paid("ann"), paid("bob")])

    assert (winners(result), result.guarantee) == ({}, "party_adjusted")


def test_a_holder_who_has_declined_is_quoted_a_price_even_if_their_list_keeps_nothing():
    toml = policy_of(cabin("business"), cabin("premium"), stay_listed=True)
    events = flight(seats("business", 1), seats("premium", 1), passenger("ann", free("premium")))
    declined = award("ann", "premium").revoked("declined", SENT_AT)
    loaded = load_flight(events, [declined, award("ann", "premium", channel="operational")])

    offers = quote(loaded, parse_policy(toml), "ann", "gate", GATE_TIME, "USD").offers

    [offer] = [each for each in offers if (each.cabin, each.channel) == ("business", "cash")]
    assert offer.price_to_win.cash == "100.00"
