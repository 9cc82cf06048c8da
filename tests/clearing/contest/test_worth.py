"""A free request that counts as an offer. Cash runs from 100 to 500 in steps of 50."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from tests.support.flights import (
    CHANNELS,
    GATE_TIME,
    award,
    block,
    cabin,
    cash,
    flight,
    free,
    load_flight,
    miles,
    minute,
    own_terms,
    passenger,
    policy_of,
    prices,
    run_clear,
    seats,
    winners,
)
from upgrade_service.clearing import PolicyError, RefusedError, clear, parse_policy
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.clearing.explaining.audit import instabilities
from upgrade_service.clearing.explaining.explanations import Explainer
from upgrade_service.clearing.reports.offers import quote
from upgrade_service.clearing.reports.view import view

WORTH = {"platinum": 420, "gold": 275}
LIST = block(rank=["value", "tier", "requested_at"])
CERTIFICATE = {"cabin": "business", "channel": "certificate"}


def listed(name="business", *blocks, worth=WORTH):
    return cabin(name, *blocks or [LIST], status={"worth": worth})


ONE_LIST = policy_of(listed(), exchange={"JPY": 150})


def one_seat(*parts):
    return flight(seats("business", 1), seats("economy", 0), *parts)


def member(who, tier="gold", *fallbacks, **fields):
    return passenger(who, free(), *fallbacks, tier=tier, **fields)


def explain(events, toml=ONE_LIST, who="ann"):
    trace = work_out(load_flight(events), parse_policy(toml), "gate", GATE_TIME)
    assert list(instabilities(trace)) == []
    return Explainer(trace).passenger(who)


# The policy's key


@pytest.mark.parametrize(
    ("channel", "options", "cause"),
    [
        ("cash", {"worth": WORTH}, "cash.worth: only a channel without"),
        ("miles", {"worth": WORTH}, "miles.worth: only a channel without"),
        ("status", {"worth": WORTH, "copay": 5}, "status.worth: only a channel without"),
        ("status", {"worth": {"tin": 1}}, "status.worth: unknown tier 'tin'"),
        ("status", {"worth": {"platinum": 1, "gold": 2}}, r"platinum \(1\) .* gold \(2\)"),
        ("status", {"worth": {"platinum": 9, "silver": 2}}, r"gold \(0\) .* silver \(2\)"),
        ("status", {"worth": {"platinum": "1.005"}}, "worth.platinum: 1.005 has more than 2"),
        ("status", {"worth": {"platinum": -1}}, "worth.platinum: -1 is not a number from 0"),
        ("status", {"worth": {"platinum": "much"}}, "worth.platinum: Invalid decimal"),
        ("status", {"worth": {"gold": 0, "GOLD": 0}}, "'GOLD' is listed twice"),
        ("status", {"worth": 100}, "status.worth: Expected `object"),
    ],
)
def test_a_wrong_worth_is_refused(channel, options, cause):
    with pytest.raises(PolicyError, match=cause):
        parse_policy(policy_of(cabin("business", **{channel: options})))


# Clears


@pytest.mark.parametrize(
    ("tier", "offer", "expected"),
    [
        ("gold", 250, {"ann": "0.00"}),
        ("gold", 500, {"bob": "300.00"}),
        ("platinum", 400, {"ann": "0.00"}),
        ("platinum", 500, {"bob": "450.00"}),
        ("silver", 500, {"bob": "100.00"}),
    ],
)
def test_an_offer_must_pass_the_worth(tier, offer, expected):
    events = one_seat(member("ann", tier), passenger("bob", cash(up_to=offer)))
    assert prices(run_clear(events, ONE_LIST)) == expected


@pytest.mark.parametrize(("worth", "price"), [("299.99", "300.00"), (300, "350.00")])
def test_a_worth_is_exact_and_a_tie_goes_to_the_next_criterion(worth, price):
    events = one_seat(member("ann", "platinum"), passenger("bob", cash(up_to=500)))
    toml = policy_of(listed(worth={"platinum": worth}))
    assert prices(run_clear(events, toml)) == {"bob": price}


def test_a_members_worth_adds_nothing_to_their_paid_offer():
    ann = member("ann", "gold", cash(up_to=500))
    assert prices(run_clear(one_seat(ann, passenger("bob", cash(bid=400))), ONE_LIST)) == {
        "ann": "400.00"
    }


def test_a_worth_above_every_price_does_not_outweigh_an_earlier_criterion():
    toml = policy_of(listed("business", block(rank=["fare", "value"]), worth={"platinum": 9000}))
    events = one_seat(member("ann", "platinum", fare="M"), passenger("bob", free(), fare="Y"))
    assert winners(run_clear(events, toml)) == {"bob": "business"}


def test_a_worth_opens_no_block_that_refuses_the_tier():
    toml = policy_of(listed("business", LIST | {"min_tier": "platinum"}))
    assert run_clear(one_seat(member("ann")), toml).awards == []


def test_a_worth_is_in_the_policys_currency_whatever_the_requests():
    bob = passenger("bob", cash(up_to=75_000), currency="JPY")
    assert prices(run_clear(one_seat(member("ann", currency="JPY"), bob), ONE_LIST)) == {
        "bob": "45000"
    }


def test_a_policy_changed_in_code_clears_by_its_new_worths():
    policy = parse_policy(ONE_LIST)
    events = load_flight(one_seat(member("ann"), passenger("bob", cash(up_to=500))))
    business, economy = policy.cabins
    status = replace(business.channels["status"], worths=tuple(map(Decimal, (420, 410, 0, 0))))
    business = replace(business, channels=business.channels | {"status": status})

    assert prices(clear(events, policy, at=GATE_TIME)) == {"bob": "300.00"}
    changed = replace(policy, cabins=(business, economy))
    assert prices(clear(events, changed, at=GATE_TIME)) == {"bob": "450.00"}


@pytest.mark.parametrize(
    ("party_tier", "expected"),
    [("best", {"ann": "0.00", "al": "0.00"}), ("own", {"bob": "100.00"})],
)
def test_a_companion_has_the_worth_of_the_tier_that_they_rank_by(party_tier, expected):
    couple = member("ann", party="x"), member("al", None, party="x")
    events = flight(seats("business", 2), *couple, passenger("bob", cash(up_to=250)))
    assert prices(run_clear(events, policy_of(listed(), party_tier=party_tier))) == expected


@pytest.mark.parametrize(("offer", "expected"), [(250, {"ann": "0.00"}), (300, {})])
def test_one_who_paid_gets_their_seat_free_only_if_their_worth_beats_the_waiting(offer, expected):
    events = one_seat(member("ann", "gold", cash(up_to=500)), passenger("bob", cash(bid=offer)))
    paid = award("ann", channel="cash", cash="300.00")
    result = run_clear(events, policy_of(listed(), keep_free=True), awards=[paid])
    assert prices(result) == expected


@pytest.mark.parametrize(("offer", "expected"), [(250, {"ann": "0.00"}), (500, {"bob": "300.00"})])
def test_one_who_stays_listed_counts_for_their_worth_in_the_better_cabin(offer, expected):
    toml = policy_of(listed(), listed("premium", worth={"platinum": 50}), stay_listed=True)
    people = member("ann", "gold", free("premium")), passenger("bob", cash(up_to=offer))
    events = one_seat(seats("premium", 1), *people)
    assert prices(run_clear(events, toml, awards=[award("ann", "premium")])) == expected


# A flight's own terms


def under_terms(*worths, toml=ONE_LIST):
    terms = [own_terms("business", worth=worth) for worth in worths]
    events = one_seat(member("ann"), passenger("bob", cash(up_to=500)), terms)
    business, _ = view(load_flight(events), parse_policy(toml), GATE_TIME).cabins
    return run_clear(events, toml), business.channels[0].worth


def test_terms_change_the_tiers_that_they_name():
    result, shown = under_terms({"STATUS": {"Gold": "360.50"}})
    assert (prices(result), result.warnings) == ({"bob": "400.00"}, [])
    assert shown == {"platinum": "420.00", "gold": "360.50"}


def test_terms_can_give_worths_where_the_policy_has_none():
    toml = policy_of(cabin("business", LIST))
    result, _ = under_terms({"status": {"platinum": 200, "gold": 200}}, toml=toml)
    assert prices(result) == {"bob": "250.00"}


def test_later_terms_without_a_worth_bring_back_the_policys():
    result, _ = under_terms({"status": {"gold": 400}}, None)
    assert prices(result) == {"bob": "300.00"}


@pytest.mark.parametrize(
    ("worth", "cause"),
    [
        ({"status": {"gold": 421}}, "platinum (420) must be worth at least gold (421)"),
        ({"status": {"gold": 400, "tin": 1}}, "unknown tier 'tin'"),
        ({"status": {"gold": 400, "GOLD": 1}}, "is listed twice"),
        ({"status": {"gold": "400.001"}}, "more than 2 decimals"),
        ({"cash": {"platinum": 400}}, "only a channel without"),
        ({"points": {"gold": 400}}, "has no channel 'points'"),
    ],
)
def test_a_worth_that_does_not_fit_is_reported_and_the_policys_stays(worth, cause):
    result, shown = under_terms(worth)
    (warning,) = result.warnings
    assert warning.code == "terms_mismatch"
    assert cause in warning.message
    assert (prices(result), shown) == ({"bob": "300.00"}, {"platinum": "420.00", "gold": "275.00"})


@pytest.mark.parametrize("amount", [-1, "NaN", "1e13", "much", None])
def test_terms_with_a_worth_that_is_no_amount_are_rejected(amount):
    with pytest.raises(RefusedError) as refused:
        under_terms({"status": {"gold": amount}})
    assert "$.worth" in refused.value.problems[0].message


# Quotes, lists and words


def test_a_quote_passes_a_free_rivals_worth_without_the_askers_own():
    people = member("bob", "platinum"), passenger("ann", tier="gold")
    told = quote(load_flight(one_seat(*people)), parse_policy(ONE_LIST), "ann", "gate", GATE_TIME)
    to_win = [(p := each.price_to_win) and (p.cash, p.miles) for each in told.offers]
    assert to_win == [None, ("450.00", 0), ("0.00", 45_000)]


def test_the_waiting_list_sets_worths_among_the_offers():
    offers = [passenger(f"{n}", cash(bid=n)) for n in (250, 300, 450)]
    members = [member(tier, tier) for tier in ("silver", "gold", "platinum")]
    events = flight(seats("business", 0), *offers, *members)
    (business,) = view(load_flight(events), parse_policy(ONE_LIST), GATE_TIME).cabins
    assert business.waiting == ["450", "platinum", "300", "gold", "250", "silver"]


OFFER_OVER_STATUS = "who offered more than your frequent-flyer status counts for"
STATUS_OVER_OFFER = "whose frequent-flyer status counts for more than your offer"


@pytest.mark.parametrize(
    ("loser", "winner", "why"),
    [
        (("gold", free()), (None, cash(up_to=300)), OFFER_OVER_STATUS),
        (("gold", free()), (None, miles(up_to=30_000)), OFFER_OVER_STATUS),
        (("gold", free()), ("gold", free(), cash(up_to=300)), OFFER_OVER_STATUS),
        (("gold", free()), ("gold", free()), "who asked earlier"),
        (("gold", free()), ("platinum", free()), "with higher frequent-flyer status"),
        ((None, free()), (None, cash(up_to=300)), "whose offer is worth more"),
        ((None, cash(up_to=250)), ("gold", free()), STATUS_OVER_OFFER),
        (("platinum", cash(up_to=250)), ("gold", free()), STATUS_OVER_OFFER),
        (
            (None, cash(up_to=250)),
            ("gold", CERTIFICATE),
            "whose request counts for more than yours",
        ),
        (("platinum", free()), ("gold", CERTIFICATE), "whose request counts for more than yours"),
        (("gold", CERTIFICATE), (None, cash(up_to=500)), "whose offer is worth more"),
    ],
)
def test_a_loss_is_put_down_to_what_decided_it(loser, winner, why):
    certificate = {"certificate": True, "worth": {"platinum": 450, "gold": 450}}
    business = listed("business", LIST | {"channels": [*CHANNELS, "certificate"]})
    business["channels"]["certificate"] = certificate
    ann = passenger("ann", *loser[1:], tier=loser[0])
    bob = passenger("bob", *winner[1:], tier=winner[0], requested_at=minute(-1))

    (choice,) = explain(one_seat(ann, bob), policy_of(business)).choices

    assert choice.message == f"The last seat open to you in business went to someone {why}."
    assert choice.reason == ("status_outbid" if why == OFFER_OVER_STATUS else None)


def test_losers_of_different_tiers_each_get_their_own_reason():
    events = one_seat(member("ann"), member("cy", None), passenger("bob", cash(up_to=500)))
    trace = work_out(load_flight(events), parse_policy(ONE_LIST), "gate", GATE_TIME)
    reasons = {each.passenger: each.choices[0].reason for each in Explainer(trace).everyone()}
    assert reasons == {"ann": "status_outbid", "bob": None, "cy": None}


def test_status_was_not_outbid_if_another_block_went_by_tier():
    toml = policy_of(listed("business", LIST | {"seats": 1}, block("loyalty")))
    people = member("ann"), member("pat", "platinum"), passenger("bob", cash(up_to=500))
    (choice,) = explain(flight(seats("business", 2), *people), toml).choices
    assert (choice.outcome, choice.reason) == ("outranked", None)


def test_a_price_that_a_worth_set_is_not_put_down_to_an_offer():
    told = explain(one_seat(member("bob"), passenger("ann", cash(up_to=500))))
    assert told.message.endswith("300.00 USD, the least that it took to win the seat.")
