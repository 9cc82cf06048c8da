"""What the booking system fails to do is seen, until it is put right."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import answer, refusal
from tests.support.flights import (
    GATE_TIME,
    award,
    booked,
    cabin,
    cash,
    flight,
    flight_status,
    just_now,
    load_flight,
    minute,
    passenger,
    passenger_status,
    policy,
    policy_of,
    preferences,
    seats,
)
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.reports.attention import next_change
from upgrade_service.clearing.reports.view import view

USD_300 = {"cash": {"USD": "300.00"}, "miles": 0}
NOTHING = {"cash": {}, "miles": 0}


class Sale:
    """Ann has paid 300 USD for business, under the reference `pay-1`."""

    def __init__(self, desk, *, bought="economy", confirm_refunds=True, **details):
        name = f"refunds-{confirm_refunds}"
        toml = policy_of(cabin("business"), name=name, confirm_refunds=confirm_refunds)
        assert desk.put_policy(toml, name).is_success
        ann = passenger("ann", cash(bid=300), bought=bought)
        self.desk, self.bought = desk, bought
        self.id = desk.open_flight(seats("business", 1), ann, policy=name, **details)
        self.award = desk.confirm(*desk.clear(self.id)["awards"], reference="pay-1")

    def tell(self, *events):
        self.desk.tell(self.id, [event | {"occurred_at": just_now()} for event in events])

    def ticket(self, cabin):
        self.tell(booked("ann", cabin, bought=self.bought))

    def confirm_refund(self, reference):
        path = f"/v1/flights/{self.id}/awards/{self.award['id']}/confirm-refund"
        return self.desk.service.booking.post(path, json={"reference": reference})

    def attention(self):
        self.desk.settle()
        lines = self.desk.items("/v1/flights", attention=True)
        reasons = next((line["attention"] for line in lines if line["id"] == self.id), [])
        assert reasons == self.desk.view(self.id)["attention"]
        return [each for each in reasons if each != "not_told"]

    def history(self):
        return self.desk.get(f"/v1/flights/{self.id}/passengers/ann/history")


def test_a_refund_is_due_until_it_is_confirmed_even_days_after_the_flight(own_desk):
    sale = Sale(own_desk, departs_at=(datetime.now(UTC) - timedelta(days=3)).isoformat())
    own_desk.revoke(sale.award, "downgrade")
    sale.tell(flight_status("closed"))
    feed, due = own_desk.feed(sale.id), sale.history()

    assert sale.attention() == sale.attention() == ["refund_due"]
    assert own_desk.metric("oldest_refund_due_seconds") > 0
    assert (due["statement"]["refund_due"], due["statement"]["refunded"]) == (USD_300, NOTHING)
    assert due["steps"][-1]["kind"] == "refund_due"
    assert (
        "300.00 USD that you paid for the upgrade is due"
        in own_desk.quote(sale.id, "ann")["message"]
    )

    assert answer(sale.confirm_refund("back-1")) == answer(sale.confirm_refund("back-1"))

    done = sale.history()
    assert (done["statement"]["refund_due"], done["statement"]["refunded"]) == (NOTHING, USD_300)
    assert [step["kind"] for step in done["steps"][-2:]] == ["refund_due", "refund"]
    assert (sale.attention(), own_desk.metric("oldest_refund_due_seconds")) == ([], 0)
    assert own_desk.feed(sale.id) == feed


def test_without_the_key_nothing_is_due(desk):
    sale = Sale(desk, confirm_refunds=False)
    desk.revoke(sale.award, "downgrade")

    assert sale.attention() == []
    assert sale.history()["statement"]["refunded"] == USD_300
    assert sale.history()["steps"][-1]["kind"] == "refund"


def test_a_second_payment_is_seen_until_one_is_refunded(desk):
    sale = Sale(desk)
    refusal(sale.confirm_refund("pay-1"), 409, "nothing_to_refund")
    desk.confirm(sale.award, reference="pay-1")
    desk.confirm(sale.award)
    assert sale.attention() == []

    twice = desk.confirm(sale.award, reference="pay-2")

    assert (twice["reference"], twice["other_references"]) == ("pay-1", ["pay-2"])
    assert (sale.attention(), len(desk.feed(sale.id))) == (["paid_twice"], 2)
    found = answer(desk.service.ops.post("/v1/awards/search", json={"reference": "pay-2"}))
    assert twice in found["items"]
    answer(sale.confirm_refund("pay-2"))
    desk.confirm(sale.award, reference="pay-2")
    assert sale.attention() == []
    desk.revoke(sale.award, "downgrade")
    assert sale.attention() == ["refund_due"]


@pytest.mark.parametrize("bought", ["economy", None])
def test_a_winner_who_is_booked_back_down_has_no_ticket(desk, bought):
    sale = Sale(desk, bought=bought)
    sale.ticket("business")
    assert sale.attention() == []

    sale.ticket("economy")
    sale.tell(passenger_status("ann", "boarded"), flight_status("closed"))
    assert sale.attention() == ["award_without_ticket"]

    desk.revoke(sale.award, "downgrade")
    assert sale.attention() == ["refund_due"]


@pytest.mark.parametrize("end", [passenger_status("ann", "boarded"), flight_status("closed")])
@pytest.mark.parametrize(("bought", "seen"), [("economy", ["award_without_ticket"]), (None, [])])
def test_a_missing_reissue_counts_only_for_a_sender_that_reports_them(desk, end, bought, seen):
    sale = Sale(desk, bought=bought)
    assert sale.attention() == []

    sale.tell(end)
    assert sale.attention() == seen

    sale.ticket("business")
    assert sale.attention() == []


@pytest.mark.parametrize(
    ("since", "warns"),
    [
        ([], True),
        (booked("ann", bought="economy", occurred_at=minute(2)), False),
        (booked("ann", "business", bought="business", occurred_at=minute(2)), False),
        (passenger_status("ann", "no_show", occurred_at=minute(2)), False),
    ],
)
def test_a_ticket_has_ten_minutes_to_be_restored(since, warns):
    ann = passenger("ann", cabin="business", bought="economy")
    lost = award("ann").revoked("downgrade", GATE_TIME)
    known = load_flight(flight(seats("business", 1), ann, since), [lost])
    in_time, late = (GATE_TIME + timedelta(minutes=n) for n in (9, 11))

    before, after = (view(known, parse_policy(policy()), at) for at in (in_time, late))

    assert "ticket_not_restored" not in before.attention
    assert ("ticket_not_restored" in after.attention) == warns
    assert (next_change(known, parse_policy(policy()), in_time) < late) == warns


@pytest.mark.parametrize(("first", "warns"), [([], True), ([cash(bid=100)], False)])
def test_an_empty_request_resent_over_a_save_withdraws_it_aloud(desk, first, warns):
    flight_id = desk.open_flight(seats("business", 1), passenger("ann"), preferences("ann", *first))
    page = desk.service.client(desk.link(flight_id, "ann", pay_with=["cash"]))

    def codes():
        return [each["code"] for each in desk.view(flight_id)["warnings"] if each["passenger"]]

    answer(page.put("/my/request", json={"choices": [cash(up_to=300)]}))
    desk.tell(flight_id, preferences("ann", occurred_at=just_now()))

    assert codes() == ["request_withdrawn"] * warns
    assert answer(page.get("/my/request"))["withdrawn_by"] == "airline"
    answer(page.put("/my/request", json={"choices": [cash(up_to=300)]}))
    assert answer(page.delete("/my/request"))["withdrawn_by"] == "passenger"
    assert codes() == []


def test_another_empty_request_does_not_end_the_warning(desk):
    flight_id = desk.open_flight(seats("business", 1), passenger("ann"))
    page = desk.service.client(desk.link(flight_id, "ann", pay_with=["cash"]))
    answer(page.put("/my/request", json={"choices": [cash(up_to=300)]}))

    for fields in ({}, {"party": "smith", "requested_at": just_now()}):
        desk.tell(flight_id, preferences("ann", occurred_at=just_now(), **fields))
        assert "request_withdrawn" in desk.view(flight_id)["attention"]


def test_a_request_that_is_resent_with_new_dates_is_seen(desk):
    flight_id, seen = desk.open_flight(seats("business", 1), passenger("ann")), []
    for n in range(4):
        dates = {"occurred_at": minute(n), "requested_at": minute(n)}
        desk.tell(flight_id, preferences("ann", cash(bid=200), **dates))
        seen.append("request_redated" in str(desk.view(flight_id)["warnings"]))

    assert seen == [False, False, False, True]
