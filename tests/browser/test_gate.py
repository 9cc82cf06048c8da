"""A gate agent's two minutes."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.console import button, open_passenger, previewed, region, to_call
from tests.support.desk import on
from tests.support.flights import (
    booked,
    cash,
    flight_status,
    free,
    minute,
    passenger,
    passenger_status,
    seats,
)

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def flight(desk):
    """One open seat, for which Ann, then Bob, then Cy are waiting."""
    return desk.open_flight(
        seats("business", 1),
        passenger("ann", free(), name="AMES/ANN", tier="platinum"),
        passenger("bob", cash(bid=200), name="BELL/BOB", tier="gold"),
        passenger("cy", free(), name="COLE/CY"),
    )


def states(desk, flight):
    return [(a["passenger"], a["reason"] or a["state"]) for a in desk.awards(flight)]


def request_of(desk, flight, who):
    return next(p for p in desk.view(flight)["passengers"] if p["id"] == who)


def test_preview_clear_decline_and_clear_again(console, desk, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_have_text([re.compile("AMES/ANN.*Business.*no charge")])

    button(page, "Award 1 upgrade").click()
    expect(to_call(page)).to_have_text([re.compile("AMES/ANN.*Unconfirmed")])

    button(page, "Decline for AMES/ANN").click()
    expect(previewed(page)).to_have_text([re.compile(r"BELL/BOB.*200\.00 USD")])
    button(page, "Award 1 upgrade").click()
    expect(to_call(page)).to_have_text([re.compile("BELL/BOB.*Unconfirmed")])
    assert states(desk, flight) == [("ann", "declined"), ("bob", "awarded")]

    desk.confirm(desk.awards(flight)[1])
    expect(to_call(page)).to_contain_text("✓ Confirmed")


def test_a_no_show_frees_a_seat_that_one_action_fills_all_by_keyboard(console, desk):
    waiting = passenger("ann", free(), name="AMES/ANN")
    flight = desk.open_flight(seats("business", 0), booked("dee", "J", name="DÜRR/DEE"), waiting)
    page = console(f"/flights/{flight}")
    expect(region(page, "Business cabin")).to_contain_text("0 open")

    def tab_to(target):
        for _ in range(8):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab never reached {target}")

    tab_to(page.get_by_label("Find a passenger"))
    page.keyboard.type("durr\n")
    tab_to(button(page, "Mark as no-show"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect(region(page, "Business cabin")).to_contain_text("1 open")
    tab_to(button(page, "Award 1 upgrade"))
    page.keyboard.press("Enter")

    expect(to_call(page)).to_contain_text("AMES/ANN")
    assert states(desk, flight) == [("ann", "awarded")]


def test_a_request_taken_at_the_desk_shows_the_most_to_pay_before_it_is_saved(console, desk):
    flight = desk.open_flight(
        seats("business", 1), booked("dee"), passenger_status("dee", "checked_in")
    )
    page = console(f"/flights/{flight}")
    page.clock.set_system_time(datetime.now(UTC) + timedelta(hours=3))  # a terminal's wrong clock
    page.reload()
    panel = open_passenger(page, "dee")

    button(panel, "Take a request").click()
    panel.get_by_label("Choice").select_option(label="Business by miles")
    panel.get_by_label("Amount").fill("22,000")
    button(panel, "Add a choice").click()
    panel.get_by_label("Choice").last.select_option(label="Business by cash")
    for wrong in ("99.99", "4,50", "1e3"):
        panel.get_by_label("Amount").last.fill(wrong)
        expect(button(panel, "Save request")).to_be_disabled()
    panel.get_by_label("Amount").last.fill("349.999")
    panel.get_by_label("Offer").last.select_option(label="Exactly")
    button(panel, "Move up").last.click()

    expect(panel).to_contain_text("The most they could pay: 300.00 USD, or 20,000 miles.")
    assert request_of(desk, flight, "dee")["choices"] == []
    button(panel, "Save request").click()
    expect(panel).to_contain_text("You are upgraded to business by cash, for 300.00 USD.")
    assert request_of(desk, flight, "dee")["choices"] == [
        {"cabin": "business", "channel": "cash", "bid": "349.999"},
        {"cabin": "business", "channel": "miles", "up_to": "22000"},
    ]


def test_a_changed_request_keeps_its_place_and_survives_live_updates(console, desk):
    flight = desk.open_flight(seats("business", 0), passenger("ann", cash("j", up_to=200)))
    page = console(f"/flights/{flight}")
    panel = open_passenger(page, "ann")
    button(panel, "Change request").click()
    panel.get_by_label("Amount").fill("9000")

    desk.send(on(flight, seats("business", 7)))
    expect(page.locator(".cabin")).to_contain_text("7 open")
    expect(panel).to_contain_text("The most they could pay: 500.00 USD.")
    button(panel, "Save request").click()

    expect(panel).to_contain_text("is saved")
    saved = request_of(desk, flight, "ann")
    assert saved["choices"][0]["up_to"] == "9000"
    assert datetime.fromisoformat(saved["requested_at"]) == datetime.fromisoformat(minute(0))


def test_a_passenger_who_declined_can_ask_again(console, desk, flight):
    desk.revoke(desk.clear(flight)["awards"][0], "declined")
    panel = open_passenger(console(f"/flights/{flight}"), "ann")
    expect(panel).to_contain_text("You declined an upgrade")

    button(panel, "Change request").click()
    button(panel, "Save request").click()

    expect(panel).to_contain_text("is saved")
    assert desk.preview(flight)["awards"][0]["passenger"] == "ann"


def test_an_event_that_loses_to_a_later_record_is_not_reported_as_done(console, desk, flight):
    ahead = (datetime.now(UTC) + timedelta(minutes=4)).isoformat()
    desk.send(on(flight, passenger_status("ann", "checked_in", occurred_at=ahead)))
    panel = open_passenger(console(f"/flights/{flight}"), "ann")

    button(panel, "Mark as no-show").click()

    expect(panel).to_contain_text("Not done: another system holds a record that is dated later")


def test_why_not_me_is_answered_from_the_clear_that_took_the_seat(console, desk, flight):
    desk.clear(flight)

    panel = open_passenger(console(f"/flights/{flight}"), "cole")

    expect(panel).to_contain_text("the last seat open to you went to someone with a higher tier")


def test_a_party_is_split_and_a_seat_is_awarded_by_hand(console, desk):
    couple = [passenger(who, free(), party="K7") for who in ("ann", "bob")]
    flight = desk.open_flight(seats("business", 1), *couple)
    page = console(f"/flights/{flight}")
    panel = open_passenger(page, "bob")
    expect(panel).to_contain_text("Your party of 2 moves together")

    button(panel, "Split the party").click()
    expect(page.locator(".next tbody tr")).to_have_count(1)
    button(panel, "Award by hand").click()
    panel.get_by_label("Why?").fill("broken seat")
    button(panel, "Award the seat").click()

    expect(panel).to_contain_text("Business by hand, no charge")
    assert [(a["passenger"], a["note"]) for a in desk.awards(flight)] == [("bob", "broken seat")]


def test_an_overfull_cabin_shows_its_downgrade_order(console, desk, flight):
    desk.send(on(flight, seats("business", 2)))
    desk.clear(flight)
    page = console(f"/flights/{flight}")
    expect(to_call(page)).to_have_count(2)

    desk.send(on(flight, seats("business", 1)))

    alarm = page.get_by_role("alert").filter(has_text="Business is overfull: 1 more person")
    expect(alarm.get_by_role("listitem")).to_contain_text(["AMES/ANN", "BELL/BOB"])
    button(alarm, "Downgrade AMES/ANN").click()
    expect(alarm).to_have_count(0)
    assert states(desk, flight) == [("ann", "downgrade"), ("bob", "awarded")]


def test_of_two_agents_racing_one_awards_and_the_other_sees_what_changed(console, desk, flight):
    first, second = console(f"/flights/{flight}"), console(f"/flights/{flight}")
    held = []
    second.route("**/clears", lambda route: held.append(route))
    button(second, "Award 1 upgrade").click()

    button(first, "Award 1 upgrade").click()
    expect(to_call(first)).to_have_count(1)
    expect(to_call(second)).to_have_count(1)
    held[0].continue_()

    expect(second.locator(".outcome")).to_contain_text("Not done: the flight changed meanwhile")
    expect(region(second, "Next clear")).to_contain_text("AMES/ANN has already been upgraded.")
    assert len(desk.clears(flight)) == len(desk.awards(flight)) == 1


def test_a_preview_that_changes_under_the_agent_says_how(console, desk, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_contain_text("AMES/ANN")

    desk.send(on(flight, passenger_status("ann", "offloaded")))

    expect(region(page, "Next clear").get_by_role("listitem")).to_have_text(
        [
            "BELL/BOB now gets business by cash, 200.00 USD.",
            "AMES/ANN no longer gets business by status, no charge.",
        ]
    )


def test_a_clear_whose_reply_is_lost_is_not_claimed_or_doubled(console, desk, flight):
    page = console(f"/flights/{flight}")
    page.route("**/clears", lambda route: route.fetch() and route.abort())

    button(page, "Award 1 upgrade").click()

    expect(page.locator(".outcome")).to_contain_text("may or may not be done")
    expect(to_call(page)).to_have_count(1)
    expect(button(page, "Nothing to award")).to_be_disabled()
    assert len(desk.clears(flight)) == 1


def test_a_lost_connection_is_said_plainly_and_mends_itself(console, own_desk):
    flight = own_desk.open_simple_flight()
    page = console(f"/flights/{flight}", service=own_desk.service)
    display = console(f"/board/{flight}", "display", own_desk.service)
    expect(button(page, "Award 1 upgrade")).to_be_enabled()

    own_desk.service.kill()
    for each in (page, display):
        expect(each.get_by_role("alert")).to_contain_text("Connection lost")
    expect(button(page, "Award 1 upgrade")).to_be_disabled()

    own_desk.service.start()
    own_desk.clear(flight)
    expect(to_call(page)).to_have_count(1)
    expect(page.get_by_text("Connection lost")).to_have_count(0)
    expect(display.get_by_role("listitem")).to_contain_text("Upgraded")


def test_markup_in_a_name_stays_text(console, desk):
    flight = desk.open_flight(
        seats("business", 1),
        passenger("ann", free(MARKUP), free(), name=MARKUP, tier=MARKUP),
        destination=MARKUP,
    )
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_contain_text(MARKUP)
    button(page, "Award 1 upgrade").click()
    expect(to_call(page)).to_contain_text(MARKUP)

    expect(open_passenger(page, "<img").get_by_role("heading", level=2)).to_have_text(MARKUP)
    assert page.locator("main img").count() == 0


@pytest.mark.parametrize(
    ("role", "shown"),
    [
        ("gate", ["Close", "Change request", "Mark as no-show", "Award by hand"]),
        ("booking", ["Close", "Change request", "Mark as no-show"]),
        ("ops", ["Close"]),
    ],
)
def test_a_role_sees_only_what_it_may_do(console, flight, role, shown):
    page = console(f"/flights/{flight}", role)
    expect(previewed(page)).to_contain_text("ann" if role == "ops" else "AMES/ANN")

    expect(button(page, "Award 1 upgrade")).to_have_count(int(role == "gate"))
    expect(open_passenger(page, "cy").get_by_role("button")).to_have_text(shown)


def test_a_closed_flight_says_why_it_cannot_be_cleared(console, desk, flight):
    desk.send(on(flight, flight_status("closed")))

    page = console(f"/flights/{flight}")

    expect(region(page, "Next clear")).to_contain_text(f"{flight} is closed.")
    expect(region(page, "Next clear").get_by_role("button")).to_have_count(0)
