"""No scan, stray key or shifted click moves money, and what an agent did can be undone."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.console import (
    boarding_pass,
    button,
    confirm,
    open_passenger,
    outcome,
    previewed,
    review,
    scan,
    scan_on_a_german_computer,
    to_call,
)
from tests.support.desk import new_flight_id, on
from tests.support.flights import booked, cash, free, passenger, passenger_status, seated, seats
from tests.support.servers import SECRETS


@pytest.fixture
def boarding(desk):
    """Dee holds a paid upgrade to the last seat, and Bob waits. Gives the flight and her pass."""
    departs_at = datetime.now(UTC) + timedelta(minutes=30)
    flight = desk.open_flight(
        seats("business", 1),
        passenger("dee", cash(bid=300), name="DÜRR/DEE", tier="gold", locator="NADU42"),
        passenger("bob", cash(bid=200), name="BELL/BOB"),
        flight_id=new_flight_id(departs_at.date().isoformat()),
        departs_at=departs_at.isoformat(),
    )
    desk.clear(flight)
    return flight, boarding_pass(flight, "DUERR/DEE MS", "NADU42")


def live(desk, flight):
    desk.settle()
    return [(a["passenger"], a["cash"]) for a in desk.awards(flight) if a["state"] != "revoked"]


def posts_of(page):
    """The last part of the path of each POST from now on."""
    posts = []
    page.on("request", lambda r: r.method == "POST" and posts.append(r.url.rpartition("/")[2]))
    return posts


def test_scan_no_show_and_refill_take_three_actions(console, desk, boarding):
    flight, barcode = boarding
    page = console()
    expect(page.get_by_label("Flight or airport")).to_be_focused()

    scan(page, barcode)
    expect(page.get_by_role("dialog", name="DÜRR/DEE")).to_be_visible()
    page.keyboard.press("n")
    expect(review(page)).to_contain_text("Mark DÜRR/DEE as a no-show?")
    confirm(page, "BELL/BOBBusiness200.00 USD")

    expect(outcome(page)).to_contain_text("1 upgrade awarded")
    assert live(desk, flight) == [("bob", "200.00")]


def test_a_refill_awards_nobody_whom_the_review_did_not_name(console, desk, boarding):
    flight, _ = boarding
    page = console(f"/flights/{flight}")
    button(open_passenger(page, "durr"), "No-show").click()
    expect(review(page)).to_contain_text("BELL/BOB")

    desk.send(on(flight, passenger("eve", cash(bid=500), tier="platinum")))
    confirm(page, "BELL/BOB")

    expect(outcome(page)).to_contain_text("was not done: the flight changed meanwhile")
    assert live(desk, flight) == [("dee", "300.00")]


@pytest.mark.parametrize(("key", "answer"), [("n", "No-show only"), ("d", "Decline the upgrade")])
def test_a_mistake_is_undone_on_the_same_terms(console, desk, boarding, key, answer):
    flight, _ = boarding
    page = console(f"/flights/{flight}")
    open_passenger(page, "durr")
    page.keyboard.press(key)
    button(review(page), answer).click()
    expect(outcome(page)).to_contain_text("Undo")
    assert live(desk, flight) == []

    page.keyboard.press("u")
    confirm(page, "DÜRR/DEE")

    expect(outcome(page)).to_contain_text("has the upgrade back")
    assert live(desk, flight) == [("dee", "300.00")]


def test_a_scan_only_opens_its_passenger_whatever_has_the_focus(console, desk, boarding):
    flight, barcode = boarding
    desk.send(on(flight, seats("business", 2)))
    page = console(f"/flights/{flight}")
    posts = posts_of(page)

    def scan_at(control, text=barcode, delay=0):
        control.focus()
        scan(page, text, delay)
        expect(page.get_by_role("dialog", name="DÜRR/DEE")).to_be_visible()
        expect(review(page)).to_have_count(0)
        page.keyboard.press("Escape")
        page.wait_for_timeout(200)  # an Enter straight after a scan counts as the scanner's own

    scan_at(button(page, "Award 1 upgrade"), barcode + "\n")
    scan_at(page.get_by_role("checkbox"), delay=55)  # a wireless scanner
    for typing in (to_call(page).get_by_label("New seat"), page.get_by_label("Find a passenger")):
        typing.fill("4")
        scan_at(typing, barcode.lower())
        expect(typing).to_have_value("4")
    button(page, "Award 1 upgrade").click()
    scan_at(button(review(page), "Award 1 upgrade"))
    button(open_passenger(page, "bell"), "Change request").click()
    scan_at(page.get_by_label("Amount"))

    button(page, "Award 1 upgrade").click()
    button(review(page), "Award 1 upgrade").focus()
    scan(page, "0 016 123456", delay=60)  # a bag tag
    expect(page.get_by_text("That scan opened nobody")).to_be_visible()
    assert [each for each in posts if each != "preview"] == ["scans"] * 7


def test_no_single_key_answers_a_review(console, desk, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_have_count(1)
    posts = posts_of(page)
    page.keyboard.press("a")
    expect(review(page)).to_be_visible()

    for key in ("Enter", "Space", "a", "y", "Enter"):
        page.keyboard.press(key, delay=80)

    expect(review(page)).to_be_visible()
    assert set(posts) <= {"preview"}
    assert desk.awards(flight) == []


def test_a_click_is_dropped_if_another_row_has_just_moved_under_it(console, desk, flight):
    desk.send(on(flight, passenger_status("ann", "booked"), seats("business", 2)))
    desk.clear(flight)
    page = console(f"/flights/{flight}")
    button(page, "Decline for BELL/BOB").hover()
    page.evaluate("performance.now = () => 0")  # however slow this machine is, no time passes

    desk.send(on(flight, passenger("abe", free(), name="ABEL/ABE"), seats("business", 3)))
    desk.clear(flight)
    expect(to_call(page).first).to_contain_text("ABEL/ABE")
    page.mouse.down()
    page.mouse.up()

    expect(outcome(page)).to_contain_text("That moved just as you clicked")
    expect(review(page)).to_have_count(0)


def test_a_name_typed_at_a_persons_pace_is_no_scan_and_no_shortcut(console, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_have_count(1)
    page.keyboard.press("/")
    expect(page.get_by_label("Find a passenger")).to_be_focused()

    page.keyboard.type("ames ann\n", delay=80)

    expect(page.get_by_role("dialog", name="AMES/ANN")).to_be_visible()
    expect(review(page)).to_have_count(0)


def test_a_slash_leads_to_the_finder_from_anywhere_and_changes_nothing(console, desk, boarding):
    flight, _ = boarding
    desk.send(
        on(
            flight,
            passenger_status("bob", "booked"),
            booked("cal", name="CLARK/CAL"),
            seated("cal", "23C"),
            seats("business", 2),
        )
    )
    page, before = console(f"/flights/{flight}"), desk.view(flight)["passengers"]
    posts = posts_of(page)

    def find(typed, delay):
        page.keyboard.type(f"/{typed}", delay=delay)
        expect(page.get_by_label("Find a passenger")).to_have_value(typed)
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog", name="CLARK/CAL")).to_be_visible()
        page.keyboard.press("Escape")

    open_passenger(page, "bell")
    find("clark", delay=80)
    button(open_passenger(page, "bell"), "No-show").click()
    expect(review(page)).to_contain_text("BELL/BOB")
    find("23c", delay=0)
    to_call(page).get_by_label("New seat").fill("4")
    find("clark/c", delay=80)

    assert set(posts) <= {"preview"}
    assert desk.view(flight)["passengers"] == before


def test_arrows_choose_among_names_however_they_are_spelled(console, desk, boarding):
    flight, _ = boarding
    desk.send(on(flight, booked("eva", name="DUERR/EVA")))
    page = console(f"/flights/{flight}")
    to_call(page).wait_for()

    for typed, arrows, name in [
        ("duerr", ["ArrowDown"], "DUERR/EVA"),
        ("dürr", ["ArrowUp"], "DUERR/EVA"),
        ("duerr", ["ArrowDown", "ArrowDown"], "DÜRR/DEE"),
    ]:
        page.get_by_label("Find a passenger").fill(typed)
        for arrow in arrows:
            page.keyboard.press(arrow)
        expect(page.get_by_role("option", selected=True)).to_contain_text(name)
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog", name=name)).to_be_visible()
        page.keyboard.press("Escape")


def test_another_flights_pass_is_named_and_the_page_stays(console, desk, flight):
    other = desk.open_flight(booked("eva", name="ROE/EVA", locator="NADU42"), gate="B14")
    page, number = console(f"/flights/{flight}"), other.partition("-")[0]
    open_passenger(page, "bell")

    scan(page, boarding_pass(other, "ROE/EVA", "NADU42"))

    expect(page.get_by_text(f"This pass is for {number}, gate B14.")).to_be_visible()
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert page.url.endswith(flight)
    button(page, f"Go to {number}").click()
    expect(page.get_by_role("dialog", name="ROE/EVA")).to_be_visible()
    assert page.url.endswith(other)


@pytest.mark.parametrize("end", ["Tab", None])
def test_a_pass_is_known_however_it_ends_and_stays_in_no_field(console, boarding, end):
    flight, barcode = boarding
    page = console(f"/flights/{flight}", role=None)
    posts, key = posts_of(page), page.get_by_label("API key")
    expect(key).to_be_focused()
    scan(page, barcode, end=end)
    expect(page.get_by_text("Sign in, and then scan that again")).to_be_visible()
    expect(key).to_have_value("")
    page.wait_for_timeout(200)  # an Enter straight after a scan counts as the scanner's own
    page.keyboard.type(f"{SECRETS['gate']}\n")  # as fast as a password manager

    seat = to_call(page).get_by_label("New seat")
    seat.fill("4")
    scan(page, barcode, end=end)

    expect(page.get_by_role("dialog", name="DÜRR/DEE")).to_be_visible()
    expect(seat).to_have_value("4")
    assert posts == ["scans"]


def test_a_pass_is_read_whichever_keyboard_the_scanner_is_set_to(console, desk):
    flight = desk.open_flight(booked("liz", name="MAY-ROE/LIZ", locator="XYZ123"))
    page = console(f"/flights/{flight}")

    for scanner in ("US", "German"):
        page.get_by_role("link", name="Gate display").focus()
        barcode = boarding_pass(flight, "MAY-ROE/LIZ", "XYZ123")
        scan_on_a_german_computer(page, barcode, scanner=scanner)
        expect(page.get_by_role("dialog", name="MAY-ROE/LIZ")).to_be_visible()
        page.keyboard.press("Escape")
