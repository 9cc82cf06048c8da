"""Each question says what is at stake, and no press is lost on a slow link."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.accessibility import serious_faults
from tests.support.console import button, confirm, open_passenger, outcome, review, to_call
from tests.support.desk import on
from tests.support.flights import (
    cabin,
    cash,
    free,
    just_now,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seated,
    seats,
)


@pytest.fixture
def sold(desk):
    """Dee has bought the last seat in business for 400 USD, which a no-show forfeits. Bob waits."""
    toml = policy_of(cabin("business"), name="strict", forfeit=["no_show"])
    assert desk.put_policy(toml, "strict").is_success
    flight = desk.open_flight(
        seats("business", 1),
        passenger("dee", cash(bid=400), name="DÜRR/DEE", tier="gold"),
        passenger("bob", cash(bid=200), name="BELL/BOB"),
        policy="strict",
    )
    desk.clear(flight)
    return flight


def three_cabins(desk, *events):
    toml = policy_of(cabin("business"), cabin("premium"), name="three")
    assert desk.put_policy(toml, "three").is_success
    return desk.open_flight(*events, policy="three")


def stakes(page):
    return review(page).locator("tbody tr")


def status_of(desk, flight, who):
    return desk.quote(flight, who)["passenger"]["status"]


def refunds(desk, flight):
    desk.settle()
    return [award["refund"] for award in desk.awards(flight)]


def hold(page, path):
    """Requests for this path go nowhere until the test sends them on."""
    held = []
    page.route(f"**/{path}", lambda route: held.append(route))

    def next_request():
        while not held:
            page.evaluate("0")  # a route is handed over only during a call
        return held.pop(0)

    return next_request


def test_a_boarding_is_never_overwritten_unseen(console, desk, sold):
    page = console(f"/flights/{sold}")
    panel = open_passenger(page, "durr")
    button(panel, "No-show").click()
    expect(stakes(page)).to_have_count(2)

    desk.send(on(sold, passenger_status("dee", "boarded", occurred_at=just_now())))
    confirm(page, "BELL/BOB")

    expect(outcome(page)).to_contain_text("was not done: the passenger has just boarded")
    assert (status_of(desk, sold, "dee"), refunds(desk, sold)) == ("boarded", [None])
    button(panel, "No-show").click()
    expect(review(page)).to_contain_text("DÜRR/DEE has already boarded")
    expect(review(page).get_by_role("button")).to_have_text(["Mark as no-show", "Cancel"])


def test_a_forfeit_is_said_before_and_after_and_one_letter_does_not_refund_it(console, desk, sold):
    page = console(f"/flights/{sold}")
    panel = open_passenger(page, "durr")
    button(panel, "No-show").click()
    expect(stakes(page).first).to_contain_text("400.00 USD not charged")
    desk.confirm(desk.awards(sold)[0])
    expect(page.locator(".calls")).to_contain_text("✓ Confirmed")
    confirm(page, f"{sold.split('-')[0]} · SFO → JFK")
    expect(outcome(page)).to_contain_text("was not done: the flight changed meanwhile")

    button(panel, "No-show").click()
    expect(stakes(page)).to_have_text(
        [
            "DÜRR/DEENot travellingLoses Business400.00 USD kept, not refunded",
            "BELL/BOBBusiness200.00 USD charged",
        ]
    )
    assert serious_faults(page) == []
    button(review(page), "No-show only").click()
    expect(outcome(page)).to_contain_text("Their 400.00 USD is not refunded.")
    expect(open_passenger(page, "durr")).to_contain_text("400.00 USD kept, not refunded")

    page.keyboard.press("c")
    expect(stakes(page)).to_have_text("DÜRR/DEEEconomyThe 400.00 USD kept earlier is refunded")
    assert (status_of(desk, sold, "dee"), refunds(desk, sold)) == ("no_show", [False])
    confirm(page, "Check in DÜRR/DEE?")
    expect(outcome(page)).to_contain_text("is checked in")
    assert refunds(desk, sold) == [True]


def test_a_step_up_and_its_decline_name_both_cabins(console, desk):
    toml = policy_of(cabin("business"), cabin("premium"), name="steps", stay_listed=True)
    assert desk.put_policy(toml, "steps").is_success
    ann = passenger("ann", cash(bid=500), cash("premium", bid=200))
    flight = desk.open_flight(seats("business", 0), seats("premium", 1), ann, policy="steps")
    desk.confirm(desk.clear(flight)["awards"][0])
    desk.send(on(flight, seats("business", 1)))
    page = console(f"/flights/{flight}")

    button(page, "Award 1 upgrade").click()
    confirm(page, "BusinessGives up Premium500.00 USD charged200.00 USD refunded for Premium")
    button(page, "Decline for ann").click()

    expect(stakes(page)).to_have_text(
        re.compile(r"annEconomyLoses BusinessDoes not get back Premium.*500\.00 USD not charged")
    )


def test_a_decline_earns_no_discount_and_is_restored_at_its_price(console, desk):
    flight = desk.open_flight(seats("business", 1), passenger("bob", cash(bid=400)))
    desk.revoke(desk.confirm(desk.clear(flight)["awards"][0]), "declined")
    page = console(f"/flights/{flight}")
    panel = open_passenger(page, "bob")

    expect(panel.locator(".sentence button")).to_have_text(["Restore the upgrade"])
    expect(panel.locator(".sentence")).not_to_contain_text(re.compile("(?<!400.00) USD|no charge"))
    button(panel, "Change request").click()
    expect(panel.locator(".choice small")).to_have_text("400.00 USD at most.")
    button(panel, "Cancel").click()
    button(panel, "Restore the upgrade").click()
    confirm(page, "bobBusiness400.00 USD chargedTheir first payment is refunded")

    expect(outcome(page)).to_contain_text("has the upgrade back")
    assert [(a["cash"], a["refund"]) for a in desk.awards(flight)] == [
        ("400.00", True),
        ("400.00", None),
    ]


def test_a_no_show_that_changes_no_winner_awards_nothing(console, desk, flight):
    page = console(f"/flights/{flight}")

    button(open_passenger(page, "cole"), "No-show").click()
    confirm(page, "Mark COLE/CY as a no-show?")

    expect(outcome(page)).to_contain_text("COLE/CY is marked as a no-show.")
    assert desk.awards(flight) == []


def test_presses_wait_their_turn_and_each_is_accounted_for(console, desk):
    flight = desk.open_simple_flight(waiting=4)
    desk.clear(flight)
    page = console(f"/flights/{flight}")
    next_action = hold(page, "actions")

    for tick in range(4):
        to_call(page).nth(tick).get_by_role("checkbox").click()
    expect(outcome(page)).to_contain_text("Sending “Called p0”… 3 more to go.")
    assert serious_faults(page) == []
    next_action().continue_()
    next_action().continue_()
    next_action().abort()

    expect(outcome(page)).to_contain_text("“Called p2” may or may not be done")
    expect(outcome(page)).to_contain_text("“Called p3” was not sent")
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(2)
    assert {c["passenger"] for c in desk.view(flight)["calls"] if c["called"]} == {"p0", "p1"}


def test_a_no_show_and_its_refill_are_one_step_even_with_no_answer(console, desk, sold):
    page = console(f"/flights/{sold}")
    next_commit = hold(page, "commands")
    button(open_passenger(page, "durr"), "No-show").click()
    confirm(page, "BELL/BOB")
    expect(outcome(page)).to_contain_text("Sending “No-show, and award 1 upgrade: DÜRR/DEE”")

    page.route("**/live", lambda route: route.abort())
    next_commit().abort()

    expect(outcome(page)).to_contain_text("“No-show, and award 1 upgrade: DÜRR/DEE” may or may not")
    assert (status_of(desk, sold, "dee"), refunds(desk, sold)) == ("checked_in", [None])
    expect(page.get_by_text("Connection lost")).to_be_visible()
    page.keyboard.press("Escape")
    button(page, "Close flight").click(force=True)
    expect(outcome(page)).to_contain_text("“Close flight” was not done: there is no connection")


def test_closing_names_an_overfull_cabin_and_a_shared_seat(console, desk, sold):
    desk.send(on(sold, seats("business", 0), seated("dee", "2A"), seated("bob", "2A")))
    page = console(f"/flights/{sold}")

    button(page, "Close flight").click()

    expect(review(page)).to_contain_text("Business will still be 1 seat short.")
    expect(review(page)).to_contain_text("Seat 2A is held by BELL/BOB and DÜRR/DEE.")


def test_checking_in_a_no_show_whose_seat_is_refilled_says_that_the_cabin_is_full(console, desk):
    absent = passenger("eve", cabin="business", status="no_show")
    flight = desk.open_flight(seats("business", 0), absent, passenger("ann", free()))
    desk.clear(flight)
    page = console(f"/flights/{flight}")

    button(open_passenger(page, "eve"), "Check in").click()
    confirm(page, "Business is full now, and will be 1 seat short.")

    expect(outcome(page)).to_contain_text("eve is checked in")
    assert desk.cabins(flight, "overfull")["business"] == 1


def test_a_downgrade_into_a_full_cabin_says_so(console, desk, sold):
    desk.send(on(sold, seats("business", 0), seats("economy", -1)))
    page = console(f"/flights/{sold}")

    button(page, "Downgrade DÜRR/DEE").click()

    expect(review(page)).to_contain_text("Economy is full now, and will be 1 seat short.")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (seats("business", 0), "business has no open seat"),
        (preferences("dee", cash(bid=100)), "DÜRR/DEE no longer offers that price"),
    ],
)
def test_an_undo_or_a_restore_that_would_be_refused_says_why(console, desk, sold, change, reason):
    page = console(f"/flights/{sold}")
    button(page, "Decline for DÜRR/DEE").click()
    confirm(page, "Does DÜRR/DEE decline")
    expect(outcome(page)).to_contain_text("DÜRR/DEE declined Business.")
    desk.send(on(sold, change | {"occurred_at": just_now()}))

    button(outcome(page), "Undo").click()
    confirm(page, f"This cannot be done: {reason}.")
    expect(button(review(page), "Restore the upgrade")).to_be_disabled()
    button(review(page), "Cancel").click()

    panel = open_passenger(page, "durr")
    expect(button(panel, "Restore the upgrade")).to_be_disabled()
    expect(panel.locator(".sentence")).to_contain_text(f"Not now: {reason}.")
    assert serious_faults(page) == []
    assert len(desk.awards(sold)) == 1


def test_an_oversale_with_room_above_and_no_rule_points_to_an_award_by_hand(console, desk):
    flight = three_cabins(desk, seats("premium", 1), seats("economy", -1), passenger("dee"))
    page = console(f"/flights/{flight}")
    alarm = page.get_by_role("alert").filter(has_text="Economy is 1 seat short")
    expect(alarm).to_contain_text(re.compile("There is room in premium.*“Award by hand”"))

    panel = open_passenger(page, "dee")
    button(panel, "Award by hand").click()
    panel.get_by_label("Why?").fill("oversold")
    button(panel, "Review").click()
    confirm(page, "Premium will then be full.")

    expect(outcome(page)).to_contain_text("dee is upgraded to Premium")
    assert desk.cabins(flight, "overfull")["economy"] == 0


def test_a_swap_says_whom_awarding_first_would_save_and_keeps_its_numbers(console, desk):
    payer = passenger("pat", cash("premium", bid=200), name="PAYNE/PAT")
    flight = three_cabins(desk, seats("business", 0), seats("premium", 1), payer)
    desk.confirm(desk.clear(flight)["awards"][0])
    desk.send(on(flight, seats("business", 1), passenger("ann", free(), cabin="premium")))
    page = console(f"/flights/{flight}")

    def swap(typed):
        button(page, "Swap aircraft").click()
        for label, number in typed.items():
            page.get_by_label(label).fill(number)
        button(page, "Review the swap").click()

    swap({"Premium seats": "50", "Premium blocked": "51"})
    expect(review(page)).to_contain_text("premium cannot have 51 blocked seats of 50")
    expect(button(review(page), "Swap the aircraft")).to_be_disabled()
    button(review(page), "Cancel").click()
    swap({"Premium blocked": "0"})
    expect(review(page)).to_contain_text(
        "upgrades first, and the swap will not downgrade PAYNE/PAT"
    )
    button(review(page), "Cancel").click()
    desk.clear(flight)
    swap({})
    confirm(page, "Premium 50. Nobody loses an upgrade")

    expect(outcome(page)).to_contain_text("The aircraft is swapped.")
    assert refunds(desk, flight) == [None, None]
