import json
from decimal import Decimal

import msgspec
import pytest

from tests.support.flights import (
    GATE_TIME,
    cabin,
    cash,
    flight,
    load_flight,
    miles,
    passenger,
    policy_of,
    seats,
)
from tests.support.random_flights import keeping_flight, selling_flight
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.reports.drafts import RequestDraft, preview_request
from upgrade_service.clearing.reports.offers import Price

POLICY = policy_of(cabin("business", miles={"copay": 75}), exchange={"JPY": 150})


def previewed(ann, **draft):
    loaded = load_flight(flight(seats("business", 1), ann))
    draft = msgspec.convert(draft, RequestDraft)
    return preview_request(loaded, parse_policy(POLICY), "ann", draft, GATE_TIME)


def test_the_most_is_a_price_in_their_currency_with_its_copay():
    choices = [cash(up_to="44999"), miles(bid="22000")]

    preview = previewed(passenger("ann", choices[0], currency="JPY"), choices=choices)

    assert (preview.currency, preview.most) == ("JPY", [Price("37500", 0), Price("11250", 20_000)])
    assert [each.copay for each in preview.accept.events[0].choices] == [None, 11_250]


def test_cash_in_a_currency_that_is_not_taken_must_be_offered_again():
    preview = previewed(passenger("ann", cash(bid=300), miles(bid=10_000), currency="EUR"))

    assert [(each.choice.bid, each.blocks) for each in preview.choices] == [
        (None, True),
        (10_000, False),
    ]
    assert preview.accept is None


@pytest.mark.parametrize("amounts", [{"bid": "NaN"}, {"up_to": -1}, {"bid": 1, "up_to": 2}])
def test_a_draft_that_could_not_be_stored_is_refused(amounts):
    with pytest.raises(msgspec.ValidationError, match=r"an amount is from|not both"):
        previewed(passenger("ann"), choices=[cash(**amounts)])


@pytest.mark.parametrize("draw", [selling_flight, keeping_flight])
def test_a_saved_draft_never_costs_more_than_its_preview_said(draw):
    paid = 0
    for seed in range(40):
        drawn = draw(seed, parties=seed % 2 > 0)
        loaded, policy = drawn.loaded()
        stamp = {"flight": loaded.id, "occurred_at": drawn.at.isoformat(), "id": "~"}
        for who in loaded.passenger_ids():
            preview = preview_request(loaded, policy, who, RequestDraft(anew=True), drawn.at)
            if preview.accept:
                saved = json.loads(msgspec.json.encode(preview.accept.events[0])) | stamp
                for won in drawn.plus(saved).clear().awards:
                    if won.passenger == who and won.paid:
                        paid += 1
                        assert Decimal(won.cash) <= max(Decimal(p.cash) for p in preview.most)
                        assert won.miles <= max(p.miles for p in preview.most)
    assert paid > 3
