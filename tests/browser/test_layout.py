"""The flight page on a phone, a tablet, a gate terminal and paper."""

import pytest
from playwright.sync_api import expect

from tests.support.accessibility import serious_faults
from tests.support.console import button, open_passenger, region, review, to_call
from tests.support.desk import on
from tests.support.flights import booked, cash, free, passenger, seats

CUT_OFF = """[...document.querySelectorAll("html, dialog[open], .card, .scroll")]
    .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.className)"""
HIDDEN_BY_SCROLLING = """[...document.querySelectorAll("body *")].filter((each) =>
    getComputedStyle(each).overflowY !== "visible" && each.scrollHeight > each.clientHeight + 1
).map((each) => each.className)"""


def busy_flight(desk, upgraded, waiting):
    queue = [
        passenger(f"p{n}", cash(up_to=200), free(), name=f"FEATHERSTONEHAUGH/MAXIMILIANA {n}")
        for n in range(upgraded + waiting)
    ]
    flight = desk.open_flight(seats("business", upgraded), *queue, booked("odd", tier="tin"))
    awards = desk.clear(flight)["awards"]
    desk.confirm(awards[0])
    desk.revoke(awards[1], "payment_failed")
    return flight


@pytest.mark.parametrize("width", [390, 820, 1366])
def test_every_state_fits_and_axe_finds_nothing_serious(console, desk, width):
    flight = busy_flight(desk, upgraded=3, waiting=6)
    desk.send(on(flight, seats("economy", -3)))
    size = {"width": width, "height": 768}
    page = console(f"/flights/{flight}", viewport=size, has_touch=width < 1000)

    def check(sign):
        expect(sign).to_be_visible()
        assert serious_faults(page) == [], sign
        assert page.evaluate(CUT_OFF) == [], sign

    check(page.locator(".overfull"))
    panel = open_passenger(page, desk.view(flight)["cabins"][0]["waiting"][-1])
    panel.get_by_text("Why, in detail").click()
    check(page.locator(".reasons").first)
    button(panel, "No-show").click()
    check(review(page).get_by_role("table"))
    page.keyboard.press("Escape")
    button(panel, "Change request").click()
    check(page.locator(".choice").first)


def test_paper_has_every_name(console, desk):
    page = console(f"/flights/{busy_flight(desk, upgraded=25, waiting=30)}")
    expect(to_call(page)).to_have_count(25)

    page.emulate_media(media="print")

    expect(region(page, "Waiting for business").get_by_role("listitem")).to_have_count(31)
    assert page.evaluate(HIDDEN_BY_SCROLLING) == []
