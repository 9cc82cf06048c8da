"""The amounts on the passenger's page, against the feed from which the airline charges."""

import re
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.support.console import button
from tests.support.desk import answer
from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    details,
    flight_status,
    free,
    just_now,
    miles,
    passenger,
    passenger_status,
    policy_of,
    seated,
    seats,
)
from tests.support.phone import PHONE, come_back, fits, shows, tick

BY_VALUE = block(rank=["value"])
CABINS = cabin("business", BY_VALUE), cabin("premium", BY_VALUE)
POLICIES = {
    "statement": {},
    "listed": {"stay_listed": True},
    "forfeits": {"forfeit": ["no_show"]},
}
COUPLE = {"with": ["al"]}
UPGRADED = "You are upgraded to Business"


@pytest.fixture(scope="module", autouse=True)
def _policies(desk):
    for name, keys in POLICIES.items():
        toml = policy_of(*CABINS, name=name, exchange={"EUR": "0.92", "JPY": 150}, **keys)
        desk.put_policy(toml, name).raise_for_status()


@pytest.fixture
def start(console, desk):
    """Opens a flight with two seats in each cabin, and Ann's link. Keywords go to the link."""

    def open_both(*parts, policy="statement", **link):
        flight = desk.open_flight(seats("business", 2), seats("premium", 2), *parts, policy=policy)
        token = desk.link(flight, "ann", pay_with=["cash", "miles"], **link)
        page = console(path=f"/my/#{token}", **PHONE)
        expect(page.get_by_role("heading", level=1)).to_be_visible()
        return flight, page

    return open_both


def couple(*choices, **fields):
    return [e for who in ("ann", "al") for e in passenger(who, *choices, party="us", **fields)]


def clear_and_charge(desk, flight):
    """The new awards, by passenger."""
    return {award["passenger"]: desk.confirm(award) for award in desk.clear(flight)["awards"]}


def amounts_in(element):
    text = "".join(element.all_inner_texts()).replace(",", "")
    found = {code: Decimal(amount) for code, amount in re.findall(r"([A-Z]{3})\s([\d.]+)", text)}
    return found | {unit: int(amount) for amount, unit in re.findall(r"(\d+)\s(miles)", text)}


def books(desk, flight):
    """What the feed has the airline take from Ann and Al in the end, and what it gives back."""
    feed = [entry for entry in desk.feed(flight) if entry["award"]["passenger"] in ("ann", "al")]
    charged = {entry["award"]["id"] for entry in feed if entry["type"] == "award.confirmed"}
    awards = {entry["award"]["id"]: entry["award"] for entry in feed}
    owed, refunded = Counter(), Counter()
    for award in awards.values():
        price = {award["currency"]: Decimal(award["cash"]), "miles": award["miles"]}
        if award["state"] != "revoked" or award["refund"] is False:
            owed.update(price)
        elif award["id"] in charged:
            refunded.update(price)
    return +owed, +refunded, len(awards)


@pytest.fixture
def reads(desk):
    """Checks the words, and that the page has the feed's totals and an entry for each award."""

    def check(flight, page, heading, *texts):
        come_back(page)
        shows(page, heading, *texts)
        totals = (amounts_in(page.locator(each)) for each in (".amount", ".refund"))
        assert (*totals, page.get_by_role("article").count()) == books(desk, flight)

    return check


def sits(page, *places):
    expect(page.get_by_role("definition")).to_have_text(list(places))


@pytest.mark.parametrize(
    ("currency", "bid", "total"),
    [("EUR", "368.00", "EUR 368.00"), ("USD", "400", "USD 400.00"), ("JPY", "60000", "JPY 60,000")],
)
def test_the_holder_wins_free_and_the_companion_pays(start, desk, reads, currency, bid, total):
    al = passenger("al", cash(bid=bid), currency=currency)
    flight, page = start(passenger("ann", free()), al, currency=currency, **COUPLE)
    clear_and_charge(desk, flight)
    desk.tell(flight, seated("ann", "2A", occurred_at=just_now()))
    reads(flight, page, UPGRADED, f"{total} was paid", "No charge for this seat")
    expect(page.locator(".amount")).to_have_text(f"Total for all of you: {total}")
    sits(page, "Business, seat 2A", "Business")
    fits(page)


def test_the_holders_card_fails_and_the_companion_has_paid(start, desk, reads):
    flight, page = start(couple(cash(bid=150)), **COUPLE)
    for award in desk.clear(flight)["awards"]:
        desk.confirm(award) if award["passenger"] == "al" else desk.revoke(award, "payment_failed")
    heading = "A companion is upgraded, but you are not"
    reads(flight, page, heading, "all of you: USD 150.00", "did not go through")
    sits(page, "Economy", "Business")


def test_the_holder_is_offloaded_and_the_companion_moves_alone(start, desk, reads):
    flight, page = start(couple(cash(bid=150)), passenger_status("ann", "offloaded"), **COUPLE)
    clear_and_charge(desk, flight)
    reads(flight, page, "A companion is upgraded, but you are not", "all of you: USD 150.00")
    sits(page, "Not on this flight", "Business")
    expect(page.locator("main")).not_to_contain_text("300")


def test_both_paid_and_the_flight_is_cancelled(start, desk, reads):
    flight, page = start(couple(cash(bid=200)), **COUPLE)
    clear_and_charge(desk, flight)
    desk.tell(flight, flight_status("cancelled", occurred_at=just_now()))
    reads(flight, page, "This flight is cancelled", "Nothing to pay", "upgrades: USD 400.00")


def test_cash_fails_and_miles_then_win(start, desk, reads):
    flight, page = start(passenger("ann", cash(bid=200), miles(bid=15_000)))
    desk.revoke(desk.clear(flight)["awards"][0], "payment_failed")
    reads(flight, page, "Your upgrade was cancelled", "Nothing to pay so far", "still stands")
    desk.clear(flight)
    reads(flight, page, UPGRADED, "Your total: 15,000 miles")
    expect(page.get_by_role("article")).to_contain_text(
        ["You will be charged 15,000 miles", re.compile("^Earlier upgrade.*did not go through")]
    )


def test_an_upgrade_is_restored(start, desk, reads):
    flight, page = start(passenger("ann", cash(bid=200)))
    award = clear_and_charge(desk, flight)["ann"]
    desk.revoke(award, "downgrade")
    reads(flight, page, "Your upgrade was cancelled", "a refund of USD 200.00")
    desk.service.gate.post(f"/v1/flights/{flight}/awards/{award['id']}/restore").raise_for_status()
    reads(flight, page, UPGRADED, "Your total: USD 200.00")
    expect(page.get_by_role("heading", level=3)).to_have_text(
        ["Upgrade to Business", "Earlier upgrade to Business"]
    )


def test_a_withdrawal_leaves_a_request_that_an_agent_changed(start, desk, reads):
    flight, page = start(couple(cash(up_to=200)), **COUPLE)
    change = {"type": "preferences.set", "passenger": "al", "party": "us", "currency": "USD"}
    change |= {"choices": [cash(up_to=300)], "requested_at": just_now()}
    answer(desk.service.gate.post(f"/v1/flights/{flight}/actions", json={"events": [change]}))
    reads(flight, page, "You are on the waiting list", "only 1 of the 2")
    expect(page.locator("ol li")).to_have_text("1BusinessUp to USD 200.00")
    button(page, "Withdraw my request").click()
    shows(page, "Withdraw your request?", "request stays, so they may")
    expect(page.locator("main")).not_to_contain_text("All of you")
    button(page, "Yes, withdraw it").click()
    shows(page, "Your request was withdrawn", "request stays, so they may")
    clear_and_charge(desk, flight)
    reads(flight, page, "A companion is upgraded, but you are not", "all of you: USD 100.00")
    expect(page.locator("main")).not_to_contain_text("may still be upgraded")


def test_a_clear_lands_while_they_lower_their_limit(start, desk, reads):
    rivals = passenger("bob", cash(bid=500)), passenger("cy", cash(bid=400), tier="gold")
    flight, page = start(passenger("ann", cash(up_to=500)), *rivals)
    button(page, "Change my request").click()
    tick(page, "Business", "money", "200.00")
    button(page, "Review your request").click()
    assert Decimal(clear_and_charge(desk, flight)["ann"]["cash"]) >= 400
    button(page, "Save my request").click()
    reads(flight, page, UPGRADED, "decided before the request was changed")
    expect(page.get_by_role("article")).to_contain_text("Up to USD 500.00")
    expect(page.locator("main")).not_to_contain_text("the one you got")


def test_a_clear_lands_while_they_withdraw(start, desk, reads):
    flight, page = start(passenger("ann", cash(bid=200)))
    button(page, "Withdraw my request").click()
    clear_and_charge(desk, flight)
    button(page, "Yes, withdraw it").click()
    reads(flight, page, UPGRADED, "decided before the request was withdrawn")


@pytest.mark.parametrize("paid", [False, True])
def test_booking_moves_them_into_business_itself(start, desk, reads, paid):
    flight, page = start(passenger("ann", cash(bid=200)))
    if paid:
        clear_and_charge(desk, flight)
    desk.tell(flight, booked("ann", "business", bought="business", occurred_at=just_now()))
    reads(flight, page, "You are now booked in Business", "Nothing to pay")
    sits(page, "Business")
    expect(page.locator("main")).not_to_contain_text("not available")


def test_a_cancelled_passenger_reads_their_refund_and_can_change_nothing(start, desk, reads):
    flight, page = start(passenger("ann", cash(bid=200)))
    clear_and_charge(desk, flight)
    desk.tell(flight, passenger_status("ann", "cancelled", occurred_at=just_now()))
    page.reload()
    heading = "Your booking on this flight was cancelled or moved"
    reads(flight, page, heading, "Nothing to pay", "a refund of USD 200.00")
    expect(page.locator("main button")).to_have_count(0)


def test_a_link_that_ends_before_the_decision_says_so_before_the_save(start, reads):
    soon = datetime.now(UTC) + timedelta(days=1)
    flight, page = start(passenger("ann"), expires_at=soon.isoformat())
    tick(page, "Business", "money")
    button(page, "Review your request").click()
    shows(page, "Check your request", "This link stops working on")
    expect(page.locator("main")).not_to_contain_text("Until it is decided")
    button(page, "Save my request").click()
    reads(flight, page, "You are on the waiting list", "This link stops working on")


@pytest.mark.parametrize(
    ("policy", "told", "untold"),
    [
        ("statement", "will not bring", "would replace"),
        ("listed", "would replace", "will not bring"),
    ],
)
def test_a_winner_is_told_whether_an_edit_can_bring_more(start, desk, reads, policy, told, untold):
    flight, page = start(passenger("ann", cash("premium", up_to=200)), policy=policy)
    clear_and_charge(desk, flight)
    reads(flight, page, "You are upgraded to Premium", "You paid USD 100.00")
    button(page, "Change my request").click()
    tick(page, "Business", "money")
    button(page, "Review your request").click()
    shows(page, "Check your request", told)
    expect(page.locator("main")).not_to_contain_text(untold)


def test_a_payer_is_downgraded_and_then_moved_up_free(start, desk, reads):
    flight, page = start(passenger("ann", cash(bid=200)))
    desk.revoke(clear_and_charge(desk, flight)["ann"], "downgrade")
    desk.by_hand(flight, "ann", "premium")
    reads(flight, page, "You are upgraded to Premium", "Nothing to pay", "upgrades: USD 200.00")


def test_a_forfeit_is_in_the_total(start, desk, reads):
    flight, page = start(passenger("ann", cash(bid=200)), policy="forfeits")
    clear_and_charge(desk, flight)
    desk.tell(flight, passenger_status("ann", "no_show", occurred_at=just_now()))
    reads(flight, page, "Your upgrade was cancelled", "Your total: USD 200.00", "is not refunded")


def test_a_couple_held_back_by_a_check_in_is_told_so(start, desk, reads):
    flight, page = start(couple(cash(bid=200)), passenger_status("al", "booked"), **COUPLE)
    desk.clear(flight)
    reads(flight, page, "You are on the waiting list", "no check-in for someone with you")


@pytest.mark.parametrize("closed", [False, True])
def test_nobody_is_waiting_once_the_flight_has_gone(start, desk, reads, closed):
    flight, page = start(passenger("ann", cash(bid=200)))
    gone = details(
        departs_at=(datetime.now(UTC) - timedelta(hours=3)).isoformat(), policy="statement"
    )
    desk.tell(flight, flight_status("closed") if closed else gone)
    reads(flight, page, "No upgrade this time", "Nothing to pay")
    expect(page.locator("main")).not_to_contain_text(
        re.compile("so far|still stands|can be decided")
    )
    expect(button(page, "Change my request")).to_have_count(0)
